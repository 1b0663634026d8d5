//! Rekey on an app's own tables.

use std::process::Command;

use crate::prelude::*;

const PASSPORT: &str = "
    CREATE TABLE oauth_access_tokens (id char(80) PRIMARY KEY, user_id bigint, revoked boolean NOT NULL);
    CREATE TABLE oauth_refresh_tokens (id char(80) PRIMARY KEY, access_token_id char(80) NOT NULL, revoked boolean NOT NULL);
    CREATE TABLE oauth_auth_codes (id char(80) PRIMARY KEY, user_id bigint, revoked boolean NOT NULL);
    INSERT INTO oauth_access_tokens VALUES ('a1', 1, false), ('a2', 2, false);
    INSERT INTO oauth_refresh_tokens VALUES ('r1', 'a1', false), ('r2', 'a2', false);
    INSERT INTO oauth_auth_codes VALUES ('c1', 1, false), ('c2', 2, false);";

const SIGNED_IN: &str = r"
    INSERT INTO sessions VALUES ('s1', 1, NULL, NULL, '', 0), ('s2', 2, NULL, NULL, '', 0), ('s-guest', NULL, NULL, NULL, '', 0);
    INSERT INTO personal_access_tokens (tokenable_type, tokenable_id, name, token)
    VALUES ('App\Models\User', 1, '', 'p1'), ('App\Models\User', 2, '', 'p2'), ('team', 1, '', 'p-team');";

fn live_credentials(rekey: &Rekey) -> String {
    let unrevoked = ["access_tokens", "refresh_tokens", "auth_codes"]
        .map(|table| format!("UNION SELECT id FROM oauth_{table} WHERE NOT revoked"));
    let mut ids = rekey.db.sql(&format!(
        "SELECT id FROM sessions UNION SELECT token FROM personal_access_tokens {}",
        unrevoked.join(" ")
    ));
    ids.sort();
    ids.join(" ")
}

fn php(code: &str, arguments: &[&str]) -> String {
    run(Command::new("php").args(["-r", code, "--"]).args(arguments), "").success()
}

