//! What each released format version stored still works after every migration.

use crate::prelude::*;
use crate::support::mock::Mock;
use crate::support::postgres::POSTGRES;

/// What of one format version's data must still work.
struct Facts(Value);

impl Facts {
    fn of(version: &str) -> Self {
        Self(
            serde_json::from_str(&read(&format!("tests/fixtures/formats/{version}.json"))).unwrap(),
        )
    }

    /// A fact that a later version added, or an earlier one had, may be absent.
    fn has(&self, key: &str) -> bool {
        self.0.get(key).is_some()
    }

    fn pairs(&self, key: &str) -> Vec<(&str, &str)> {
        let entries = self.0[key].as_object().unwrap().iter();
        entries.map(|(name, value)| (name.as_str(), value.as_str().unwrap())).collect()
    }

    fn texts(&self, key: &str) -> Vec<&str> {
        self.0[key].as_array().unwrap().iter().map(|value| value.as_str().unwrap()).collect()
    }

    fn check_links(&self, rekey: &Rekey) {
        for (email, token) in self.pairs("spent_links") {
            rekey.reset(token, email, NEW_PASSWORD).refuses("email", INVALID_TOKEN);
        }
        let codes = if self.has("live_codes") { self.pairs("live_codes") } else { Vec::new() };
        for (email, token) in [self.pairs("live_links"), codes].concat() {
            let fields = [
                ("token", token),
                ("email", email),
                ("password", NEW_PASSWORD),
                ("password_confirmation", NEW_PASSWORD),
            ];
            let done = rekey.get(rekey.form("/reset-password", &fields).is(303).header("location"));
            if let Some(place) = self.0["return_to"][email].as_str() {
                done.has(&format!("href=\"{place}\""));
            }
        }
    }

    fn check_links_and_failed_mail(&self, rekey: &Rekey) {
        self.check_links(rekey);
        let failed = rekey.cli(&["outbox", "list", "--failed", "--json"]).json();
        let emails = failed.as_array().unwrap().iter().map(|job| job["email"].as_str().unwrap());
        assert_eq!(Vec::from_iter(emails), self.texts("failed_mail"));
    }
}

/// Restores a dump of version 4, and moves its times forward as if it had just been taken.
fn restore(rekey: &Rekey, dump: &str) {
    let mut psql = std::process::Command::new(POSTGRES.program("psql"));
    psql.args(["-X", "-v", "ON_ERROR_STOP=1", &rekey.db.url()]);
    run(&mut psql, read(&format!("tests/fixtures/formats/{dump}"))).success();
    let age = rekey.db.value("SELECT now() - max(created_at) FROM rekey.audit");
    let updates = rekey.db.sql(&format!(
        "SELECT format('UPDATE rekey.%I SET %I = %2$I + %L', table_name, column_name, '{age}')
         FROM information_schema.columns WHERE table_schema = 'rekey' AND udt_name = 'timestamptz'"
    ));
    rekey.db.sql(&updates.join(";"));
}

