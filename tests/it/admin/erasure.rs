//! Erasing a person, with `rekey user remove` or the admin API.

use crate::prelude::*;
use crate::support::races::{hold_at, overtake};

const OTHER: &str = "other@example.com";

fn app_tables(rekey: &Rekey) -> String {
    let dump = rekey.db.dump(&["--data-only", "--schema=public"]);
    dump.lines().filter(|line| !line.starts_with('\\')).collect()
}

/// The tables that still have a row about that account.
fn traces(rekey: &Rekey, id: &str) -> Vec<String> {
    let mut tables = rekey.db.sql(
        "SELECT table_name FROM information_schema.columns
         WHERE table_schema = 'rekey' AND column_name = 'account_id' ORDER BY 1",
    );
    tables.retain(|table| rekey.db.count(&format!("rekey.{table} WHERE account_id = '{id}'")) > 0);
    tables
}

#[test]
fn erasure_leaves_nothing_of_that_person_and_all_of_the_app_and_of_others() {
    for is_deleted in [false, true] {
        let rekey =
            Rekey::laravel(&[NO_THROTTLE, ("REKEY_TRUSTED_PROXIES", "127.0.0.1")]).started();
        let others = rekey.token(OTHER);
        let from_home = [("x-forwarded-for", "192.0.2.77")];
        rekey.reset_by_mail(EMAIL);
        let token = rekey.token(EMAIL);
        rekey.drain();
        rekey.smtp.set_mood(Mood::RefusesRecipient("550 5.1.1 <t@example.com> is unknown"));
        rekey.post_with("/forgot-password", &from_home, json!({"email": EMAIL})).is(200);
        rekey.drain();
        rekey.db.sql(
            r#"INSERT INTO rekey.outbox (lane, job, expires_at, failed_at)
               VALUES ('lookup', '{"kind": "lookup", "email": "T@Example.com"}', now(), now())"#,
        );
        if is_deleted {
            rekey.db.sql("DELETE FROM users WHERE id = 1");
        }

        let before = app_tables(&rekey);
        rekey.cli(&["user", "remove", "T@example.com"]).success();
        assert_eq!(app_tables(&rekey), before);
        assert_eq!(traces(&rekey, "1"), [""; 0]);
        let own = rekey.db.dump(&["--schema=rekey"]).to_lowercase();
        assert!(!own.contains(EMAIL) && !own.contains("192.0.2.77"));
        rekey.open(&token).is(410);
        rekey.open(&others).is(200);
    }
}

#[test]
fn someone_who_only_asked_is_found_after_the_app_has_deleted_or_blanked_them() {
    for change in ["DELETE FROM users", "UPDATE users SET email = 'deleted-1'"] {
        let rekey = Rekey::laravel(&[]).started();
        rekey.token(EMAIL);
        rekey.drain();
        rekey.db.sql(&format!("{change} WHERE id = 1"));
        rekey.cli(&["user", "remove", EMAIL]).success();
        assert_eq!(traces(&rekey, "1"), [""; 0]);
        assert_has(&rekey.cli(&["user", "remove", EMAIL]).exits(3).stderr, &["--id"]);
    }
}

#[test]
fn an_earlier_owner_of_the_address_is_erased_only_by_id() {
    let rekey = Rekey::laravel(&[]).started();
    rekey.token(EMAIL);
    rekey.drain();
    rekey.db.sql("UPDATE users SET email = 'moved@example.com' WHERE id = 1");
    rekey.db.sql(&format!("UPDATE users SET email = '{EMAIL}' WHERE id = 2"));
    rekey.token(EMAIL);
    rekey.drain();
    assert_has(&rekey.cli(&["user", "remove", EMAIL]).success(), &["--id 1"]);
    assert!(traces(&rekey, "2").is_empty() && !traces(&rekey, "1").is_empty());
    rekey.cli(&["user", "remove", EMAIL, "--id", "1"]).success();
    assert_eq!(traces(&rekey, "1"), [""; 0]);
}

