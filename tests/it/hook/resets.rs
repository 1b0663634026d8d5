//! A reset through an HTTP hook.

use super::{has_password, hooked, skip_the_wait};
use crate::prelude::*;
use crate::support::axe::examine;
use crate::support::chromium::Chromium;
use crate::support::hooked_app::Behaviour::*;

const UNCONFIRMED: &str = "could not confirm";

/// Checks that the link has ended, with one notice and one event.
#[track_caller]
fn was_reset_once(rekey: &Rekey, token: &str) {
    rekey.smtp.notice();
    rekey.open(token).is(410).has("already saved");
    rekey.drain();
    assert_eq!(
        [rekey.smtp.count(), rekey.db.count("rekey.events"), rekey.db.count("rekey.hook_calls")],
        [0, 1, 0]
    );
}

#[test]
fn only_a_live_link_and_a_valid_password_reach_the_hook() {
    let (rekey, app) = hooked(2, &[]);
    let rekey = rekey.started();
    let (token, disabled) = (rekey.token(EMAIL), rekey.token("2@example.com"));
    rekey.db.sql("UPDATE members SET is_active = false WHERE id = 2");
    rekey.reset(&disabled, "2@example.com", NEW_PASSWORD).is(422);
    rekey.reset(WRONG_TOKEN, EMAIL, NEW_PASSWORD).is(422);
    rekey.reset(&token, EMAIL, "short").is(422);
    assert_eq!(app.calls(), [Value::Null; 0]);

    let (long, began) = (NEW_PASSWORD.repeat(5), jiff::Timestamp::now().as_second());
    rekey.reset(&token, EMAIL, &long).is(200);
    let expires_at = app.calls()[0]["expires_at"].as_i64().unwrap();
    assert!((began + 10..=jiff::Timestamp::now().as_second() + 10).contains(&expires_at));
    assert_eq!(
        app.calls(),
        [
            json!({"id": "1", "email": EMAIL, "username": null, "password": long, "reason": "reset", "expires_at": expires_at})
        ]
    );
    was_reset_once(&rekey, &token);
}

#[test]
fn the_apps_refusal_is_shown_as_text_and_spends_nothing() {
    let (rekey, app) = hooked(1, &[]);
    let (rekey, browser) = (rekey.with_desk().started(), Chromium::new());
    let token = rekey.token(EMAIL);
    skip_the_wait(&rekey);
    app.set(Refuses);
    rekey.reset(&token, EMAIL, NEW_PASSWORD).refuses("password", "<b>…</b> was used before.");
    rekey.account_page(EMAIL).has("The app refused the new password");
    browser.open(&rekey.url(&format!("/reset-password/{token}"))).choose_password(NEW_PASSWORD);
    examine(browser.sees("<b>…</b> was used before."), "hook-refused");
    app.set(Down);
    examine(browser.choose_password(NEW_PASSWORD).sees(UNCONFIRMED), "hook-unconfirmed");
    app.set(Works);
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
    was_reset_once(&rekey, &token);
}

#[test]
fn a_hook_that_leaves_the_account_without_a_password_has_not_succeeded() {
    // Django's `set_password(None)` stores the last.
    let values = ["NULL", "''", "'!unusable'"];
    in_parallel(values.len(), |n| {
        let (rekey, app) = hooked(1, &[]);
        let rekey = rekey.started();
        app.set(Stores(values[n]));
        let token = rekey.token(EMAIL);
        if n == 0 {
            let fields = [
                ("token", token.as_str()),
                ("email", EMAIL),
                ("password", NEW_PASSWORD),
                ("password_confirmation", NEW_PASSWORD),
            ];
            rekey
                .form("/reset-password", &fields)
                .is(503)
                .has("ask for a new link")
                .lacks("open your link again");
        } else {
            rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503).has(UNCONFIRMED);
        }
        assert_has(&rekey.cli(&["history", EMAIL]).success(), &["without a password"]);
        rekey.drain();
        assert_eq!([rekey.smtp.count(), rekey.db.count("rekey.events")], [0, 0]);
    });
}

#[test]
fn the_help_desk_promises_no_link_after_a_call_that_had_none() {
    let (rekey, app) = hooked(1, &[]);
    let rekey = rekey.with_desk().started();
    for (behaviour, answer) in [(Refuses, "The app refused"), (Down, "The app did not confirm")] {
        app.set(behaviour);
        rekey.cli(&["force-reset", EMAIL, "--yes"]).exits(1);
        rekey.account_page(EMAIL).has(answer).lacks("link still works").lacks("They were told");
    }
}