#[test]
fn version_4_opens_whole_with_its_sessions_invitations_and_history() {
    for restricted in [false, true] {
        let facts = Facts::of("v4");
        let mut rekey = Rekey::prepare(&facts.pairs("settings"));
        restore(&rekey, "v4.sql");
        let stored = rekey.db.sql(
            "SELECT json_build_array(email, action, detail, ip) FROM rekey.audit
             JOIN rekey.users ON users.id::text = account_id ORDER BY audit.id",
        );
        let check_history = |rekey: &Rekey| {
            for row in stored.iter().map(|row| serde_json::from_str::<Value>(row).unwrap()) {
                let report = rekey.cli(&["history", row[0].as_str().unwrap(), "--json"]).json();
                let mut shown = report["history"].as_array().unwrap().iter();
                let is_row = |entry: &Value| {
                    json!([row[0], entry["action"], entry["detail"], entry["ip"]]) == row
                };
                assert!(shown.any(is_row), "{row} in {report}");
            }
        };
        if restricted {
            let owner = rekey.twin();
            rekey.restrict_role("rekey");
            // The command reads the tables as they are, before any migration.
            check_history(&rekey);
            owner.cli(&["migrate"]).success();
        } else {
            rekey.cli(&["migrate"]).success();
            check_history(&rekey);
        }
        rekey.start();

        let ann = rekey.user(facts.0["session_cookie_of_ann"].as_str().unwrap()).is(200);
        assert_eq!(ann.json()["email"], "ann@example.com");
        let today = jiff::Timestamp::now().to_string();
        let (today, last_day) =
            (&today[..10], facts.0["remember_cookie_expires"].as_str().unwrap());
        let remembered = rekey.user(facts.0["remember_cookie_of_ann"].as_str().unwrap()).status;
        assert!(today == last_day || (remembered == 200) == (today < last_day), "{remembered}");

        for (email, password) in facts.pairs("signs_in") {
            rekey.sign_in(email, password).is(204);
        }
        for (email, password) in facts.pairs("disabled") {
            rekey.sign_in(email, password).is(422);
        }
        let export = rekey.cli(&["user", "export"]).success();
        for (email, id) in facts.pairs("external_ids") {
            assert_has(&export, &[&format!(",{id},{email},")]);
        }
        for (email, token) in facts.pairs("open_invitations") {
            rekey.open(token).is(200).has("first_password");
            rekey.reset(token, email, NEW_PASSWORD).is(200);
        }
        for email in facts.texts("invitation_waiting_after_a_refusal") {
            let mail = rekey.smtp.take(|mail| mail.to == email);
            assert_has(&mail.text(), &["7 days"]);
            rekey.open(&mail.token()).is(200);
        }
        facts.check_links_and_failed_mail(&rekey);
    }
}

#[test]
fn version_4_settles_its_unconfirmed_hook_call_once_the_hash_changes() {
    let facts = Facts(Facts::of("v4").0["hook"].take());
    let mut rekey = Rekey::prepare(&facts.pairs("settings"));
    rekey.file("v4.hook.profile.toml", read("tests/fixtures/formats/v4.hook.profile.toml"));
    restore(&rekey, "v4.hook.sql");
    rekey.start();

    let [(email, token)] = facts.pairs("unconfirmed_call")[..] else { panic!() };
    rekey.open(token).is(200);
    rekey.db.sql(&format!("UPDATE members SET secret = 'second' WHERE email = '{email}'"));
    assert_eq!(rekey.smtp.notice().to, email);
    rekey.open(token).is(410);
    rekey.drain();
    assert_eq!((rekey.smtp.count(), rekey.db.count("rekey.hook_calls")), (0, 0));
}

#[test]
fn version_3_opens_whole_with_its_profile_its_templates_and_its_killed_rehearsal() {
    for restricted in [false, true] {
        let facts = Facts::of("v3");
        let mut rekey = Rekey::prepare(&facts.pairs("settings"));
        for name in ["v3.profile.toml", "v3.templates/link.html"] {
            rekey.file(name, read(&format!("tests/fixtures/formats/{name}")));
        }
        rekey.db.connect().batch_execute(&read("tests/fixtures/formats/v3.sql")).unwrap();
        if restricted {
            let mut migration = rekey.command(&["migrate"]);
            rekey.restrict_role("public, rekey");
            assert_has(&rekey.cli(&["serve"]).failure(), &["rekey migrate"]);
            run(&mut migration, "").success();
        }
        rekey.start();

        assert_has(&rekey.cli(&["doctor"]).stdout, &["as the app itself showed", "--put-back"]);
        for (email, password) in facts.pairs("put_back_restores") {
            let has_it = || {
                let hash = format!(
                    "SELECT password_digest FROM public.users WHERE email_address = '{email}'"
                );
                bcrypt::verify(password, &rekey.db.value(&hash)).unwrap()
            };
            assert!(!has_it());
            rekey.cli(&["rehearse", email, "--put-back"]).success();
            assert!(has_it());
        }
        for (email, staff) in facts.pairs("sent_by_staff") {
            let history = rekey.cli(&["history", email]).success();
            assert_has(&history, &[&format!("by {staff} at the help desk")]);
        }
        for (email, language) in facts.pairs("link_language") {
            let token = facts.0["live_links"][email].as_str().unwrap();
            rekey.open(token).is(200).has(&format!("lang=\"{language}\""));
        }
        for email in facts.texts("waiting_after_a_refusal") {
            let mail = rekey.smtp.take(|mail| mail.to == email);
            assert_eq!(mail.header("Subject").unwrap(), facts.0["link_subject"]);
            rekey.open(&mail.token()).is(200);
        }
        for email in facts.texts("may_not_reset") {
            rekey.forgot(email).refuses("email", UNKNOWN_ACCOUNT);
        }
        facts.check_links(&rekey);
        assert_eq!(rekey.db.count("public.device_keys"), 0);

        for email in facts.texts("erasable_after_deletion") {
            assert_ne!(rekey.db.count("rekey.audit WHERE account_id = '7'"), 0);
            rekey.cli(&["user", "remove", email]).success();
            assert_eq!(rekey.db.count("rekey.audit WHERE account_id = '7'"), 0);
        }
    }
}