#[test]
fn an_account_that_lives_on_under_another_address_is_erased_only_by_id() {
    let rekey = Rekey::laravel(&[]).started();
    rekey.token(EMAIL);
    rekey.drain();
    rekey.db.sql("UPDATE users SET email = 'moved@example.com' WHERE id = 1");
    let before = traces(&rekey, "1");

    assert_has(&rekey.cli(&["user", "remove", EMAIL]).exits(3).stdout, &["--id 1"]);
    assert_eq!(traces(&rekey, "1"), before);
}

#[test]
fn someone_who_only_opened_the_apps_own_link_is_found_too() {
    let rekey = Rekey::laravel(&[]).started();
    let hash = bcrypt::hash(WRONG_TOKEN, 4).unwrap();
    rekey.db.sql(&format!(
        "INSERT INTO password_reset_tokens VALUES ('{EMAIL}', '{hash}', now() AT TIME ZONE 'UTC')"
    ));
    rekey.get(&format!("/reset-password?token={WRONG_TOKEN}&email={EMAIL}")).is(200);
    rekey.db.sql("DELETE FROM users WHERE id = 1");
    rekey.cli(&["user", "remove", EMAIL]).success();
    assert_eq!(traces(&rekey, "1"), [""; 0]);
}

#[test]
fn whatever_races_with_a_deletion_leaves_nothing_behind() {
    type Request = fn(&Rekey, &str) -> Response;
    let requests: [(Request, &str); 7] = [
        (|rekey, _| rekey.forgot(EMAIL), "audit"),
        (|rekey, token| rekey.open(token), "addresses"),
        (|rekey, token| rekey.reset(token, OTHER, NEW_PASSWORD), "audit"),
        (|rekey, token| rekey.reset(token, EMAIL, NEW_PASSWORD), "audit"),
        (|rekey, _| rekey.press("/send-link", &[("email", EMAIL)], &[]), "audit"),
        (|rekey, _| rekey.admin("POST /users/1/send-link", Value::Null), "audit"),
        (
            |rekey, _| {
                let credentials =
                    json!({"email": EMAIL, "password": OLD_PASSWORD, "remember": true});
                rekey.post("/login", credentials)
            },
            "sessions",
        ),
    ];
    let rekey = Rekey::prepare(&[NO_THROTTLE]).with_desk().with_admin_api().started();
    for (n, (request, table)) in requests.into_iter().enumerate() {
        for is_request_first in [true, false] {
            rekey.db.sql("ALTER SEQUENCE rekey.users_id_seq RESTART");
            rekey.add(EMAIL);
            rekey.smtp.take_all();
            let token = rekey.token(EMAIL);
            rekey.drain();

            let request = || request(&rekey, &token);
            let delete = || rekey.admin("DELETE /users/1", Value::Null).is(204);
            let answer = if is_request_first {
                // Only the request waits: the deletion's own entry names no account.
                let event = format!(
                    "BEFORE INSERT ON rekey.{table} FOR EACH ROW WHEN (new.account_id = '1')"
                );
                overtake(&rekey, hold_at(&rekey, &event), request, delete).0
            } else {
                overtake(
                    &rekey,
                    hold_at(&rekey, "AFTER DELETE ON rekey.written_hashes"),
                    delete,
                    request,
                )
                .1
            };
            rekey.db.sql("DROP FUNCTION wait CASCADE");
            rekey.drain();
            assert!(answer.status < 500, "{n} {is_request_first}: {}", answer.body);
            assert_eq!(traces(&rekey, "1"), [""; 0], "{n} {is_request_first}");
        }
    }
}

#[test]
fn an_erasure_waits_for_a_link_request_to_an_account_that_the_app_has_just_deleted() {
    for private in ["false", "true"] {
        let rekey = Rekey::laravel(&[("REKEY_PRIVATE", private)]).started();
        let holder = hold_at(&rekey, "BEFORE INSERT ON rekey.limits");
        let erase = || {
            rekey.db.sql("DELETE FROM users WHERE id = 1");
            rekey.cli(&["user", "remove", EMAIL, "--id", "1"]).success()
        };
        overtake(&rekey, holder, || rekey.forgot(EMAIL).is(200), erase);
        rekey.drain();
        assert_eq!(traces(&rekey, "1"), [""; 0]);
    }
}
