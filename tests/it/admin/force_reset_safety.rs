//! `rekey force-reset` leaves no account open in silence, and locks out no bystander.

use std::process::Command;

use crate::prelude::*;
use crate::support::mock::Mock;

fn open_accounts(rekey: &Rekey) -> Vec<String> {
    rekey.db.sql(&format!("SELECT id FROM users WHERE password = '{}' ORDER BY id", old_hash()))
}

fn add(rekey: &Rekey, emails: &[&str]) {
    for email in emails {
        rekey.db.sql(&format!(
            "INSERT INTO users (name, email, password) VALUES ('', '{email}', '{}')",
            old_hash()
        ));
    }
}

/// Its run is left unfinished, after which `EMAIL` has chosen a new password.
fn interrupted() -> Rekey {
    let rekey = Rekey::laravel(&[]).started();
    rekey.db.sql(&format!(
        "ALTER TABLE users ADD CONSTRAINT frozen CHECK (id = 1 OR password = '{}')",
        old_hash()
    ));
    let run = rekey.cli(&["force-reset", "--all", "--yes"]).exits(1);
    assert_has(&run.stdout, &["NOT FORCED   account 2", "Forced now: 1."]);
    rekey.db.sql("ALTER TABLE users DROP CONSTRAINT frozen");
    rekey.reset(&rekey.smtp.link_mail().token(), EMAIL, NEW_PASSWORD).is(200);
    rekey
}

#[test]
fn an_interrupted_run_resumes_by_itself_only_within_a_day_and_says_which() {
    for (age, flag, resumes) in [
        ("23h", None, true),
        ("25h", None, false),
        ("90d", Some("--resume"), true),
        ("1m", Some("--restart"), false),
    ] {
        let rekey = interrupted();
        rekey
            .db
            .sql(&format!("UPDATE rekey.forced_runs SET created_at = now() - interval '{age}'"));
        for mode in ["--dry-run", "--yes"] {
            let run = rekey
                .cli(&Vec::from_iter(
                    ["force-reset", "--all", "--json", mode].into_iter().chain(flag),
                ))
                .exits(0);
            assert_has(
                &run.stderr,
                &[if resumes { "Resuming the interrupted run of 20" } else { "Starting afresh" }],
            );
            assert_eq!(
                (run.json()["already_forced"] == 1, run.json()["resumed"].is_string()),
                (resumes, resumes)
            );
        }
        let hash = rekey.db.value("SELECT password FROM users WHERE id = 1");
        assert_eq!(
            (bcrypt::verify(NEW_PASSWORD, &hash).unwrap(), open_accounts(&rekey).len()),
            (resumes, 0)
        );
        assert_has(
            &rekey.cli(&["force-reset", "--all", "--yes", "--resume"]).failure(),
            &["none to resume"],
        );
    }
}

#[test]
fn without_settings_or_accounts_it_fails_and_the_prompt_names_its_target() {
    let bare = Rekey::prepare(&[("DATABASE_URL", "")]);
    assert_has(&bare.cli(&["force-reset", "--all", "--yes"]).failure(), &["--env-file"]);
    assert_has(&bare.cli(&["history", EMAIL]).exits(3).stderr, &["uses the demo database"]);
    assert!(!bare.dir.path().join("data/postgres").exists());
    assert_has(
        &Rekey::prepare(&[]).cli(&["force-reset", "--all", "--yes"]).failure(),
        &["no account to force"],
    );

    let rekey = Rekey::laravel(&[]);
    assert_has(
        &rekey.cli(&["force-reset", "--all"]).failure(),
        &[&format!("Database {}, table public.users", rekey.db.name)],
    );
}

#[test]
fn every_row_with_an_address_is_forced_and_listed_however_it_is_stored() {
    let rekey = Rekey::laravel(&[("REKEY_BULK_RATE", "1000/s")]);
    rekey
        .db
        .sql("ALTER TABLE users DROP CONSTRAINT users_email_key; CREATE INDEX ON users (email)");
    add(
        &rekey,
        &[
            EMAIL,
            "Twin@example.com",
            "twin@example.com",
            "LOUD@EXAMPLE.COM",
            " spaced@example.com ",
            "a@xn--bcher-kva.de",
        ],
    );
    let rekey = rekey.started();
    let output = rekey
        .cli(&[
            "force-reset",
            "--yes",
            EMAIL,
            "twin@example.com",
            "loud@example.com",
            "spaced@example.com",
            "a@bücher.de",
        ])
        .success();
    assert_has(&output, &["Twin@example.com", "LOUD@EXAMPLE.COM", "Forced now: 7."]);
    assert_eq!(open_accounts(&rekey), ["2"]);

    assert_has(
        &rekey.smtp.take(|mail| mail.to == EMAIL).text(),
        &["Several accounts have this address", "Account: "],
    );
    let mail = rekey.smtp.take(|mail| mail.to == "spaced@example.com");
    rekey.reset(&mail.token(), &mail.to, NEW_PASSWORD).is(200);
}