#[test]
fn version_2_opens_whole_in_its_own_schema_with_its_profile_file() {
    for restricted in [false, true] {
        let facts = Facts::of("v2");
        let mut rekey = Rekey::prepare(&facts.pairs("settings"));
        rekey.file("v2.profile.toml", read("tests/fixtures/formats/v2.profile.toml"));
        rekey.db.connect().batch_execute(&read("tests/fixtures/formats/v2.sql")).unwrap();
        assert_has(
            &rekey.cli(&["history", "gus@example.com"]).success(),
            &["no such mailbox", "Mail is paused"],
        );
        if restricted {
            let mut migration = rekey.command(&["migrate"]);
            rekey.restrict_role("public, rekey_2");
            assert_has(&rekey.cli(&["serve"]).failure(), &["rekey migrate"]);
            run(&mut migration, "").success();
        }
        rekey.start();

        for email in facts.texts("queued_behind_a_pause") {
            rekey.open(&rekey.smtp.take(|mail| mail.to == email).token()).is(200);
        }
        for email in facts.texts("may_not_reset") {
            rekey.forgot(email).refuses("email", UNKNOWN_ACCOUNT);
        }
        facts.check_links_and_failed_mail(&rekey);
        assert_eq!(rekey.db.count("sessions"), 0);
        assert_eq!(rekey.db.value("SELECT token_version FROM members WHERE id = 2"), "1");
        assert_eq!(rekey.db.count("pg_namespace WHERE nspname = 'rekey'"), 0);
    }
}

#[test]
fn version_1_opens_whole_for_its_owner_and_for_a_restricted_role() {
    for restricted in [false, true] {
        let facts = Facts::of("v1");
        let endpoint = Mock::new(|_, _| Some(("204 No Content", String::new())));
        let mut rekey = Rekey::on(
            Database::new(),
            Options { smtputf8: true, ..Options::default() },
            &facts.pairs("settings"),
        );
        rekey.set(&[
            ("REKEY_WEBHOOK_URL", &endpoint.url),
            ("REKEY_WEBHOOK_SECRET", &format!("whsec_{}", "A".repeat(32))),
        ]);
        rekey.db.sql(&read("tests/fixtures/formats/v1.sql"));
        assert_has(&rekey.cli(&["history", "gus@example.com"]).success(), &["no such mailbox"]);
        if restricted {
            // Granted before the upgrade, and not for tables to come.
            let owner = rekey.twin();
            rekey.restrict_role("rekey");
            assert_has(&rekey.cli(&["serve"]).failure(), &["rekey migrate"]);
            owner.cli(&["migrate"]).success();
        }
        rekey.start();

        rekey.drain();
        assert_eq!(endpoint.requests().len(), facts.0["queued_webhooks"]);
        for email in facts.texts("queued_links") {
            rekey.open(&rekey.smtp.take(|mail| mail.to == email).token()).is(200);
        }
        for (email, password) in facts.pairs("signs_in") {
            rekey.sign_in(email, password).is(204);
        }
        let cookie = facts.0["session_cookie_of_ann"].as_str().unwrap();
        assert_eq!(
            rekey.send("GET", "/api/user", &[("cookie", cookie)], "").is(200).json()["email"],
            "ann@example.com"
        );
        facts.check_links_and_failed_mail(&rekey);
    }
}

