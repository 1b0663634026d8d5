//! Work whose request has given up, and commits whose answer is lost.

use std::time::Duration;

use crate::prelude::*;
use crate::support::races::{hold_at, wait_until_blocked};
use crate::support::wire::Wire;

fn trigger(rekey: &Rekey, event: &str, body: &str) {
    rekey.db.sql(&format!(
        "CREATE FUNCTION act() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body}; RETURN new; END $$;
         CREATE TRIGGER act {event} EXECUTE FUNCTION act()"
    ));
}

#[test]
fn nothing_commits_after_its_request_has_given_up() {
    let rekey = Rekey::prepare(&[]).with_admin_api().started_with_account();
    let emails = ["changes@example.com", "asks@example.com"];
    emails.iter().for_each(|email| rekey.add(email));
    let (token, cookie) = (
        rekey.token(EMAIL),
        rekey.sign_in(emails[0], OLD_PASSWORD).cookie("rekey_session").unwrap(),
    );
    rekey.drain();
    let state = || {
        rekey.db.sql("SELECT u::text FROM rekey.users u UNION ALL SELECT id::text FROM rekey.audit ORDER BY 1")
    };
    let before = state();

    // It waits without a lock, so that no lock time-out ends the work.
    trigger(
        &rekey,
        "AFTER INSERT ON rekey.audit",
        "WHILE NOT EXISTS (SELECT FROM public.go) LOOP PERFORM pg_sleep(0.05); END LOOP",
    );
    rekey.db.sql("CREATE TABLE public.go ()");
    let change = json!({"current_password": OLD_PASSWORD, "password": NEW_PASSWORD, "password_confirmation": NEW_PASSWORD});
    in_parallel(4, |n| {
        let answer = match n {
            0 => rekey.reset(&token, EMAIL, NEW_PASSWORD),
            1 => rekey.send("PUT", "/password", &[JSON, ("cookie", &cookie)], change.to_string()),
            2 => rekey.admin("POST /users", json!({"email": "new@example.com"})),
            _ => rekey.forgot(emails[1]),
        };
        answer.is(503).lacks("could not confirm")
    });
    rekey.db.sql("INSERT INTO public.go DEFAULT VALUES");
    // Dropping it waits for every transaction that has run it.
    rekey.db.sql("DROP TRIGGER act ON rekey.audit");
    assert_eq!(state(), before);
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
}

#[test]
fn a_commit_whose_answer_is_lost_is_reported_as_unknown() {
    let mut rekey = Rekey::prepare(&[]);
    let wire = Wire::to(rekey.db.cluster.port, Duration::ZERO);
    rekey.set(&[(
        "DATABASE_URL",
        &format!("postgres://rekey@127.0.0.1:{}/{}", wire.port, rekey.db.name),
    )]);
    let rekey = rekey.started_with_account();
    let token = rekey.token(EMAIL);
    let holder = hold_at(&rekey, "AFTER DELETE ON rekey.users");
    rekey.db.sql(
        "CREATE CONSTRAINT TRIGGER at_commit AFTER UPDATE OF password ON rekey.users INITIALLY DEFERRED
         FOR EACH ROW EXECUTE FUNCTION wait()",
    );
    std::thread::scope(|scope| {
        let reset = scope.spawn(|| rekey.reset(&token, EMAIL, NEW_PASSWORD));
        wait_until_blocked(&rekey, 1);
        wire.cut();
        drop(holder);
        reset.join().unwrap().is(503).has("could not confirm");
    });
    wait_until("the commit", || rekey.open(&token).body.contains("already saved"));
}

#[test]
fn a_change_whose_session_cannot_be_stored_changes_nothing() {
    let rekey = Rekey::with(&[]);
    let [cookie, _] = rekey.remembered();
    trigger(&rekey, "BEFORE INSERT ON rekey.sessions", "RAISE 'no room'");
    let change = json!({"current_password": OLD_PASSWORD, "password": NEW_PASSWORD, "password_confirmation": NEW_PASSWORD});
    rekey.send("PUT", "/password", &[JSON, ("cookie", &cookie)], change.to_string()).is(503);
    assert_eq!(rekey.db.value("SELECT password FROM rekey.users"), old_hash());
    rekey.user(&cookie).is(200);
}