#[test]
fn accounts_that_get_no_mail_are_locked_counted_and_listed_beforehand() {
    let rekey = Rekey::laravel(&[]);
    add(&rekey, &["not an address"]);
    rekey.db.sql("ALTER TABLE users ADD deleted_at timestamp; UPDATE users SET deleted_at = now() WHERE id = 2");
    let rekey = rekey.started();
    assert_has(
        &rekey.cli(&["force-reset", "--all", "--dry-run"]).success(),
        &["unmailable   account 3: \"not an address\"", "without a mail: 1."],
    );
    assert_has(
        &rekey.cli(&["force-reset", "--all"]).failure(),
        &["no way back (--dry-run lists them): 1."],
    );

    let report = rekey.cli(&["force-reset", "--all", "--yes", "--json"]).exits(0).json();
    assert_eq!(
        [&report["forced"], &report["disabled"], &report["unmailable"][0]["id"]],
        [&json!(3), &json!(1), &json!("3")]
    );
    rekey.drain();
    assert_eq!(
        (open_accounts(&rekey).len(), rekey.smtp.count(), rekey.db.count("rekey.outbox")),
        (0, 1, 0)
    );
}

#[test]
fn every_forced_account_is_an_event_a_notification_and_a_webhook() {
    use postgres::fallible_iterator::FallibleIterator;
    let endpoint = Mock::new(|_, _| Some(("204 No Content", String::new())));
    let secret = format!("whsec_{}", "A".repeat(32));
    let rekey =
        Rekey::with(&[("REKEY_WEBHOOK_URL", &endpoint.url), ("REKEY_WEBHOOK_SECRET", &secret)]);
    let mut listener = rekey.db.connect();
    listener.batch_execute("LISTEN rekey_events").unwrap();
    rekey.cli(&["force-reset", EMAIL, "--yes"]).success();

    let body = &endpoint.wait_for(1)[0].body;
    let event: Value = serde_json::from_str(body).unwrap();
    assert_eq!(
        (&event["type"], &event["data"]),
        (&json!("password.reset_forced"), &json!({"id": "1", "email": EMAIL, "external_id": null}))
    );
    assert_eq!(listener.notifications().blocking_iter().next().unwrap().unwrap().payload(), body);
    assert_eq!(
        rekey.db.value(
            "SELECT id FROM rekey.events WHERE type = 'password.reset_forced' AND account_id = '1'"
        ),
        event["id"]
    );
}

#[test]
fn a_second_run_replaces_the_mail_that_the_first_still_owes() {
    let rekey = Rekey::laravel(&[]);
    (0..2).for_each(|_| drop(rekey.cli(&["force-reset", "--all", "--yes"]).success()));
    assert_eq!(rekey.db.count("rekey.outbox"), 2);
    let rekey = rekey.started();
    (0..2).for_each(|_| drop(rekey.open(&rekey.smtp.link_mail().token()).is(200)));
}

#[test]
fn reading_commands_never_write() {
    for (rekey, found) in [(Rekey::laravel(&[]), 0), (Rekey::prepare(&[]), 3)] {
        let before = rekey.db.dump(&[]);
        rekey.cli(&["history", EMAIL]).exits(found);
        rekey.cli(&["force-reset", "--all", "--dry-run"]).exits(found.min(1));
        for command in [&["outbox", "list"][..], &["user", "list"], &["doctor"]] {
            rekey.cli(command).success();
        }
        assert_eq!(rekey.db.dump(&[]), before);
    }
}

#[test]
fn a_bare_retry_revives_one_link_for_each_account_and_nothing_stale() {
    let rekey = Rekey::with(&[NO_THROTTLE]);
    rekey.add_many(1);
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 no such user"));
    in_parallel(15, |n| rekey.forgot(if n < 12 { EMAIL } else { "1@example.com" }).is(200));
    rekey.drain();
    rekey.db.sql(
        "UPDATE rekey.outbox SET expires_at = expires_at - interval '80d' WHERE account_id = '1'",
    );
    rekey.smtp.set_mood(Mood::Healthy);
    for due in [1, 0] {
        assert_eq!(
            rekey.cli(&["outbox", "retry"]).success(),
            format!("Jobs queued for another attempt: {due}.\n")
        );
        rekey.drain();
    }
    assert_eq!(
        Vec::from_iter(rekey.smtp.take_all().into_iter().map(|mail| mail.to)),
        ["1@example.com"]
    );
}