#[test]
fn php_accepts_every_kind_of_hash() {
    let mut rekey =
        Rekey::laravel(&[("ARGON_MEMORY", "1024"), ("ARGON_TIME", "2"), ("ARGON_THREADS", "2")])
            .started();
    let argon = r#"{"memory_cost":1024,"time_cost":2,"threads":2}"#;
    for (driver, name, options) in [
        ("bcrypt", "bcrypt", r#"{"cost":4}"#),
        ("argon2id", "argon2id", argon),
        ("argon", "argon2i", argon),
    ] {
        rekey.restart_with(&[("HASH_DRIVER", driver), ("REKEY_ALLOW_HASH_MISMATCH", "true")]);
        for password in [NEW_PASSWORD, "пароль 密码 🔑 é", &"x".repeat(72)] {
            rekey.reset(&rekey.token(EMAIL), EMAIL, password).is(200);
            let hash = rekey.db.value("SELECT password FROM users WHERE id = 1");
            let check = "$i = password_get_info($argv[1]); echo $i['algoName'], json_encode($i['options']),
                (int) password_verify($argv[2], $argv[1]), (int) password_verify(substr($argv[2], 0, -1), $argv[1]);";
            assert_eq!(php(check, &[&hash, password]), format!("{name}{options}10"));
        }
    }
    rekey.reset(&rekey.token(EMAIL), EMAIL, &"only bcrypt stops at 72 ".repeat(9)).is(200);
}

#[test]
fn a_reset_signs_the_account_out_everywhere_and_nobody_else() {
    let cases: [(Settings, &str); 5] = [
        (&[], "a2 c2 p-team p2 r2 s-guest s2"),
        (&[("REKEY_TOKENABLE_TYPE", "team")], "a2 c2 p1 p2 r2 s-guest s2"),
        (&[("REKEY_REVOKE_SESSIONS", "false")], "a2 c2 p-team p2 r2 s-guest s1 s2"),
        (&[("REKEY_REVOKE_SANCTUM", "false")], "a2 c2 p-team p1 p2 r2 s-guest s2"),
        (&[("REKEY_REVOKE_PASSPORT", "false")], "a1 a2 c1 c2 p-team p2 r1 r2 s-guest s2"),
    ];
    for (settings, left) in cases {
        let rekey = Rekey::laravel(settings);
        rekey.db.sql(&format!("{PASSPORT}{SIGNED_IN}"));
        let rekey = rekey.started();
        rekey.reset_by_mail(EMAIL);
        assert_eq!(live_credentials(&rekey), left);
        assert_eq!(
            rekey.db.sql("SELECT remember_token = 'old' FROM users ORDER BY id"),
            ["f", "t"]
        );
    }
}

#[test]
fn sessions_elsewhere_get_a_warning_that_says_what_to_do() {
    assert_has(
        &Rekey::laravel(&[("SESSION_DRIVER", "cookie")]).started().log(),
        &["AuthenticateSession"],
    );
}

#[test]
fn sign_in_stays_with_the_app() {
    let rekey = Rekey::laravel(&[("REKEY_SIGN_IN_URL", "https://example.com/enter")]).started();
    rekey.sign_in(EMAIL, OLD_PASSWORD).is(404);
    rekey.get("/api/user").is(404);
    rekey.post("/logout", json!({})).is(404);
    rekey.get("/_rekey/done").has("href=\"https://example.com/enter\"");
    assert_has(&rekey.cli(&["user", "add", "new@example.com"]).failure(), &["attached"]);
}

#[test]
fn a_link_that_laravel_mailed_works_once_until_it_expires() {
    for (table, algorithm, zone) in [
        ("password_reset_tokens", "PASSWORD_BCRYPT", "Asia/Tokyo"),
        ("password_resets", "PASSWORD_ARGON2ID", "America/New_York"),
        ("own_tokens", "PASSWORD_ARGON2I", "UTC"),
    ] {
        let rekey = Rekey::laravel(&[
            ("APP_TIMEZONE", zone),
            ("AUTH_PASSWORD_RESET_TOKEN_TABLE", if table == "own_tokens" { table } else { "" }),
        ]);
        let token = "5".repeat(64);
        let hash = php(
            &format!(
                "echo password_hash($argv[1], {algorithm}, ['cost' => 4, 'memory_cost' => 1024]);"
            ),
            &[&token],
        );
        rekey.db.sql(&format!(
            "CREATE TABLE IF NOT EXISTS {table} (LIKE password_reset_tokens);
             INSERT INTO {table} VALUES ('{EMAIL}', '{hash}', NULL), ('other@example.com', 'x', NULL)"
        ));
        let rekey = rekey.started();
        let mailed = |ago| {
            rekey.db.sql(&format!(
                "UPDATE {table} SET created_at = now() AT TIME ZONE '{zone}' - interval '{ago}'"
            ))
        };

        rekey.reset(&token, EMAIL, NEW_PASSWORD).refuses("email", INVALID_TOKEN);
        mailed("61 minutes");
        rekey.reset(&token, EMAIL, NEW_PASSWORD).refuses("email", INVALID_TOKEN);
        mailed("55 minutes");
        rekey.reset(WRONG_TOKEN, EMAIL, NEW_PASSWORD).refuses("email", INVALID_TOKEN);
        rekey.reset(&token, "other@example.com", NEW_PASSWORD).refuses("email", INVALID_TOKEN);
        rekey.get(&format!("/reset-password/{token}?email={EMAIL}")).is(200);
        assert_eq!(count_of(&in_parallel(5, |_| rekey.reset(&token, EMAIL, NEW_PASSWORD)), 200), 1);

        assert_eq!(rekey.db.sql(&format!("SELECT email FROM {table}")), ["other@example.com"]);
        let in_zone = format!(
            "users WHERE now() AT TIME ZONE '{zone}' - updated_at BETWEEN '-1 minute' AND '10 minutes'"
        );
        assert_eq!(rekey.db.count(&in_zone), 1);
        rekey.reset_by_mail("other@example.com");
        assert_eq!(rekey.db.count(table), 0);
    }
}

#[test]
fn keys_may_be_uuids_or_ulids_with_citext_null_passwords_and_soft_deletes() {
    for (key, session_key, id, deleted) in [
        (
            "uuid",
            "uuid",
            "0198c0de-0000-7000-8000-000000000001",
            "0198c0de-0000-7000-8000-000000000002",
        ),
        ("char(26)", "char(26)", "01jabcdefghjkmnpqrstvwxyz1", "01jabcdefghjkmnpqrstvwxyz2"),
        ("integer", "varchar(40)", "7", "8"),
    ] {
        let rekey = Rekey::prepare(&[("DB_CONNECTION", "pgsql"), ("SESSION_TABLE", "visits")]);
        rekey.db.sql(&format!(
            "CREATE EXTENSION citext;
             CREATE TABLE users (id {key} PRIMARY KEY, email citext UNIQUE, password text, updated_at timestamptz, deleted_at timestamp);
             INSERT INTO users VALUES ('{id}', 'Social@Example.com'); INSERT INTO users VALUES ('{deleted}', 'gone@example.com', '', NULL, now());
             CREATE TABLE visits (user_id {session_key}, payload text, last_activity int); INSERT INTO visits VALUES ('{id}'), ('{deleted}');
             CREATE TABLE personal_access_tokens (tokenable_type text, tokenable_id bigint, token text);"
        ));
        let rekey = rekey.started();
        rekey.forgot("gone@example.com").refuses("email", UNKNOWN_ACCOUNT);
        rekey.reset_by_mail("sOCIAL@example.com");
        assert_eq!(
            rekey.db.value(
                "SELECT id FROM users WHERE password LIKE '$2y$%' AND updated_at IS NOT NULL"
            ),
            id
        );
        assert_eq!(rekey.db.value("SELECT user_id FROM visits"), deleted);
        assert!(!rekey.log().contains("capitals"));
        assert_eq!(rekey.cli(&["force-reset", "--all", "--yes", "--json"]).json()["forced"], 2);

        let token = rekey.smtp.link_mail().token();
        rekey.db.sql("UPDATE users SET deleted_at = now()");
        rekey.reset(&token, "social@example.com", NEW_PASSWORD).refuses("email", UNKNOWN_ACCOUNT);
    }
}

#[test]
fn capitals_are_found_in_another_spelling_only_where_an_index_serves() {
    let mut rekey = Rekey::laravel(&[NO_THROTTLE]).started();
    rekey.db.sql("UPDATE users SET email = 'Other@Example.com' WHERE id = 2");
    rekey.forgot("T@EXAMPLE.com").is(200);
    rekey.forgot("Other@Example.com").is(200);
    rekey.forgot("other@example.com").refuses("email", UNKNOWN_ACCOUNT);

    let log = rekey.log();
    rekey.db.sql(
        log.lines().find(|line| line.contains("capitals")).unwrap().split_once("Fix: ").unwrap().1,
    );
    rekey.restart_with(&[]);
    rekey.forgot("other@example.com").is(200);
}

#[test]
fn the_mapping_in_the_docs_attaches_another_app() {
    let rekey = Rekey::prepare(&[]);
    rekey.db.sql(&block_from_docs("docs/attaching.md", "CREATE TABLE"));
    rekey.file(".env", block_from_docs("docs/attaching.md", "REKEY_USERS_TABLE"));
    rekey.db.sql(&format!(
        r#"INSERT INTO shop."Customer" ("emailAddress", "displayName") VALUES ('{EMAIL}', 'Tess')"#
    ));
    let rekey = rekey.started();
    rekey.reset_by_mail(EMAIL);
    assert_has(&rekey.smtp.notice().text(), &["Hello Tess"]);
    let hash = rekey
        .db
        .value(r#"SELECT "passwordHash" FROM shop."Customer" WHERE "updatedAt" IS NOT NULL"#);
    assert!(hash.starts_with("$2b$") && bcrypt::verify(NEW_PASSWORD, &hash).unwrap());
}

#[test]
fn names_that_are_not_there_or_not_names_stop_the_start() {
    let base = Rekey::laravel(&[]);
    for (setting, message) in [
        (("REKEY_USERS_TABLE", "people"), "no table \"people\""),
        (("REKEY_EMAIL_COLUMN", "mail"), "Set REKEY_EMAIL_COLUMN"),
        (("REKEY_DELETED_AT_COLUMN", "removed"), "no column \"removed\""),
        (("REKEY_USERS_TABLE", "users\"; DROP TABLE users; --"), "must be one name"),
    ] {
        let mut rekey = base.twin();
        rekey.set(&[setting]);
        assert_has(&rekey.cli(&[]).failure(), &[message]);
    }
}

#[test]
fn the_grants_in_the_docs_suffice_and_no_definition_of_the_app_changes() {
    let mut rekey = Rekey::laravel(&[]);
    rekey.db.sql(&format!("{PASSPORT}{SIGNED_IN}"));
    let definitions = |rekey: &Rekey| {
        rekey.db.dump(&["--schema-only", "--exclude-schema=rekey", "--no-privileges"])
    };
    let before = definitions(&rekey);
    assert_has(&rekey.cli(&["migrate"]).success(), &["The schema is up to date"]);
    rekey.db.sql("CREATE ROLE rekey_app LOGIN PASSWORD 'secret'");
    rekey.set(&[("DATABASE_URL", &rekey.db.url().replace("rekey@", "rekey_app:secret@"))]);
    assert_has(
        &rekey.cli(&["doctor"]).exits(1).stdout,
        &["GRANT USAGE ON SCHEMA rekey TO rekey_app;", "GRANT SELECT (\"id\""],
    );

    rekey.db.sql(&block_from_docs("docs/laravel.md", "GRANT USAGE"));
    rekey.cli(&["doctor"]).success();
    rekey.start();
    rekey.reset_by_mail(EMAIL);
    rekey.cli(&["force-reset", "--all", "--yes"]).success();
    assert_eq!(live_credentials(&rekey), "p-team s-guest");
    assert_eq!(definitions(&rekey), before);

    rekey.db.sql("REVOKE DELETE ON sessions FROM rekey_app");
    assert_has(
        &rekey.twin().cli(&[]).failure(),
        &["GRANT DELETE ON public.sessions TO rekey_app;"],
    );
}

#[test]
fn an_update_that_the_table_swallows_is_no_success() {
    let rekey = Rekey::laravel(&[]).started();
    rekey.db.sql("CREATE RULE frozen AS ON UPDATE TO users DO INSTEAD NOTHING");
    rekey.reset(&rekey.token(EMAIL), EMAIL, NEW_PASSWORD).is(503);
    assert_eq!(rekey.db.count("rekey.events"), 0);
}

#[test]
fn a_zero_date_does_not_mark_an_account_as_deleted() {
    let rekey = Rekey::laravel(&[NO_THROTTLE]);
    rekey.db.sql("ALTER TABLE users ADD deleted_at timestamp");
    let rekey = rekey.started();
    for (date, status) in [("0001-01-01", 200), ("1970-01-01 01:00", 200), ("1970-01-02", 422)] {
        rekey.db.sql(&format!("UPDATE users SET deleted_at = '{date}'"));
        rekey.forgot(EMAIL).is(status);
    }
}
