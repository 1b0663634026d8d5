//! The flow in Chromium.

use crate::prelude::*;
use crate::support::chromium::{Chromium, ENTER, TAB};
use crate::support::mock::Mock;

fn ask(browser: &Chromium, rekey: &Rekey, email: &str) -> String {
    browser
        .open(&rekey.url("/forgot-password"))
        .fill("#email", email)
        .submit()
        .sees("Check your email")
        .sees(email);
    rekey.smtp.link_mail().link()
}

#[test]
fn the_whole_flow_passes_with_scripts_on_and_off() {
    for blocked in [&[][..], &["javascript"]] {
        let (rekey, browser) = (Rekey::with(&[]), Chromium::blocking(blocked));
        browser.open(&ask(&browser, &rekey, EMAIL));
        assert_eq!(
            browser.eval("document.querySelector('[data-reveal]').hidden"),
            !blocked.is_empty()
        );
        browser
            .choose_password("password")
            .sees("easy to guess")
            .choose_password(NEW_PASSWORD)
            .sees("has been reset");
        browser
            .submit()
            .fill("#email", EMAIL)
            .fill("#password", NEW_PASSWORD)
            .submit()
            .sees("You are signed in")
            .sees(EMAIL);
        browser.submit().sees("Keep me signed in");
        assert_eq!(browser.console_errors(), Vec::<Value>::new());
    }
}

#[test]
fn a_reset_works_with_cookies_off_in_another_browser_than_the_one_that_asked() {
    let rekey = Rekey::with(&[]);
    let link = ask(&Chromium::blocking(&["cookies"]), &rekey, EMAIL);
    let other = Chromium::blocking(&["cookies", "javascript"]);
    assert_eq!(other.open(&link).eval("(document.cookie = 'a=1', document.cookie)"), "");
    other.choose_password(NEW_PASSWORD).sees("has been reset");
    rekey.sign_in(EMAIL, NEW_PASSWORD).is(204);
}

#[test]
fn the_form_works_on_plain_http_behind_a_proxy_that_forbids_referrers() {
    let (rekey, browser) = (Rekey::with(&[]), Chromium::new());
    let (port, dir) = (free_port(), crate::support::postgres::ServerDir::new());
    let relay = format!(
        "reverse_proxy 127.0.0.1:{} {{\nheader_down Referrer-Policy no-referrer\n\
         header_up -Sec-Fetch-Site\n}}",
        rekey.port
    );
    // Browsers send Sec-Fetch-Site to localhost, but to no other plain HTTP host.
    let _proxy = crate::support::proxies::caddy("", &relay, port, &dir);
    browser.open(&format!("http://localhost:{port}/forgot-password"));
    browser.fill("#email", EMAIL).submit().sees("Check your email");
}

#[test]
fn the_place_to_return_to_survives_a_typo_a_resend_the_mail_and_another_device() {
    let rekey = Rekey::with(&[("REKEY_PRIVATE", "true"), ("REKEY_CODES", "true"), NO_THROTTLE]);
    rekey.add("ada@gmail.com");
    let (desk, phone) = (Chromium::new(), Chromium::blocking(&["cookies", "javascript"]));
    let leads_back = |browser: &Chromium| {
        browser.choose_password(NEW_PASSWORD).sees("has been reset").submit();
        assert_eq!(browser.eval("location.href"), rekey.url("/cart?step=2"));
    };
    desk.open(&rekey.url("/forgot-password?return_to=%2Fcart%3Fstep%3D2"));
    desk.fill("#email", "ada@gmial.com").submit().follow(".slip a").submit();
    let mail = rekey.smtp.link_mail();
    assert!(!mail.text().contains("cart"));
    leads_back(phone.open(&mail.link()));

    desk.follow("[data-wait]").fill("#code", &rekey.smtp.link_mail().code().unwrap()).submit();
    leads_back(&desk);
}

#[test]
fn two_tabs_reset_two_accounts() {
    let (rekey, browser) = (Rekey::with(&[]), Chromium::new());
    rekey.add("b@bücher.de");
    let tabs = [EMAIL, "b@bücher.de"].map(|email| {
        let tab = browser.new_tab();
        browser.open(&ask(&browser, &rekey, email));
        (tab, email)
    });
    for (tab, email) in tabs {
        browser.switch_to(&tab).choose_password(&format!("for {email}")).sees("has been reset");
        rekey.sign_in(email, &format!("for {email}")).is(204);
    }
}

