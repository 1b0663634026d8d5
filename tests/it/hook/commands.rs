//! A hook that is a command, and the commands that call a hook.

use super::{has_password, hooked, skip_the_wait};
use crate::prelude::*;
use crate::support::hooked_app::Behaviour::*;
use crate::support::postgres::POSTGRES;
use crate::support::sql_login::{login, rehearse, shop};

/// Sets the password in `sql_login`'s shop. It notes what it was started with, and then runs `then`.
fn shop_with_hook(then: &str) -> Rekey {
    let mut rekey = shop();
    let script = format!(
        r#"cat /proc/$$/cmdline /proc/$$/environ >> seen; CALL=$(cat); echo "$CALL" >&2
        sql() {{ printf '%s\n' "WITH d AS (SELECT :'call'::jsonb->'data' AS d) $1" | '{}' -Xq -v "call=$CALL" {}; }}
        set_it() {{ sql "UPDATE public.people SET hash = public.crypt(d->>'password', public.gen_salt('bf', 4)) FROM d WHERE id::text = d->>'id'"; }}
        sign_out() {{ sql "DELETE FROM public.badges USING d WHERE holder::text = d->>'id'"; }}
        {then}"#,
        POSTGRES.program("psql").display(),
        rekey.db.url()
    );
    rekey.file("hook.sh", script);
    rekey.set(&[("REKEY_PASSWORD_HOOK_COMMAND", "sh hook.sh")]);
    skip_the_wait(&rekey);
    rekey
}

#[test]
fn a_command_answers_by_its_exit_code_and_gets_the_password_only_on_standard_input() {
    let mut rekey = shop_with_hook(". ./then.sh").started();
    let token = rekey.token(EMAIL);
    let reset = |rekey: &Rekey, then| {
        rekey.file("then.sh", then);
        rekey.reset(&token, EMAIL, NEW_PASSWORD)
    };
    reset(&rekey, "echo Too plain.; exit 65").refuses("password", "Too plain.");
    reset(&rekey, "sleep 3 & echo Held open.; exit 65").refuses("password", "Held open.");
    reset(&rekey, "exit 65").is(422).has("was not accepted");
    reset(&rekey, "exit 1").is(503);
    reset(&rekey, "exit 0").is(503);
    rekey.restart_with(&[("REKEY_PASSWORD_HOOK_TIMEOUT", "1s")]);
    reset(&rekey, "sleep 600").is(503);
    rekey.restart_with(&[("REKEY_PASSWORD_HOOK_TIMEOUT", "50s")]);
    reset(&rekey, "set_it").is(200);

    assert_eq!(
        rekey.db.sql("SELECT (strikes, is_verified)::text FROM people WHERE id = 1"),
        ["(2,f)"]
    );
    let seen = std::fs::read_to_string(rekey.dir.path().join("seen")).unwrap();
    assert!(!(seen + &rekey.log() + &rekey.db.dump(&[])).contains(NEW_PASSWORD));
}

#[test]
fn a_rehearsal_goes_through_the_hook_and_back() {
    let signs_in = |rekey: &Rekey| {
        rekey.db.value(&format!("SELECT sign_in('{EMAIL}', '{OLD_PASSWORD}') IS NOT NULL")) == "t"
    };
    let rekey = shop_with_hook("set_it; sign_out");
    assert_has(&rehearse(&rekey, &[]).exits(0).stderr, &["you need a reset link"]);
    assert!(signs_in(&rekey));
    assert_eq!(
        rekey.db.count("rekey.outbox")
            + rekey.db.count("rekey.events")
            + rekey.db.count("rekey.hook_calls"),
        0
    );
    assert_has(&rekey.cli(&["rehearse", EMAIL, "--put-back"]).failure(), &["send-link"]);

    for (then, expected) in [
        ("set_it", "The hook left the session alive"),
        ("exit 0", "the stored hash did not change"),
        ("echo No.; exit 65", "refused the password: No."),
        ("set_it; test -e once || { touch once; exit 1; }", "exit status: 1"),
    ] {
        let rekey = shop_with_hook(then);
        let failed = rehearse(&rekey, &[]).exits(1);
        assert_has(&(failed.stdout + &failed.stderr), &[expected]);
        assert!(signs_in(&rekey), "{then}");
    }
    let with_history = shop_with_hook("test -e once && exit 65; touch once; set_it; sign_out");
    assert_has(
        &rehearse(&with_history, &[]).failure(),
        &["THE PASSWORD IS NOT PUT BACK", "send-link"],
    );
}

