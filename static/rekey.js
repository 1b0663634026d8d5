// Comforts only: every page works without this script, and the server checks everything again.
"use strict";

/** @param {string} selector */
const element = (selector) => /** @type {HTMLElement | null} */ (document.querySelector(selector));

const passwords = /** @type {HTMLInputElement[]} */ ([...document.querySelectorAll("[type=password]")]);
const newPasswords = passwords.filter((input) => input.autocomplete === "new-password");

/**
 * Writes only a change, so that a screen reader does not repeat itself.
 * @param {Element | null} target
 * @param {string | false | undefined} text
 */
function say(target, text) {
  if (target && target.textContent !== (text || "")) target.textContent = text || "";
}

function showAndHide() {
  const button = element("[data-reveal]");
  if (!button) return;
  const showLabel = button.textContent;
  /** @param {boolean} visible */
  const show = (visible) => {
    for (const input of passwords) input.type = visible ? "text" : "password";
    say(button, visible ? button.dataset.hide : showLabel);
  };
  button.hidden = false;
  button.addEventListener("click", () => show(passwords[0].type === "password"));
  // Browsers remember what text fields held, and password managers look for password fields.
  addEventListener("submit", () => show(false));
}

function capsLockHint() {
  const hint = element("[data-caps-lock]");
  for (const input of passwords) {
    /** @param {KeyboardEvent} event Autofill sends ones without modifiers. */
    const update = (event) => say(hint, event.getModifierState?.("CapsLock") && hint?.dataset.capsLock);
    input.addEventListener("keydown", update);
    input.addEventListener("keyup", update);
  }
}

function liveRules() {
  const [password, confirmation] = newPasswords;
  const [list, match, tooLong, blank] = ["#rules", "[data-match]", "[data-max-bytes]", "[data-blank]"].map(element);
  if (!list || !match) return;
  /** @type {Record<string, (text: string) => boolean>} */
  const rules = {
    length: (text) => text.trim() !== "" && [...text].length >= password.minLength,
    "mixed-case": (text) => /\p{Lu}/u.test(text) && /\p{Ll}/u.test(text),
    letters: (text) => /\p{L}/u.test(text),
    symbols: (text) => /[\p{Z}\p{S}\p{P}]/u.test(text),
    numbers: (text) => /\p{N}/u.test(text),
  };
  let triedToSend = false;

  /** Shows how things stand, and returns the first field that the server would refuse. */
  const review = () => {
    let meetsAll = true;
    for (const item of list.querySelectorAll("li")) {
      const met = rules[item.dataset.rule ?? ""](password.value);
      item.classList.toggle("met", met);
      item.classList.toggle("unmet", !met && triedToSend);
      say(item.lastElementChild, met && list.dataset.met);
      meetsAll &&= met;
    }
    const isTooLong = new TextEncoder().encode(password.value).length > Number(tooLong?.dataset.maxBytes);
    say(tooLong, isTooLong && tooLong?.dataset.tooLong);
    const isBlank = /^\s+$/u.test(password.value);
    say(blank, isBlank && blank?.dataset.blank);

    const same = confirmation.value === password.value;
    const differs = !same && (triedToSend || !password.value.startsWith(confirmation.value));
    match.classList.toggle("met", same);
    match.classList.toggle("unmet", differs && triedToSend);
    say(match, differs ? match.dataset.differ : same && password.value && match.dataset.match);

    if (!meetsAll || isTooLong) return password;
    return same ? null : confirmation;
  };

  addEventListener("input", (event) => {
    if (event.target instanceof Element) event.target.removeAttribute("aria-invalid");
    review();
  });
  // The server's refusal would come with both fields empty.
  addEventListener("submit", (event) => {
    if (event.target !== password.form) return;
    triedToSend = true;
    const wrong = review();
    if (!wrong) return;
    event.preventDefault();
    wrong.setAttribute("aria-invalid", "true");
    wrong.focus();
  });
}

/** The server's objections were to the password that was sent, and the box is for that one alone. */
function dropStaleWarnings() {
  const [errors, box, tick] = ["#password-errors", "[data-guessable]", "[data-guessable] input"].map(element);
  const [password] = newPasswords;
  password?.addEventListener("input", () => {
    const checksum = [...password.value].reduce((sum, letter) => (sum + (letter.codePointAt(0) ?? 0)) % 256, 0);
    const isTheSame = box?.dataset.guessable === `${[...password.value].length} ${checksum}`;
    for (const part of [errors, box]) if (part) part.hidden = !isTheSame;
    if (tick instanceof HTMLInputElement && !isTheSame) tick.checked = false;
    password.setAttribute("aria-describedby", isTheSame ? "password-errors rules" : "rules");
  });
}

function resendCountdown() {
  const button = element("[data-wait]");
  if (!button) return;
  const end = Date.now() + 1000 * Number(button.dataset.wait);
  const tick = () => {
    const left = Math.ceil((end - Date.now()) / 1000);
    say(button.lastElementChild, left > 0 && `(${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")})`);
    setWaiting(button, left > 0);
    if (left > 0) setTimeout(tick, 250);
  };
  tick();
}

/**
 * Not `disabled`, which would throw away the keyboard's focus and the button's value.
 * @param {Element} button
 * @param {boolean} waiting
 */
function setWaiting(button, waiting) {
  if (waiting) button.setAttribute("aria-disabled", "true");
  else button.removeAttribute("aria-disabled");
}

function submitOnce() {
  addEventListener("submit", (event) => {
    const button = event.submitter;
    if (!button || event.defaultPrevented) return;
    if (button.hasAttribute("aria-disabled")) return event.preventDefault();
    setWaiting(button, true);
    // After Back, or on a connection that has stalled, the form has to work again.
    const release = () => setWaiting(button, false);
    addEventListener("pageshow", release, { once: true });
    setTimeout(release, 15000);
  });
}

/** Browsers send no fragment, but they keep a form's through the redirect that follows a sign-in. */
function keepFragment() {
  const form = element("form[data-keeps-fragment]");
  if (form instanceof HTMLFormElement) form.action += location.hash;
}

/** A mistyped address is usually wrong near its end. */
function caretAtTheEnd() {
  const input = element("[autofocus][type=text]");
  if (input instanceof HTMLInputElement) input.setSelectionRange(input.value.length, input.value.length);
}

caretAtTheEnd();
keepFragment();
showAndHide();
capsLockHint();
liveRules();
if (element("#rules")) dropStaleWarnings();
resendCountdown();
submitOnce();
// Reload and Back then fetch a refused form afresh, instead of offering to post it again.
history.replaceState(null, "");
// Livewire has pushed this entry onto the app's own page, so Back only changes the URL.
addEventListener("popstate", () => location.reload());
