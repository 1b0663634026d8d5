//! After any submission, the page says that it was saved, that it was not, or that Rekey does not know.

use crate::prelude::*;
use crate::support::axe::examine;
use crate::support::chromium::Chromium;
use crate::support::races::{hold_at, overtake};

const ALREADY_SAVED: &str = "Your password is already saved";
const NOT_SAVED: &str = "No password was saved this time.";
const DEAD: &str = "This link no longer works";
const OTHER: &str = "other@example.com";

fn save(rekey: &Rekey, token: &str, password: &str) -> Response {
    let fields = [
        ("token", token),
        ("email", EMAIL),
        ("password", password),
        ("password_confirmation", password),
    ];
    rekey.form("/reset-password", &fields)
}

fn sign_in<'a>(browser: &'a Chromium, rekey: &Rekey, email: &str) -> &'a Chromium {
    browser
        .open(&rekey.url("/login"))
        .fill("#email", email)
        .fill("#password", OLD_PASSWORD)
        .submit()
}

/// Runs the test with and without JavaScript. axe needs it, so only the first run examines pages.
fn in_both_browsers(settings: Settings, test: impl Fn(&Rekey, &Chromium, &dyn Fn(&str))) {
    for blocked in [&[][..], &["javascript"]] {
        let (rekey, browser) = (Rekey::with(settings), Chromium::blocking(blocked));
        test(&rekey, &browser, &|name| {
            if blocked.is_empty() {
                // The browser logs a page's status of 410 or 422 as an error.
                browser.console_errors();
                examine(&browser, name);
            }
        });
    }
}

#[test]
fn a_link_that_has_just_set_a_password_says_so() {
    in_both_browsers(&[], |rekey, browser, examine| {
        let token = rekey.token(EMAIL);
        let link = rekey.url(&format!("/reset-password/{token}"));
        browser.open(&link);
        save(rekey, &token, NEW_PASSWORD).is(303);
        browser
            .choose_password("a second password")
            .sees(ALREADY_SAVED)
            .sees("that one was not saved");
        examine("already-saved");
        browser.open(&link).sees(ALREADY_SAVED).sees("Ask for a reset link").submit();
        browser
            .fill("#email", EMAIL)
            .fill("#password", NEW_PASSWORD)
            .submit()
            .sees("You are signed in");
        browser.open(&link).sees(ALREADY_SAVED).sees("Continue to Rekey");
        rekey.reset(&token, EMAIL, NEW_PASSWORD).refuses("email", INVALID_TOKEN);

        rekey.db.sql("UPDATE rekey.tokens SET used_at = now() - interval '11 min'");
        browser.open(&link).sees(DEAD).sees("Continue to Rekey");
        examine("dead-link-signed-in");
    });
}

#[test]
fn only_the_link_that_set_the_present_password_says_so() {
    let rekey = Rekey::with(&[NO_THROTTLE]);
    let (unused, used) = (rekey.token(EMAIL), rekey.token(EMAIL));
    let holder = hold_at(&rekey, "AFTER UPDATE OF password ON rekey.users");
    let press = || save(&rekey, &used, NEW_PASSWORD);
    let (first, second) = overtake(&rekey, holder, press, press);
    first.is(303);
    second.is(422).has(ALREADY_SAVED);
    save(&rekey, &used, "short").is(422).has(ALREADY_SAVED);
    save(&rekey, &unused, NEW_PASSWORD).is(422).has(DEAD).has(NOT_SAVED);
    rekey.cli(&["force-reset", EMAIL, "--yes"]).success();
    rekey.open(&used).is(410).has(DEAD);
}

#[test]
fn a_link_whose_account_has_changed_is_dead_before_any_complaint() {
    for change in [
        "UPDATE rekey.users SET disabled_at = now()",
        "UPDATE rekey.users SET email = 'new@example.com'",
        "DELETE FROM rekey.users",
    ] {
        let rekey = Rekey::with(&[]);
        let token = rekey.token(EMAIL);
        rekey.db.sql(change);
        for password in ["short", NEW_PASSWORD] {
            save(&rekey, &token, password).is(422).has(DEAD).has(NOT_SAVED);
        }
    }
}

#[test]
fn a_form_from_before_a_sign_in_says_that_it_did_nothing() {
    in_both_browsers(&[], |rekey, browser, examine| {
        rekey.add(OTHER);
        let paths = [
            &format!("/reset-password/{}", rekey.token(EMAIL)),
            "/login?return_to=/password",
            "/forgot-password",
        ];
        let [reset, login, ask] = paths.map(|path| {
            let tab = browser.new_tab();
            browser.open(&rekey.url(path));
            tab
        });
        browser.new_tab();
        sign_in(browser, rekey, OTHER);

        browser
            .switch_to(&login)
            .fill("#email", OTHER)
            .fill("#password", OLD_PASSWORD)
            .submit()
            .sees("Current password");
        browser.switch_to(&ask).fill("#email", EMAIL).submit().sees("that form did nothing");
        examine("already-signed-in");
        browser
            .switch_to(&reset)
            .choose_password(NEW_PASSWORD)
            .sees(NOT_SAVED)
            .sees("This link is for another account");
        examine("sign-out-first-not-saved");
        rekey.sign_in(EMAIL, OLD_PASSWORD).is(204);
        browser.submit().choose_password(NEW_PASSWORD).sees("Your password has been reset");
    });
}