#[test]
fn reload_and_back_are_safe_at_each_step() {
    let (rekey, browser) = (Rekey::with(&[NO_THROTTLE]), Chromium::with_back_forward_cache());
    browser
        .open(&rekey.url("/forgot-password"))
        .reload()
        .fill("#email", "no@example.com")
        .submit()
        .sees(UNKNOWN_ACCOUNT);
    browser
        .reload()
        .fill("#email", EMAIL)
        .submit()
        .reload()
        .sees("Check your email")
        .back()
        .sees("Forgot your password?");
    rekey.drain();
    assert_eq!(rekey.smtp.count(), 1);

    browser
        .open(&rekey.smtp.link_mail().link())
        .reload()
        .choose_password("password")
        .sees("easy to guess");
    browser.reload().sees("Choose a new password").back().sees("Choose a new password");
    browser
        .choose_password(NEW_PASSWORD)
        .reload()
        .sees("has been reset")
        .back()
        .reload()
        .sees("already saved");
    assert_eq!(rekey.db.count("rekey.events"), 1);
}

#[test]
fn an_expired_link_leads_to_a_new_one() {
    let (rekey, browser) = (Rekey::with(&[NO_THROTTLE]), Chromium::new());
    let link = ask(&browser, &rekey, EMAIL);
    browser.open(&link);
    rekey.db.sql("UPDATE rekey.tokens SET expires_at = now()");
    browser.choose_password(NEW_PASSWORD).sees("no longer works");
    browser.open(&link).sees("no longer works").submit().sees("Check your email");
    browser
        .open(&rekey.smtp.link_mail().link())
        .choose_password(NEW_PASSWORD)
        .sees("has been reset");
}

#[test]
fn a_signed_in_visitor_signs_out_and_continues() {
    let (rekey, browser) = (Rekey::with(&[]), Chromium::new());
    let link = ask(&browser, &rekey, EMAIL);
    browser
        .open(&rekey.url("/"))
        .fill("#email", EMAIL)
        .fill("#password", OLD_PASSWORD)
        .click("[name=remember]")
        .submit();
    browser
        .open(&link)
        .sees("Sign out and continue")
        .submit()
        .choose_password(NEW_PASSWORD)
        .sees("has been reset");
}

#[test]
fn the_keyboard_alone_finishes_the_flow_and_focus_moves_to_the_error() {
    let (rekey, browser) = (Rekey::with(&[("REKEY_CODES", "true")]), Chromium::new());
    browser
        .open(&rekey.url("/forgot-password"))
        .focuses("email")
        .keys(EMAIL)
        .keys(ENTER)
        .sees("Check your email");
    browser.keys(TAB).focuses("code").keys(ENTER).sees("wrong or has expired").focuses("code");
    browser.keys(&rekey.smtp.link_mail().code().unwrap()).keys(ENTER).focuses("password");
    browser
        .keys(&format!("password{TAB}{TAB}password{ENTER}"))
        .sees("easy to guess")
        .focuses("password");
    browser.keys(&format!("{NEW_PASSWORD}{TAB}{TAB}{NEW_PASSWORD}{ENTER}")).sees("has been reset");
    browser
        .keys(TAB)
        .keys(ENTER)
        .focuses("password")
        .keys(ENTER)
        .sees("Enter a password")
        .focuses("password");
    browser.keys(NEW_PASSWORD).keys(ENTER).sees("You are signed in");
}

#[test]
fn the_script_helps_while_typing() {
    let (rekey, browser) =
        (Rekey::with(&[("REKEY_PASSWORD_REQUIRE", "mixed-case,symbols,numbers")]), Chromium::new());
    browser.open(&ask(&browser, &rekey, EMAIL));
    let met = || {
        browser
            .eval("[...document.querySelectorAll('li.met')].map(item => item.dataset.rule).join()")
    };
    browser.fill("#password", "Éa٣");
    assert_eq!(met(), "mixed-case,numbers");
    browser.fill("#password", &"é".repeat(37)).sees("too long").fill("#password", "Plum tractor 7");
    assert_eq!(met(), "length,mixed-case,symbols,numbers");
    browser
        .fill("#password_confirmation", "Plux")
        .sees("don't match")
        .fill("#password_confirmation", "Plum tractor 7")
        .sees("passwords match");

    let types =
        || browser.click("[data-reveal]").eval("password.type + password_confirmation.type");
    assert_eq!([types(), types()], ["texttext", "passwordpassword"]);
    browser.eval("password.dispatchEvent(new KeyboardEvent('keyup', {modifierCapsLock: true}))");
    browser.sees("Caps Lock is on");

    let submits_twice = "const passed = [];
        addEventListener('submit', (event) => { passed.push(!event.defaultPrevented); event.preventDefault(); });
        for (const _ of [1, 2]) document.querySelector('.button').click();
        return passed";
    assert_eq!(browser.script(submits_twice), json!([true, false]));
}