#[test]
fn workbooks_and_standard_input_are_lists_too() {
    let rekey = Rekey::laravel(&[]);
    let mut python = Command::new(tools("tests/tools").join("venv/bin/python"));
    run(python.arg(project("tests/tools/make_workbooks.py")).current_dir(rekey.dir.path()), "")
        .success();
    let dry_run = |arguments: &[&str]| {
        let mut capped = Command::new("sh");
        capped.args(["-c", r#"ulimit -v 1500000; exec "$0" "$@""#, env!("CARGO_BIN_EXE_rekey")]);
        capped.args(["force-reset", "--dry-run", "--json", "--file"]).args(arguments);
        run(capped.env_clear().envs(&rekey.env).current_dir(rekey.dir.path()), "")
    };
    for arguments in
        [&["list.xlsx"][..], &["list.ods"], &["two-sheets.xlsx", "--sheet", "Affected"]]
    {
        assert_eq!(dry_run(arguments).exits(0).json()["found"], json!([EMAIL]), "{arguments:?}");
    }
    for (file, complaint) in [
        ("two-sheets.xlsx", "\"Affected\", \"Safe\". Name one with --sheet"),
        ("far-corner.xlsx", "line 5: this row has no email address"),
        ("formula.xlsx", "line 3: a formula here has no saved value"),
        ("formula.ods", "line 2: a formula here has no saved value"),
        ("wide.xlsx", "line 1: this row has more than 1 MiB"),
        ("tall.xlsx", "limit of 512 MiB"),
        ("spaces.ods", "limit of 512 MiB"),
        ("repeats.ods", "limit of 512 MiB"),
        ("zeros.xlsx", "limit of 512 MiB"),
    ] {
        assert_has(&dry_run(&[file]).failure(), &[complaint]);
    }
    assert_has(
        &dry_run(&["formula-first.xlsx"]).stderr,
        &["line 2", "a formula with no saved value"],
    );
    let piped = run(
        &mut rekey.command(&["force-reset", "--file", "-", "--yes"]),
        format!(" email\n-------\n {EMAIL}\n(1 row)\n"),
    );
    assert_has(&piped.success(), &["Forced now: 1."]);
}

#[test]
fn a_huge_or_endless_file_is_refused_wherever_it_is_named() {
    let base = Rekey::prepare(&[]);
    let huge = base.file("locales/nl.ftl", "");
    std::fs::File::create(&huge).unwrap().set_len(1500 << 20).unwrap();
    for path in [huge.as_str(), "/dev/zero"] {
        assert_has(&base.cli(&["force-reset", "--file", path]).failure(), &["limit of 128 MiB"]);
        assert_has(&base.cli(&["--env-file", path, "migrate"]).failure(), &["limit of 16 MiB"]);
    }
    let folder = huge.replace("/nl.ftl", "");
    let names = ["REKEY_STYLESHEET", "REKEY_MAIL_CA_FILE", "REKEY_DKIM_KEY_FILE", "REKEY_PROFILE"];
    for setting in names
        .map(|name| (name, huge.as_str()))
        .into_iter()
        .chain([("REKEY_LOCALES_DIR", folder.as_str())])
    {
        let mut rekey = base.twin();
        rekey.set(&[setting]);
        assert_has(&rekey.cli(&["doctor"]).exits(1).stdout, &["limit of 16 MiB"]);
    }
}

#[test]
fn a_lock_outlasts_force_reset_under_any_profile_and_the_apps_link_does_not() {
    let released = read("profiles/devise.toml").replace("forced =", "# forced =");
    for profile in ["devise", "./released.toml"] {
        let mut rekey = crate::support::frameworks::attached_to("devise");
        rekey.file("released.toml", &released);
        rekey.set(&[("REKEY_PROFILE", profile)]);
        rekey.cli(&["force-reset", "--all", "--yes"]).success();
        let locked = "users WHERE locked_at IS NOT NULL AND failed_attempts = 9";
        assert_eq!(rekey.db.count(&format!("{locked} AND reset_password_token IS NULL")), 2);
        rekey.start();
        let mail = rekey.smtp.link_mail();
        rekey.reset(&mail.token(), &mail.to, NEW_PASSWORD).is(200);
        assert_eq!(rekey.db.count(locked), 1);
    }
}

#[test]
fn a_row_that_is_skipped_as_a_comment_is_named() {
    let rekey = Rekey::laravel(&[]);
    rekey.file("list.csv", format!("ticket,email\n1,{EMAIL}\n# 2,other@example.com\n"));
    let run = rekey.cli(&["force-reset", "--file", "list.csv", "--yes"]).exits(0);
    assert_has(&run.stderr, &["Skipped line 3, which looks like a comment: # 2 other@example.com"]);
    assert_eq!(open_accounts(&rekey), ["2"]);
}

#[test]
fn it_says_beforehand_and_afterwards_that_no_mail_can_leave() {
    let rekey = Rekey::laravel(&[("MAIL_MAILER", "log")]);
    let asked = rekey.cli(&["force-reset", "--all"]).failure();
    assert_has(asked.split_once("[y/N]").unwrap().0, &["Mail is not configured", "MAIL_MAILER"]);
    let plan = rekey.cli(&["force-reset", "--all", "--dry-run", "--json"]).json();
    assert_has(&plan["warnings"].to_string(), &["Mail is not configured"]);
    let done = rekey.cli(&["force-reset", "--all", "--yes"]).success();
    assert!(done.contains("Mail is not configured") && !done.contains("sends the mail"), "{done}");
}
