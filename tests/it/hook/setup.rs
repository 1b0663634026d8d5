//! Settings, `attach` and the doctor, with a hook and on the way to one.

use super::hooked;
use crate::prelude::*;
use crate::support::frameworks::with_tables;
use crate::support::mock::Mock;
use crate::support::scenarios::SECRETS;

const COMMAND: (&str, &str) = ("REKEY_PASSWORD_HOOK_COMMAND", "true");

#[test]
fn a_hook_needs_a_secret_and_a_confidential_way() {
    let mut rekey =
        Rekey::laravel(&[("REKEY_PASSWORD_HOOK_URL", "http://app.example.invalid/hook")]);
    for (problem, remedy) in [
        ("must be an https URL", ("REKEY_PASSWORD_HOOK_ALLOW_HTTP", "true")),
        ("REKEY_PASSWORD_HOOK_SECRET is required", ("REKEY_PASSWORD_HOOK_SECRET", SECRETS[0])),
    ] {
        assert_has(&rekey.cli(&["migrate"]).failure(), &[problem]);
        rekey.set(&[remedy]);
    }
    rekey.cli(&["migrate"]).success();
    rekey.set(&[COMMAND]);
    assert_has(&rekey.cli(&["migrate"]).failure(), &["cannot be set together"]);
}

#[test]
fn attach_points_to_the_hook_and_then_writes_a_profile_that_only_reads() {
    for tables in [
        read("tests/fixtures/running/gitea.sql"),
        read("tests/fixtures/running/nocodb.sql"),
        read("tests/fixtures/schemas/grafana.sql"),
        read("tests/fixtures/schemas/metabase.sql"),
        "CREATE TABLE people (id int PRIMARY KEY, email text, password text); INSERT INTO people VALUES (1, $EMAIL, md5(''))".into(),
    ] {
        let mut rekey = with_tables(&tables);
        assert_has(&rekey.cli(&["attach"]).failure(), &["REKEY_PASSWORD_HOOK_URL"]);
        rekey.set(&[COMMAND]);
        let report = rekey.attach_with_least_grants();
        assert_eq!([&report["writes"], &report["revokes"]], [&json!([]); 2]);
        assert_has(&report["notes"].to_string(), &["do not apply"]);
        let profile = std::fs::read_to_string(report["written"][1].as_str().unwrap()).unwrap();
        assert!(!profile.contains("[[write]]") && !profile.contains("[[revoke]]"), "{profile}");
        rekey.cli(&["doctor"]).success();

        // Without its hook, that profile must not start.
        rekey.set(&[(COMMAND.0, ""), ("REKEY_PROFILE", report["written"][1].as_str().unwrap())]);
        rekey.file(".env", "");
        assert_has(&rekey.cli(&["serve"]).failure(), &["has no formats"]);
    }
}

#[test]
fn a_built_in_profile_and_the_documented_one_only_read_too() {
    let mut rekey = Rekey::laravel(&[COMMAND]);
    let report = rekey.attach_with_least_grants();
    assert_eq!((&report["profile"], &report["revokes"]), (&json!("laravel"), &json!([])));
    rekey.started().forgot(EMAIL).is(200);

    let mut rekey = with_tables(
        "CREATE TABLE people (id int, login jsonb); CREATE TABLE mailboxes (owner int, address text);
         INSERT INTO people VALUES (1, '{}'); INSERT INTO mailboxes VALUES (1, $EMAIL);
         CREATE VIEW rekey_accounts AS SELECT id, address AS email, login AS hash FROM people JOIN mailboxes ON owner = id",
    );
    let profile = rekey.file("own.toml", block_from_docs("docs/password-hook.md", "[accounts]"));
    let command =
        format!("psql -Xq {} -c \"UPDATE public.people SET login = '[1]'\"", rekey.db.url());
    rekey.set(&[("REKEY_PROFILE", &profile), (COMMAND.0, &command)]);
    rekey.started().reset_by_mail(EMAIL);
}

#[test]
fn attach_finds_the_manuals_view_and_advises_no_index_on_it() {
    let mut rekey = with_tables(
        "CREATE TABLE people (id int, login text, address text); INSERT INTO people VALUES (1, md5(''), $EMAIL);
         CREATE VIEW rekey_accounts AS SELECT id, address AS email, login AS hash FROM people",
    );
    rekey.set(&[COMMAND, ("REKEY_USERS_TABLE", "rekey_accounts")]);
    for arguments in [&["attach", "--write", ".env"][..], &["doctor"]] {
        let finished = rekey.cli(arguments).exits(0);
        let said = finished.stdout + &finished.stderr;
        assert!(said.contains("is a view") && !said.contains("CREATE INDEX"), "{said}");
    }
}

#[test]
fn the_doctor_checks_the_hook_without_naming_an_account() {
    let (mut rekey, app) = hooked(1, &[]);
    assert_has(&rekey.cli(&["doctor"]).success(), &["rejects a wrong signature", "only reads"]);
    assert_eq!(app.calls()[0]["id"], "rekey-doctor");

    let answering = |status| Mock::new(move |_, _| Some((status, String::new()))).url;
    for status in ["400 Bad Request", "403 Forbidden"] {
        rekey.set(&[("REKEY_PASSWORD_HOOK_URL", &answering(status))]);
        let report = rekey.cli(&["doctor"]).success();
        assert!(report.contains("proves nothing") && !report.contains("rejects a"), "{report}");
    }
    for (url, problem) in [
        (answering("200 OK"), "accepts a wrong signature"),
        (answering("404 Not Found"), "it answered 404"),
        (format!("http://127.0.0.1:{}", free_port()), "the request failed"),
    ] {
        rekey.set(&[("REKEY_PASSWORD_HOOK_URL", &url)]);
        assert_has(&rekey.cli(&["doctor"]).exits(1).stdout, &[problem]);
    }
    for (command, code) in [("A=b touch ran", 0), ("./no-such-hook x", 1), ("touch 'ran", 1)] {
        let rekey = Rekey::laravel(&[(COMMAND.0, command)]);
        rekey.cli(&["doctor"]).exits(code);
        assert!(!rekey.dir.path().join("ran").exists());
    }
}