#[test]
fn a_stale_or_repeated_change_says_what_became_of_it() {
    in_both_browsers(&[], |rekey, browser, examine| {
        rekey.add(OTHER);
        let open = || {
            let tab = browser.new_tab();
            browser.open(&rekey.url("/password"));
            tab
        };
        let change = |tab| {
            browser
                .switch_to(tab)
                .fill("#current_password", OLD_PASSWORD)
                .choose_password(NEW_PASSWORD)
        };
        sign_in(browser, rekey, EMAIL);
        let (expired, switched) = (open(), open());
        rekey.db.sql("DELETE FROM rekey.sessions");
        change(&expired).sees("your new password was not saved");
        examine("session-ended");
        sign_in(browser, rekey, OTHER);
        change(&switched).sees("signed in to another account").sees("Back to Rekey");
        examine("other-account");
        assert_eq!(rekey.db.sql("SELECT DISTINCT password FROM rekey.users"), [old_hash()]);

        let (first, second, without_cookie) = (open(), open(), open());
        change(&first).sees("Your password has been changed");
        change(&second).sees(ALREADY_SAVED).sees("Continue to Rekey");
        rekey.db.sql("DELETE FROM rekey.sessions");
        change(&without_cookie).sees(ALREADY_SAVED).sees("Sign in");
        let notice = rekey.smtp.notice().text();
        assert!(
            notice.contains("knew your old password") && !notice.contains("mailbox"),
            "{notice}"
        );
    });
}

#[test]
fn a_change_that_is_no_repeat_is_not_called_saved() {
    let (rekey, browser) = (Rekey::with(&[]), Chromium::new());
    let open = || browser.open(&rekey.url("/password"));
    let change = |current, new| browser.fill("#current_password", current).choose_password(new);
    sign_in(&browser, &rekey, EMAIL);
    open();
    change(OLD_PASSWORD, "a second password").sees("Your password has been changed");
    open();
    change("a wrong guess", "a third password").sees("not your current password");
    open();
    rekey.reset_by_mail(EMAIL);
    change("a second password", "a third password").sees("your new password was not saved");
}

#[test]
fn an_error_page_fits_the_form_that_failed() {
    let (rekey, browser) = (Rekey::with(&[("REKEY_RATE_LIMIT", "1/h")]), Chromium::new());
    sign_in(&browser, &rekey, EMAIL)
        .submit()
        .sees("You are still signed in.")
        .sees("Stay signed in");
    browser.console_errors();
    examine(&browser, "sign-out-refused");
    for (path, notice, way_out) in [
        ("/logout", "You are still signed in.", "/cart"),
        ("/login", "You were not signed in.", "/login?return_to=%2Fcart"),
        ("/password", NOT_SAVED, "/password?return_to=%2Fcart"),
        ("/forgot-password", "No email was sent", "/forgot-password?return_to=%2Fcart"),
    ] {
        let page = rekey.form(&format!("{path}?return_to=/cart"), &[]).is(429).has(notice);
        page.has(&format!("href=\"{way_out}\"")).lacks("use up a link");
    }
    save(&rekey, WRONG_TOKEN, NEW_PASSWORD).is(429).has(NOT_SAVED).has("use up a link");
    let redirect = rekey.send("POST", "/logout", &[("hx-request", "true")], "");
    rekey.get(redirect.header("hx-redirect")).is(429).has("You are still signed in.");
}

#[test]
fn asking_too_soon_says_that_a_mail_has_gone_and_leads_to_the_code() {
    in_both_browsers(
        &[("REKEY_CODES", "true"), ("REKEY_THROTTLE", "30m")],
        |rekey, browser, examine| {
            rekey.forgot(EMAIL).is(200);
            let code = rekey.smtp.link_mail().code().unwrap();
            browser.open(&rekey.url("/forgot-password")).fill("#email", EMAIL).submit();
            browser
                .sees("We have already emailed you a link")
                .sees("You can ask again in 30 minutes.");
            examine("asked-too-soon");
            browser.fill("#code", &code).submit().sees("Choose a new password");
            let again = rekey.form("/_rekey/sent", &[("email", EMAIL), ("code", &code)]);
            again.is(422).has("has just been used").lacks("wrong or has expired");
        },
    );
}

