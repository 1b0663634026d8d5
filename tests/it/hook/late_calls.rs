//! Calls that the app may carry out after Rekey has stopped waiting, and calls that never reached it.

use super::{has_password, hooked};
use crate::prelude::*;
use crate::support::axe::examine;
use crate::support::chromium::Chromium;
use crate::support::hooked_app::Behaviour::*;

const EARLIER_ATTEMPT: &str = "An earlier attempt";
const SECOND: &str = "a second password";

#[test]
fn no_call_is_made_while_an_earlier_one_may_land() {
    let cases = [Stalls, Down, OnlyAnswers("202 Accepted"), OnlyAnswers("504 Gateway Timeout")];
    in_parallel(cases.len(), |n| {
        let (rekey, app) = hooked(2, &[("REKEY_PASSWORD_HOOK_TIMEOUT", "3s")]);
        let rekey = rekey.started();
        let token = rekey.token(EMAIL);
        app.set(cases[n]);
        rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503).has("could not confirm");
        rekey.reset(&token, EMAIL, SECOND).is(503).has(EARLIER_ATTEMPT);
        let held = "rekey.hook_calls WHERE may_land_until >= created_at + '1 min'";
        assert_eq!([app.calls().len(), rekey.db.count(held)], [1, 1]);

        app.set(Works);
        if cases[n] == Stalls {
            wait_until("the late change", || has_password(&rekey, EMAIL, NEW_PASSWORD));
            rekey.open(&token).is(410).has("already saved");
            rekey.smtp.notice();
            rekey.reset(&rekey.token(EMAIL), EMAIL, SECOND).is(200);
        } else {
            rekey.db.sql("UPDATE rekey.hook_calls SET may_land_until = now()");
            rekey.reset(&token, EMAIL, SECOND).is(200);
        }
        assert!(has_password(&rekey, EMAIL, SECOND));
    });
}

#[test]
fn a_call_outlives_a_crash_of_rekey() {
    let (rekey, app) = hooked(1, &[("REKEY_PASSWORD_HOOK_TIMEOUT", "50s")]);
    let mut rekey = rekey.started();
    let (token, url) = (rekey.token(EMAIL), rekey.url("/reset-password"));
    let body = reset_body(&token, EMAIL, NEW_PASSWORD).to_string();
    app.set(Stalls);
    std::thread::spawn(move || http::send("POST", &url, &[JSON], body));
    app.server.wait_for(1);
    rekey.stop(Signal::KILL);
    rekey.db.sql("UPDATE rekey.hook_calls SET in_flight_until = now()");
    rekey.start();

    let browser = Chromium::new();
    browser.open(&rekey.url(&format!("/reset-password/{token}"))).choose_password(SECOND);
    examine(browser.sees(EARLIER_ATTEMPT), "hook-earlier-attempt");
    assert_eq!(app.calls().len(), 1);
    app.set(Works);
}

#[test]
fn a_call_that_never_left_is_not_watched() {
    let (mut rekey, _app) = hooked(1, &[]);
    rekey.set(&[("REKEY_PASSWORD_HOOK_URL", &format!("http://127.0.0.1:{}", free_port()))]);
    let rekey = rekey.started();
    let token = rekey.token(EMAIL);
    for _ in 0..2 {
        rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503).has("can't do that right now");
    }
    assert_eq!(rekey.db.count("rekey.hook_calls"), 0);
    assert_has(&rekey.cli(&["history", EMAIL]).success(), &["The password hook failed"]);
}