#[test]
fn a_hash_that_version_1_wrote_into_an_app_is_no_evidence() {
    let mut rekey = crate::support::frameworks::attached_to("django");
    rekey.set(&[("REKEY_PROFILE", ""), ("REKEY_USERS_TABLE", "auth_user")]);
    rekey.db.sql(&read("tests/fixtures/formats/v1.sql"));
    rekey.db.sql(&format!("UPDATE auth_user SET id = 3, password = '{}' WHERE id = 1", old_hash()));
    assert_has(&rekey.cli(&["doctor"]).exits(1).stdout, &["1 of 1 sampled"]);
    assert_has(&rekey.cli(&["serve"]).failure(), &["1 of 1 sampled"]);
}

#[test]
fn the_grants_that_version_1_printed_still_serve_and_an_unreadable_refusal_does_not() {
    let mut rekey = Rekey::laravel(&[]);
    rekey.cli(&["migrate"]).success();
    rekey.restrict_role("rekey");
    let role = rekey.db.name.clone();
    rekey.db.sql(&format!(
        "ALTER TABLE users ADD locale text DEFAULT 'de';
         GRANT SELECT (id, name, email, password, remember_token),
               UPDATE (password, remember_token, updated_at) ON users TO {role};
         GRANT SELECT, DELETE ON password_reset_tokens TO {role};
         GRANT SELECT (user_id), DELETE ON sessions TO {role};
         GRANT SELECT (tokenable_id, tokenable_type), DELETE ON personal_access_tokens TO {role}"
    ));
    rekey.start();
    rekey.reset_by_mail(EMAIL);
    assert_eq!(rekey.smtp.notice().header("Content-Language").unwrap(), "en");

    rekey.db.sql(&format!("REVOKE SELECT (name, remember_token) ON users FROM {role}"));
    rekey.get("/_rekey/ready").is(200);
    rekey.reset_by_mail("other@example.com");
    assert_eq!(rekey.db.count("users WHERE remember_token = 'old'"), 0);

    let mut named = rekey.twin();
    named.set(&[("REKEY_LANGUAGE_COLUMN", "locale")]);
    assert_has(&named.cli(&["serve"]).failure(), &["lacks SELECT"]);
    rekey.db.sql("ALTER TABLE users ADD deleted_at timestamp");
    assert_has(&rekey.twin().cli(&["serve"]).failure(), &["lacks SELECT", "deleted_at"]);
}

#[test]
fn a_migration_behind_a_lock_says_so_lets_others_through_and_goes_on() {
    let mut rekey = Rekey::prepare(&[]);
    rekey.db.sql(&read("tests/fixtures/formats/v1.sql"));
    let mut holder = rekey.db.connect();
    holder.batch_execute("SET application_name = backup; BEGIN; TABLE rekey.outbox").unwrap();
    rekey.spawn(&["migrate"]);
    wait_until("the reason", || rekey.log().contains("waits for a lock on rekey.outbox"));
    assert_has(&rekey.log(), &["application 'backup'"]);

    // As an old instance would, for longer than several attempts.
    rekey.db.sql("SET lock_timeout = '30s'");
    (0..10).for_each(|_| drop(rekey.db.sql("SELECT pg_sleep(0.3) FROM rekey.outbox LIMIT 1")));
    holder.batch_execute("COMMIT").unwrap();
    assert!(rekey.wait_for_exit().success());
    assert_eq!(rekey.db.count("rekey.mail_pause"), 0);
}
