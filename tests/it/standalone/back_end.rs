//! What an app's back end relies on: verified addresses, its own ids, and the session check.

use crate::prelude::*;

#[test]
fn an_address_is_verified_by_a_reset_or_by_staff() {
    let mut rekey = Rekey::prepare(&[NO_THROTTLE, ("REKEY_MARK_VERIFIED", "false")])
        .with_admin_api()
        .started_with_account();
    let verified = |rekey: &Rekey| {
        rekey
            .db
            .sql("SELECT id FROM rekey.users WHERE email_verified_at IS NOT NULL ORDER BY id")
            .concat()
    };
    rekey.reset_by_mail(EMAIL);
    assert_eq!(verified(&rekey), "");
    rekey.restart_with(&[("REKEY_MARK_VERIFIED", "")]);
    rekey.reset_by_mail(EMAIL);
    assert_eq!(verified(&rekey), "1");

    let session = rekey.sign_in(EMAIL, NEW_PASSWORD).cookie("rekey_session").unwrap();
    assert!(
        rekey.admin("PATCH /users/1", json!({"email_verified": false})).json()["email_verified_at"]
            .is_null()
    );
    rekey.cli(&["user", "update", EMAIL, "--verified"]).success();
    assert!(rekey.user(&session).is(200).json()["email_verified_at"].is_string());
    rekey
        .admin("PATCH /users/1", json!({"email": "new@example.com", "email_verified": true}))
        .is(200);
    rekey.cli(&["user", "add", "b@example.com", "--verified"]).success();
    assert_eq!(verified(&rekey), "12");
    rekey.cli(&["user", "update", "b@example.com", "--unverified"]).success();
    assert_eq!(verified(&rekey), "1");
}

#[test]
fn an_account_that_was_not_invited_gets_no_mail_and_is_known_by_its_external_id() {
    let rekey = Rekey::prepare(&[]).with_admin_api().started();
    rekey
        .admin("POST /users", json!({"email": EMAIL, "external_id": "u7", "invite": false}))
        .is(201);
    rekey.drain();
    assert_eq!(rekey.smtp.count(), 0);
    rekey.reset_by_mail(EMAIL);
    assert_eq!(rekey.db.sql("SELECT data->>'external_id' FROM rekey.events"), ["u7"]);
    let session = rekey.sign_in(EMAIL, NEW_PASSWORD).cookie("rekey_session").unwrap();
    assert_eq!(rekey.user(&session).json()["external_id"], "u7");
}

#[test]
fn the_old_address_is_told_of_a_new_one() {
    let rekey = Rekey::with(&[]);
    for (old, new) in [(EMAIL, "T@example.com"), ("T@example.com", "new@example.com")] {
        rekey.cli(&["user", "update", old, "--email", new]).success();
    }
    rekey.drain();
    let [mail] = rekey.smtp.take_all().try_into().unwrap();
    assert_eq!(
        [&mail.to, &mail.subject()],
        ["T@example.com", "The address of your Rekey account was changed"]
    );
    assert!(!mail.text().contains("new@example.com"));
}

#[test]
fn admin_requests_are_logged_and_counted_under_their_id() {
    let metrics = format!("127.0.0.1:{}", free_port());
    let rekey =
        Rekey::prepare(&[("REKEY_METRICS_BIND", &metrics)]).with_admin_api().started_with_account();
    let refused = rekey.admin("PATCH /users/1", json!({"nope": 1})).is(422);
    let id = format!("id=\"{}\"", refused.header("x-request-id"));
    let line = wait_for("the log line", || {
        rekey.log().lines().find(|line| line.contains(&id)).map(str::to_owned)
    });
    assert_has(&line, &["client=127.0.0.1", "route=\"/users/{id}\"", "status=422"]);
    let counted = r#"rekey_requests_total{route="/users/{id}",method="PATCH",outcome="invalid"} 1"#;
    http::send("GET", &format!("http://{metrics}/metrics"), &[], "").unwrap().has(counted);
}

#[test]
fn the_session_check_writes_once_a_minute_and_never_mixes_callers_up() {
    let rekey = Rekey::with(&[]);
    rekey.add("b@example.com");
    let sessions = [EMAIL, "b@example.com"]
        .map(|email| rekey.sign_in(email, OLD_PASSWORD).cookie("rekey_session").unwrap());
    let versions = || rekey.db.sql("SELECT xmin FROM rekey.sessions ORDER BY account_id");
    let age = |seconds| {
        rekey.db.sql(&format!(
            "UPDATE rekey.sessions SET expires_at = now() + '120 min' - interval '{seconds} s'"
        ))
    };
    age(1);
    let before = versions();
    let seen = in_parallel(16, |n| rekey.user(&sessions[n % 2]).is(200).json()["id"].take());
    assert_eq!(seen, Vec::from_iter((0..16).map(|n| json!(n % 2 + 1))));
    assert_eq!(versions(), before);
    age(61);
    rekey.user(&sessions[0]).is(200);
    assert_eq!(
        rekey.db.sql("SELECT account_id FROM rekey.sessions WHERE expires_at > now() + '119 min'"),
        ["1"]
    );
    rekey.db.sql("UPDATE rekey.users SET disabled_at = now() WHERE id = 2");
    rekey.user(&sessions[1]).is(401);
}

#[test]
fn the_sign_out_page_ends_nothing_by_itself_and_leads_only_to_an_allowed_origin() {
    let rekey = Rekey::with(&[("REKEY_HOME_URL", "https://app.example.com/start")]);
    for (return_to, expected) in [
        ("https://app.example.com/bye", "https://app.example.com/bye"),
        ("https://example.org/", "/login"),
    ] {
        let [session, _] = rekey.remembered();
        let page = rekey
            .send("GET", &format!("/logout?return_to={return_to}"), &[("cookie", &session)], "")
            .is(200);
        rekey.user(&session).is(200);
        let action = page.urls().into_iter().find(|url| url.starts_with("/logout")).unwrap();
        let left = rekey.send("POST", &action, &[FORM, ("cookie", &session)], "leave=1").is(303);
        assert_eq!(left.header("location"), expected);
        rekey.user(&session).is(401);
    }
}
