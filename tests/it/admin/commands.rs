//! The operator's commands, and the audit log that they show.

use crate::prelude::*;
use crate::support::races::{hold_at, overtake};

fn timeline(rekey: &Rekey) -> Vec<String> {
    let history = rekey.cli(&["history", EMAIL, "--json"]).exits(0).json();
    let line = |entry: &Value| {
        format!("{} {}", entry["action"].as_str().unwrap(), entry["detail"].as_str().unwrap())
            .trim()
            .to_owned()
    };
    history["history"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn a_link_that_is_opened_again_and_again_takes_one_row_an_hour() {
    let rekey = Rekey::with(&[]);
    let token = rekey.token(EMAIL);
    in_parallel(20, |_| rekey.open(&token).is(200));
    rekey.open(WRONG_TOKEN).is(410);
    let opened = "SELECT sum(times) FROM rekey.audit WHERE action = 'opened' HAVING count(*) = count(DISTINCT hour)";
    assert_eq!(rekey.db.sql(opened), ["20"]);
    assert_has(&rekey.cli(&["history", EMAIL]).success(), &["Link opened"]);
}

#[test]
fn history_lists_every_step_with_true_reasons() {
    let rekey = Rekey::with(&[]);
    let ask = || {
        rekey.db.sql("DELETE FROM rekey.limits");
        let token = rekey.token(EMAIL);
        rekey.drain();
        token
    };
    let expired = ask();
    rekey
        .post_with("/forgot-password", &[("user-agent", "Odd\tAgent")], json!({"email": EMAIL}))
        .is(422);
    rekey.db.sql("UPDATE rekey.tokens SET expires_at = now()");
    rekey.open(&expired).is(410);
    let outdated = ask();
    rekey.db.sql("UPDATE rekey.users SET password = NULL");
    rekey.reset(&outdated, EMAIL, NEW_PASSWORD).is(422);
    let token = ask();
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 5.1.1 gone"));
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
    rekey.drain();
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(422);

    let mailed = "mailed link: 250 2.0.0 queued as 42";
    let failed = "mail_failed notice: permanent error (550): 5.1.1 gone";
    let expected = [
        "requested",
        mailed,
        "throttled",
        "refused expired",
        "requested",
        mailed,
        "refused account changed",
        "requested",
        mailed,
        "reset",
        failed,
        "refused spent",
    ];
    assert_eq!(timeline(&rekey), expected);
    assert_has(
        &rekey.cli(&["history", "T@example.com"]).success(),
        &[" UTC  127.0.0.1", "Odd Agent", "Link refused (expired)", "Not delivered"],
    );
    rekey.cli(&["history", "no@example.com"]).exits(3);
}

#[test]
fn an_anonymous_flood_does_not_grow_the_audit_log() {
    let rekey = Rekey::with(&[]);
    let token = rekey.token(EMAIL);
    rekey.db.sql("UPDATE rekey.tokens SET expires_at = now()");
    for n in 0..40 {
        rekey
            .post_with(
                "/forgot-password",
                &[("user-agent", &format!("agent {n}"))],
                json!({"email": EMAIL}),
            )
            .is(422);
        rekey.forgot(&format!("{n}@example.com")).is(422);
        rekey.reset(&format!("{n:064}"), EMAIL, NEW_PASSWORD).is(422);
        rekey.open(&token).is(410);
    }
    // Two rows more if the hour has just turned.
    assert!((4..=6).contains(&rekey.db.count("rekey.audit")));
    assert_eq!(rekey.db.value("SELECT sum(times) FROM rekey.audit"), "82");
}

#[test]
fn user_add_takes_a_password_or_mails_an_invitation() {
    let rekey = Rekey::prepare(&[]);
    let add = |email, password| {
        run(
            &mut rekey.command(&["user", "add", email, "--name", "Tess", "--password-stdin"]),
            password,
        )
    };
    assert_has(&add(EMAIL, "short\n").failure(), &["at least 8"]);
    add(EMAIL, " spaces stay \n").success();
    assert_has(&add("T@example.com", OLD_PASSWORD).failure(), &["has an account already"]);
    add("nope", OLD_PASSWORD).exits(2);

    rekey.cli(&["user", "add", "new@example.com"]).success();
    let invitation = rekey.smtp.link_mail();
    assert_eq!(invitation.subject(), "Set your Rekey password");
    let listed = rekey.cli(&["user", "list", "--json"]).json();
    assert_eq!(
        listed[1],
        json!({"id": "2", "email": "new@example.com", "name": "", "has_password": false})
    );

    let rekey = rekey.started();
    rekey.sign_in(EMAIL, " spaces stay ").is(204);
    rekey.sign_in("new@example.com", NEW_PASSWORD).is(422);
    rekey.reset(&invitation.token(), "new@example.com", NEW_PASSWORD).is(200);
}

#[test]
fn user_list_goes_through_every_page() {
    let rekey = Rekey::prepare(&[]);
    assert_eq!(rekey.cli(&["user", "list", "--json"]).json(), json!([]));
    rekey.cli(&["migrate"]).success();
    rekey.db.sql("INSERT INTO rekey.users (name, email) SELECT E'\\e[2J', n || '@example.com' FROM generate_series(1, 2100) n");
    assert_eq!(rekey.cli(&["user", "list", "--json"]).json()[2099]["id"], "2100");
    let text = rekey.cli(&["user", "list"]).success();
    assert!(text.lines().count() == 2100 && !text.contains('\u{1B}'));
}

#[test]
fn user_remove_erases_every_trace() {
    let rekey = Rekey::with(&[]);
    rekey.reset_by_mail(EMAIL);
    let session = rekey.sign_in(EMAIL, NEW_PASSWORD).cookie("rekey_session").unwrap();
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 t@example.com is unknown"));
    rekey.forgot(EMAIL).is(200);
    rekey.drain();

    rekey.cli(&["user", "remove", EMAIL]).success();
    assert!(!rekey.db.dump(&[]).contains(EMAIL));
    assert_eq!(
        ["tokens", "sessions"].map(|table| rekey.db.count(&format!("rekey.{table}"))),
        [0; 2]
    );
    assert_eq!(rekey.db.count("rekey.audit"), 1);
    assert_eq!(rekey.db.count("rekey.audit WHERE action = 'removed' AND account_id = ''"), 1);
    rekey.send("GET", "/api/user", &[("cookie", &session)], "").is(401);
    rekey.cli(&["user", "remove", EMAIL]).exits(3);
}

#[test]
fn send_link_mails_at_once_despite_the_throttle_and_shows_no_link() {
    let mut rekey = Rekey::with(&[]);
    rekey.token(EMAIL);
    rekey.stop(Signal::TERM);
    assert_eq!(
        rekey.cli(&["send-link", EMAIL]).success(),
        "Mailed a link to t@example.com: 250 2.0.0 queued as 42\n"
    );
    rekey.cli(&["send-link", "no@example.com"]).exits(3);
    rekey.start();
    rekey.open(&rekey.smtp.link_mail().token()).is(200);
    assert!(timeline(&rekey).contains(&"requested by an operator".to_owned()));

    rekey.smtp.stop();
    assert_has(&rekey.cli(&["send-link", EMAIL]).exits(4).stderr, &["will keep trying"]);
    rekey.smtp.start();
    rekey.smtp.link_mail();
}

#[test]
fn a_failed_mail_is_listed_and_can_be_retried() {
    let rekey = Rekey::with(&[]);
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 no such mailbox"));
    rekey.forgot(EMAIL).is(200);
    rekey.drain();
    assert_has(&rekey.cli(&["outbox", "list"]).success(), &[EMAIL, "failed", "no such mailbox"]);
    let id = rekey.cli(&["outbox", "list", "--failed", "--json"]).json()[0]["id"].to_string();

    rekey.smtp.set_mood(Mood::Healthy);
    rekey.cli(&["outbox", "retry", "999"]).exits(3);
    rekey.cli(&["outbox", "retry", &id]).success();
    rekey.open(&rekey.smtp.link_mail().token()).is(200);
}

#[test]
fn key_completions_and_help_need_no_settings() {
    let mut rekey = Rekey::prepare(&[("APP_KEY", "")]);
    let key = rekey.cli(&["key"]).success();
    assert_ne!(key, rekey.cli(&["key"]).success());
    assert_has(&rekey.cli(&["completions", "bash"]).success(), &["force-reset"]);
    assert_has(&rekey.cli(&["--help"]).success(), &["Exit codes"]);
    assert_has(&rekey.cli(&["force-reset", "--help"]).success(), &["--dry-run", "interrupted"]);
    rekey.set(&[("APP_KEY", key.trim())]);
    rekey.cli(&["migrate"]).success();
}

#[test]
fn mail_that_is_only_written_to_a_file_is_not_reported_as_mailed() {
    let rekey = Rekey::with(&[("MAIL_MAILER", "log")]);
    for command in [&["send-link", EMAIL][..], &["doctor", "--send-to", EMAIL]] {
        let printed = rekey.cli(command).success();
        assert_has(&printed, &["was only written to"]);
        assert!(!printed.contains("Mailed") && !printed.contains("went out"), "{printed}");
    }
}

#[test]
fn a_command_is_audited_and_locked_as_the_admin_api_is() {
    let rekey = Rekey::prepare(&[]).with_admin_api().started_with_account();
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 5.1.1 no such user"));
    rekey.cli(&["send-link", EMAIL]).exits(4);
    rekey.cli(&["outbox", "retry"]).success();
    assert_has(&rekey.cli(&["history", EMAIL]).success(), &["Mail retried (by an operator)"]);
    rekey.drain();

    let holder = hold_at(&rekey, "AFTER UPDATE ON rekey.users");
    let readdress = || rekey.admin("PATCH /users/1", json!({"email": "new@example.com"})).is(200);
    overtake(&rekey, holder, readdress, || rekey.cli(&["user", "remove", EMAIL]).exits(3));
    rekey.cli(&["user", "remove", "new@example.com"]).success();
    assert_eq!(rekey.db.sql("SELECT action || account_id FROM rekey.audit"), ["removed"]);

    rekey.db.sql("ALTER TABLE rekey.outbox ADD CHECK (false)");
    rekey.cli(&["user", "add", "ann@example.com"]).failure();
    assert_eq!(rekey.db.count("rekey.users"), 0);
}