#[test]
fn a_rehearsal_names_the_unicode_form_and_then_vouches_for_the_sign_out() {
    let mut rekey = shop_with_hook("set_it; sign_out");
    let login = login("INSERT INTO badges VALUES (t, u.id)", "badges WHERE code = t");
    rekey.db.sql(&login.replace("crypt(typed,", "crypt(normalize(typed, NFC),"));
    let failed = rehearse(&rekey, &[]).exits(1);
    assert_has(&(failed.stdout + &failed.stderr), &["REKEY_UNICODE_FORM=nfc"]);

    rekey.set(&[("REKEY_UNICODE_FORM", "nfc")]);
    rehearse(&rekey, &[]).exits(0);
    rekey.cli(&["force-reset", EMAIL, "--yes"]).success();
    let rekey = rekey.started();
    let (mail, typed) = (rekey.smtp.link_mail(), "cafe\u{301} plum tractor");
    assert_has(&mail.text(), &["signed you out"]);
    rekey.reset(&mail.token(), EMAIL, typed).is(200);
    assert_eq!(rekey.db.value(&format!("SELECT sign_in('{EMAIL}', '{typed}') IS NOT NULL")), "t");
}

#[test]
fn force_reset_lists_the_hooks_failures_and_goes_on_where_it_stopped() {
    let (rekey, app) = hooked(4, &[("REKEY_BULK_RATE", "1000/s")]);
    rekey.db.sql(
        "UPDATE members SET password = NULL WHERE id = 4;
         CREATE RULE stuck AS ON UPDATE TO members WHERE old.id = 2 DO INSTEAD NOTHING",
    );
    let report = rekey.cli(&["force-reset", "--all", "--yes", "--json"]).exits(1).json();
    assert_eq!(
        [&report["forced"], &report["without_password"], &report["failed"][0]["id"]],
        [&json!(2), &json!(1), &json!("2")]
    );
    rekey.db.sql(
        "DROP RULE stuck ON members; UPDATE rekey.hook_calls SET may_land_until = now() + '1s'",
    );
    assert_has(
        &rekey.cli(&["force-reset", "--all", "--yes"]).success(),
        &["Forced now: 1", "NOT signed out: 1"],
    );

    let calls = app.calls();
    assert_eq!(
        Vec::from_iter(calls.iter().map(|call| call["id"].as_str().unwrap())),
        ["1", "2", "3", "2"]
    );
    assert!(
        calls.iter().all(|call| call["reason"] == "forced")
            && calls[0]["password"] != calls[1]["password"]
    );
    assert!(!has_password(&rekey, EMAIL, OLD_PASSWORD));
    let rekey = rekey.with_admin_api().started();
    rekey.drain();
    let mails = rekey.smtp.take_all();
    assert_eq!(mails.len(), 3);
    assert!(!mails[0].text().contains("signed you out"));
    rekey.reset(&mails[0].token(), &mails[0].to, NEW_PASSWORD).is(200);

    rekey.admin("POST /users/1/force-reset", Value::Null).is(202);
    rekey.admin("POST /users/4/force-reset", Value::Null).is(409);
    app.set(Down);
    rekey.admin("POST /users/1/force-reset", Value::Null).is(503);
}

#[test]
fn force_reset_stops_when_the_hook_is_down() {
    let (rekey, app) = hooked(50, &[("REKEY_BULK_RATE", "1000/s")]);
    app.set(Down);
    assert_has(
        &rekey.cli(&["force-reset", "--all", "--yes"]).failure(),
        &["20 times in a row", "again"],
    );
    assert_eq!((app.calls().len(), rekey.db.count("rekey.outbox")), (20, 0));
}