#[test]
fn a_form_that_would_be_refused_stays_with_what_was_typed_and_the_focus_on_the_fault() {
    let (rekey, browser) = (Rekey::with(&[]), Chromium::new());
    browser.open(&ask(&browser, &rekey, EMAIL));
    let long = "é".repeat(37);
    for (password, again, field) in [
        ("short", "short", "password"),
        (&long, &long, "password"),
        ("plum tractor", "", "password_confirmation"),
        ("plum tractor", "plum tract", "password_confirmation"),
    ] {
        browser.fill("#password", password).fill("#password_confirmation", again);
        browser.click(".button").focuses(field);
        assert_eq!(
            browser.eval("[password.value, password_confirmation.value]"),
            json!([password, again])
        );
    }
    browser.sees("don't match").keys("or").submit().sees("has been reset");
    assert_eq!(rekey.log().matches(r#"method="POST" route="/reset-password""#).count(), 1);
}

#[test]
fn without_the_script_each_refusal_stands_in_plain_words_beside_its_field() {
    let (rekey, browser) = (Rekey::with(&[NO_THROTTLE]), Chromium::blocking(&["javascript"]));
    for (language, about_length, about_the_repeat) in [
        (
            "en",
            "Use at least 8 characters.",
            "The passwords don't match. Type the same one in both fields.",
        ),
        (
            "de",
            "Das Passwort muss mindestens 8 Zeichen lang sein.",
            "Die beiden Passwörter stimmen nicht überein.",
        ),
    ] {
        rekey
            .post_with(
                "/forgot-password",
                &[("accept-language", language)],
                json!({"email": EMAIL}),
            )
            .is(200);
        browser.open(&rekey.smtp.link_mail().link()).fill("#password", "short").submit();
        let errors = "[...document.querySelectorAll('.errors')].map((errors) =>
            [errors.closest('.field').querySelector('input').id, errors.innerText])";
        assert_eq!(
            browser.eval(errors),
            json!([["password", about_length], ["password_confirmation", about_the_repeat]])
        );
    }
}

#[test]
fn a_common_password_brings_a_warning_and_may_still_be_chosen() {
    let (rekey, browser) = (Rekey::with(&[NO_THROTTLE]), Chromium::blocking(&["javascript"]));
    browser.open(&ask(&browser, &rekey, EMAIL)).choose_password("Iloveyou").sees("easy to guess");
    assert!(
        !browser.eval("location.href + document.body.innerHTML").to_string().contains("loveyou")
    );
    browser.choose_password("Iloveyou").sees("easy to guess");
    rekey.sign_in(EMAIL, OLD_PASSWORD).is(204);
    browser.click("[name=keep_guessable]").choose_password("Iloveyou").sees("has been reset");
    rekey.sign_in(EMAIL, "Iloveyou").is(204);

    let token = rekey.token(EMAIL);
    let anothers_form = [
        ("token", &*token),
        ("email", EMAIL),
        ("password", "password"),
        ("password_confirmation", "password"),
    ];
    rekey.form("/reset-password", &anothers_form).is(303);
}

#[test]
fn resend_counts_down_and_then_works() {
    let (rekey, browser) = (Rekey::with(&[("REKEY_THROTTLE", "10m")]), Chromium::new());
    ask(&browser, &rekey, EMAIL);
    browser.sees("(9:5").click("[data-wait]");
    assert_eq!(rekey.db.count("rekey.audit WHERE action = 'throttled'"), 0);

    rekey.db.sql("DELETE FROM rekey.limits");
    browser.open(&rekey.url(&format!(
        "/_rekey/sent?email={EMAIL}&at={}",
        jiff::Timestamp::now().as_second() - 597
    )));
    wait_until("the countdown", || {
        browser.eval("!document.querySelector('[aria-disabled]')") == true
    });
    browser.follow("[data-wait]");
    rekey.smtp.link_mail();
}

#[test]
fn a_breeze_front_end_on_another_origin_works_with_axios_and_with_fetch() {
    let axios =
        std::fs::read_to_string(tools("tests/tools").join("node_modules/axios/dist/axios.min.js"))
            .unwrap();
    let front_end = Mock::new(move |_, _| {
        Some((
            "200 OK\r\ncontent-type: text/html\r\nset-cookie: XSRF-TOKEN=abc",
            format!("<script>{axios}</script>"),
        ))
    });
    let (rekey, browser) =
        (Rekey::laravel(&[("FRONTEND_URL", &front_end.url)]).started(), Chromium::new());
    let base = rekey.url("");
    let with_axios = format!(
        "const api = axios.create({{baseURL: '{base}', withCredentials: true, withXSRFToken: true, headers: {{'X-Requested-With': 'XMLHttpRequest'}}}});
         const post = (path, body) => api.get('/sanctum/csrf-cookie').then(() => api.post(path, body))
             .then((answer) => atob(btoa(answer.data.status)), (error) => error.response.status === 422 && error.response.data.errors);"
    );
    let with_fetch = format!(
        "const post = (path, body) => fetch('{base}' + path, {{method: 'POST', headers: {{'Content-Type': 'application/json'}}, body: JSON.stringify(body)}})
             .then((answer) => answer.json()).then((data) => data.status ?? data.errors);"
    );
    for client in [with_axios, with_fetch] {
        let post =
            |path, body: &str| browser.script(&format!("{client} return post('{path}', {body})"));
        browser.open(&front_end.url).speak("ja");
        assert_eq!(
            post("/forgot-password", "{email: 'no@example.com'}"),
            json!({"email": [UNKNOWN_ACCOUNT]})
        );
        assert_eq!(
            post("/forgot-password", "{email: 't@example.com'}"),
            "We have emailed your password reset link!"
        );

        browser.open(&rekey.smtp.link_mail().link());
        let from_link = "token: location.pathname.split('/')[2], email: new URLSearchParams(location.search).get('email')";
        let body = format!(
            "{{{from_link}, password: 'plum tractor', password_confirmation: 'plum tractor'}}"
        );
        assert_eq!(post("/reset-password", &body), "Your password has been reset!");
        assert_eq!(post("/reset-password", &body), json!({"email": [INVALID_TOKEN]}));
    }
    rekey.get("/_rekey/done").has(&format!("href=\"{}/login\"", front_end.url));
}

#[test]
fn the_warning_of_a_common_password_is_for_that_password_alone() {
    let (rekey, browser) = (Rekey::with(&[]), Chromium::new());
    browser.open(&ask(&browser, &rekey, EMAIL)).choose_password("iloveyou").sees("easy to guess");
    let warns = || browser.eval("document.body.innerText.includes('easy to guess')");
    browser.fill("#password", NEW_PASSWORD);
    assert_eq!(warns(), false);
    browser.fill("#password", "iloveyou");
    assert_eq!(warns(), true);
}

#[test]
fn resending_says_that_the_mail_was_sent_again() {
    let (rekey, browser) = (Rekey::with(&[NO_THROTTLE]), Chromium::new());
    browser.open(&rekey.url("/forgot-password")).fill("#email", EMAIL).submit();
    assert_eq!(browser.eval("document.querySelector('h1').innerText"), "Check your email");
    browser.follow("button.quiet").sees("Sent again");
    crate::support::axe::examine(&browser, "sent-again");
}

#[test]
fn password_managers_are_offered_the_name_with_which_the_account_signs_in() {
    let mut rekey = Rekey::laravel(&[("REKEY_SIGN_IN_NAME_COLUMN", "name")]);
    rekey.db.sql("UPDATE users SET name = 'sam\"lee'");
    rekey.start();
    rekey.forgot(EMAIL).is(200);
    let browser = Chromium::new();
    let offered = "[...document.querySelectorAll('[autocomplete=username]')].map(f => f.value)";
    assert_eq!(browser.open(&rekey.smtp.link_mail().link()).eval(offered), json!(["sam\"lee"]));
    crate::support::axe::examine(&browser, "choose-with-username");
    assert_eq!(browser.choose_password("password123").eval(offered), json!(["sam\"lee"]));
}

#[test]
fn resending_in_private_mode_does_not_claim_that_a_mail_was_sent() {
    let (rekey, browser) =
        (Rekey::with(&[NO_THROTTLE, ("REKEY_PRIVATE", "true")]), Chromium::new());
    browser.open(&rekey.url("/forgot-password")).fill("#email", "nobody@example.com").submit();
    browser.follow("button.quiet").sees("Requested again");
    crate::support::axe::examine(&browser, "sent-again-private");
}