#[test]
fn no_other_answer_is_a_success_and_the_password_rests_nowhere() {
    let metrics = format!("127.0.0.1:{}", free_port());
    let (rekey, app) = hooked(
        1,
        &[
            ("REKEY_METRICS_BIND", &metrics),
            ("LOG_LEVEL", "trace"),
            ("http_proxy", "http://127.0.0.1:1"),
        ],
    );
    let rekey = rekey.with_desk().started();
    let token = rekey.token(EMAIL);
    skip_the_wait(&rekey);
    let cases = [
        ("200 OK", "the stored hash did not change"),
        ("500 Oops", "it answered 500"),
        ("422 No", "422 without a JSON message"),
        ("307 There\r\nlocation: /elsewhere", "follows no redirect"),
    ];
    for (answer, cause) in cases {
        app.set(OnlyAnswers(answer));
        rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503).has(UNCONFIRMED);
        assert_has(&rekey.cli(&["history", EMAIL]).success(), &["The password hook failed", cause]);
        rekey.account_page(EMAIL).has("did not confirm").has(cause);
    }
    rekey.drain();
    assert_eq!(
        [app.calls().len(), rekey.smtp.count(), rekey.db.count("rekey.events")],
        [cases.len(), 0, 0]
    );
    assert!(!(rekey.log() + &rekey.db.dump(&[])).contains(NEW_PASSWORD));
    let metrics = http::send("GET", &format!("http://{metrics}/metrics"), &[], "").unwrap();
    metrics.has(r#"rekey_password_hook_calls_total{reason="reset",result="unconfirmed"} 4"#);

    rekey.db.sql("UPDATE rekey.hook_calls SET created_at = now() - interval '1h'");
    wait_until("the watch to end", || rekey.db.count("rekey.hook_calls") == 0);
    app.set(Works);
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
    was_reset_once(&rekey, &token);
}

#[test]
fn a_change_without_a_yes_is_no_success_but_its_owner_is_told() {
    for answer in ["500 Oops", "422 No"] {
        let (rekey, app) = hooked(1, &[]);
        let rekey = rekey.started();
        let token = rekey.token(EMAIL);
        app.set(SetsAndAnswers(answer));
        rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503).has(UNCONFIRMED);
        was_reset_once(&rekey, &token);
    }
}

#[test]
fn a_change_after_a_time_out_or_a_crash_is_noticed_once() {
    for (timeout, is_killed) in [("1s", false), ("50s", true)] {
        let (rekey, app) =
            hooked(1, &[("REKEY_PASSWORD_HOOK_TIMEOUT", timeout), ("REKEY_IDLE_POLL", "off")]);
        let mut rekey = rekey.started();
        let (token, url) = (rekey.token(EMAIL), rekey.url("/reset-password"));
        let body = reset_body(&token, EMAIL, NEW_PASSWORD).to_string();
        app.set(Stalls);
        let request = std::thread::spawn(move || http::send("POST", &url, &[JSON], body));
        app.server.wait_for(1);
        if is_killed {
            rekey.stop(Signal::KILL);
            rekey.db.sql("UPDATE rekey.hook_calls SET in_flight_until = now()");
            rekey.start();
        } else {
            request.join().unwrap().unwrap().is(503).has(UNCONFIRMED);
        }
        wait_until("the failure to be recorded", || {
            rekey.db.count("rekey.audit WHERE action = 'hook_failed'") == 1
        });
        rekey.open(&token).is(200);
        app.set(Works);
        was_reset_once(&rekey, &token);
        assert!(has_password(&rekey, EMAIL, NEW_PASSWORD) && app.calls().len() == 1);
    }
}

#[test]
fn one_link_calls_once_across_instances_and_nothing_is_held_meanwhile() {
    let (rekey, app) =
        hooked(3, &[("REKEY_PASSWORD_HOOK_TIMEOUT", "50s"), ("REKEY_PASSWORD_HOOK_CALLS", "1")]);
    let mut twin = rekey.twin();
    twin.file(".env", std::fs::read(rekey.dir.path().join(".env")).unwrap());
    twin.set(&[("REKEY_PASSWORD_HOOK_CALLS", "8")]);
    let (rekey, twin) = (rekey.started(), twin.started());
    let (token, other) = (rekey.token(EMAIL), rekey.token("2@example.com"));
    app.set(Stalls);
    std::thread::scope(|scope| {
        let first = scope.spawn(|| rekey.reset(&token, EMAIL, NEW_PASSWORD));
        app.server.wait_for(1);
        assert_eq!(
            count_of(&in_parallel(6, |_| twin.reset(&token, EMAIL, "another password")), 503),
            6
        );
        rekey.reset(&other, "2@example.com", NEW_PASSWORD).is(503).lacks(UNCONFIRMED);
        rekey.open(&rekey.token("3@example.com")).is(200);
        rekey.db.sql("BEGIN; SET LOCAL lock_timeout = '20s'; LOCK members; COMMIT");
        app.set(Works);
        first.join().unwrap().is(200);
    });
    assert_eq!(app.calls().len(), 1);
    was_reset_once(&rekey, &token);

    let racing = in_parallel(8, |n| {
        [&rekey, &twin][n % 2].reset(&other, "2@example.com", &format!("password {n}"))
    });
    assert_eq!((count_of(&racing, 200), app.calls().len()), (1, 2));
}