#[test]
fn in_private_mode_the_countdown_survives_a_wrong_code_for_any_address() {
    let rekey = Rekey::with(&[
        ("REKEY_CODES", "true"),
        ("REKEY_PRIVATE", "true"),
        ("REKEY_THROTTLE", "30m"),
    ]);
    let browser = Chromium::blocking(&["javascript"]);
    for email in [EMAIL, "nobody@example.com"] {
        browser.open(&rekey.url("/forgot-password")).fill("#email", email).submit();
        browser.sees("at most 5 emails an hour").sees("The code works for 10 minutes.");
        browser.fill("#code", "00000000").submit().sees("ask for a new code");
        browser.waits_for("document.querySelector('[data-wait]').dataset.wait > 1500");
        browser
            .follow("[data-wait]")
            .sees("No email was sent this time.")
            .sees("You can ask again in");
        browser
            .follow(".way-out a")
            .waits_for(&format!("document.querySelector('#email').value == '{email}'"));
    }
}

#[test]
fn a_late_invitee_is_invited_again() {
    let rekey = Rekey::prepare(&[NO_THROTTLE]).with_desk().with_admin_api().started_with_account();
    let invitation = |lifetime| {
        let mail = rekey.smtp.link_mail();
        assert_eq!(
            mail.subject().trim_end_matches(|c| "() 0123456789".contains(c)),
            "Set your Rekey password"
        );
        assert_has(&mail.text(), &[lifetime]);
    };
    rekey.admin("POST /users", json!({"email": OTHER})).is(201);
    invitation("7 days");
    rekey.cli(&["send-link", OTHER]).success();
    invitation("7 days");
    rekey.press("/send-link", &[("email", OTHER)], &[]).is(303);
    invitation("60 minutes");
    rekey.forgot(OTHER).is(200);
    invitation("60 minutes");
    rekey.cli(&["force-reset", OTHER, "--yes"]).success();
    invitation("7 days");
    rekey.cli(&["send-link", EMAIL]).success();
    assert_has(&rekey.smtp.link_mail().text(), &["asked to reset the password", "60 minutes"]);
}

#[test]
fn the_sign_in_page_keeps_the_language_and_the_fragment_but_no_mistyped_password() {
    let (rekey, browser) = (Rekey::with(&[]), Chromium::new());
    browser.open(&rekey.url("/forgot-password?lang=ar")).follow(".way-out a");
    assert_eq!(
        browser.eval("[document.dir, getComputedStyle(password).direction]"),
        json!(["rtl", "ltr"])
    );

    browser.open(&rekey.url("/login?return_to=/password#there"));
    browser.fill("#email", OLD_PASSWORD).fill("#password", "x").submit().focuses("email");
    assert_eq!(
        browser.eval("document.querySelector('.way-out a').search"),
        "?return_to=%2Fpassword"
    );
    browser.fill("#email", EMAIL).fill("#password", "a wrong one").submit().focuses("password");
    browser.keys(OLD_PASSWORD).submit();
    assert_eq!(browser.eval("location.pathname + location.hash"), "/password#there");
}

#[test]
fn the_password_form_refuses_spaces_and_forgets_a_tick_for_another_password() {
    let (rekey, browser) = (Rekey::with(&[]), Chromium::new());
    let token = rekey.token(EMAIL);
    save(&rekey, &token, "        ").is(422).has(">Spaces alone are not a password.");
    browser.open(&rekey.url(&format!("/reset-password/{token}")));
    browser
        .fill("#password", "        ")
        .sees("Spaces alone")
        .waits_for("!document.querySelector('#rules .met')");
    browser
        .choose_password("password123")
        .fill("#password", "password123")
        .click("[name=keep_guessable]");
    browser.choose_password("iloveyou1").sees("Many people use this password");
}

#[test]
fn a_wide_logo_stands_for_the_name_and_a_long_name_shrinks_no_logo() {
    let browser = Chromium::new();
    let name = "The Very Long Corner Shop and Haberdashery of Upper Street";
    for (size, shows_name, width) in
        [(r#"viewBox="0 0 200 40""#, false, 160), (r#"width="40" height="40""#, true, 32)]
    {
        let mut rekey = Rekey::prepare(&[("APP_NAME", name), ("REKEY_LOGO", "logo.svg")]);
        rekey.file("logo.svg", format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size}><path d="M0 0h200v40H0z" fill="teal"/></svg>"#));
        rekey.start();
        browser.open(&rekey.url("/login")).display(320, 600, "light");
        let header = "[document.querySelector('.brand').innerText != '', document.images[0].alt != '', document.images[0].width]";
        assert_eq!(browser.eval(header), json!([shows_name, !shows_name, width]));
        examine(&browser, &format!("logo-{width}"));
    }
}
