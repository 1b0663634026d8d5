//! Changing standalone accounts, and upgrading their hashes.

use crate::prelude::*;

#[test]
fn disabling_and_a_new_address_end_all_access_for_good() {
    let rekey = Rekey::with(&[]);
    let update = |arguments: &[&str]| rekey.cli(&[&["user", "update"], arguments].concat());
    let new = "new@example.com";
    for (change, undo) in [
        (&[EMAIL, "--disable"][..], &[EMAIL, "--enable"][..]),
        (&[EMAIL, "--email", new], &[new, "--email", EMAIL]),
    ] {
        let (cookies, token) = (rekey.remembered(), rekey.token(EMAIL));
        update(change).success();
        rekey.sign_in(EMAIL, OLD_PASSWORD).is(422);
        rekey.forgot(EMAIL).refuses("email", UNKNOWN_ACCOUNT);
        update(undo).success();
        assert_eq!(cookies.map(|cookie| rekey.user(&cookie).status), [401; 2]);
        rekey.open(&token).is(410);
    }
    let history = rekey.cli(&["history", EMAIL]).success();
    assert_has(
        &history,
        &["Account disabled (by an operator)", "Account enabled", "Address changed"],
    );

    let [session, _] = rekey.remembered();
    update(&[EMAIL, "--name", "Tessa"]).success();
    assert_eq!(rekey.user(&session).is(200).json()["name"], "Tessa");
    rekey.add("JÖ@Bücher.example");
    assert_has(&update(&[EMAIL, "--email", "jö@xn--bcher-kva.example"]).failure(), &["already"]);
    update(&["no@example.com", "--disable"]).exits(3);
    update(&[EMAIL]).exits(2);
}

#[test]
fn upgrading_a_hash_at_sign_in_is_no_password_change() {
    let mut rekey = Rekey::with(&[NO_THROTTLE]);
    let (cookies, token) = (rekey.remembered(), rekey.token(EMAIL));
    let hash = |rekey: &Rekey| rekey.db.value("SELECT password FROM rekey.users");
    assert_eq!(hash(&rekey), old_hash());
    for cost in ["5", "6"] {
        rekey.restart_with(&[("BCRYPT_ROUNDS", cost)]);
        let first_sign_ins = in_parallel(3, |_| rekey.sign_in(EMAIL, OLD_PASSWORD).is(204));
        assert!(hash(&rekey).starts_with(&format!("$2y$0{cost}$")));
        let new_cookies =
            first_sign_ins.iter().map(|answer| answer.cookie("rekey_session").unwrap());
        assert!(new_cookies.chain(cookies.clone()).all(|cookie| rekey.user(&cookie).status == 200));
        rekey.open(&token).is(200);
    }
    rekey.drain();
    assert_eq!((rekey.smtp.count(), rekey.db.count("rekey.events")), (0, 0));

    rekey.db.sql("UPDATE rekey.users SET password = replace(password, '$2y$', '$2b$')");
    rekey.open(&token).is(410);
    rekey.user(&cookies[0]).is(401);
}

#[test]
fn a_password_that_bcrypt_cannot_hold_keeps_its_hash() {
    let long = "long ".repeat(20);
    let mut rekey = Rekey::with(&[("HASH_DRIVER", "argon2id"), ("ARGON_MEMORY", "64")]);
    rekey.reset(&rekey.token(EMAIL), EMAIL, &long).is(200);
    rekey.restart_with(&[("HASH_DRIVER", "bcrypt"), ("ARGON_MEMORY", "")]);
    for _ in 0..2 {
        rekey.sign_in(EMAIL, &long).is(204);
    }
    assert!(rekey.db.value("SELECT password FROM rekey.users").starts_with("$argon2id$"));
}

#[test]
fn a_hash_is_not_taken_for_a_password_and_the_doctor_counts_unusable_ones() {
    let rekey = Rekey::with(&[]);
    let added = run(
        &mut rekey.command(&["user", "add", "ann@example.com", "--password-stdin"]),
        old_hash(),
    );
    assert_has(&added.failure(), &["a password hash", "rekey user import"]);
    assert_has(&rekey.cli(&["doctor"]).success(), &["can verify every stored hash"]);
    rekey.db.sql(
        "INSERT INTO rekey.users (name, email, password) VALUES
         ('', 'a@example.com', md5('x')), ('', 'b@example.com', '$2y$12$cut'), ('', 'c@example.com', NULL)",
    );
    assert_has(&rekey.cli(&["doctor"]).success(), &["stored hash: 2. The first is a@example.com"]);
}

#[test]
fn the_command_line_the_api_and_the_import_agree_on_who_has_a_password() {
    let rekey = Rekey::prepare(&[]).with_admin_api().started_with_account();
    for (n, hash) in ["", "!", "!abc", "*", "*LK*", &old_hash()].into_iter().enumerate() {
        let expected = json!(hash == old_hash());
        rekey.db.sql(&format!("UPDATE rekey.users SET password = '{hash}' WHERE id = 1"));
        assert_eq!(
            rekey.admin("GET /users/1", Value::Null).json()["has_password"],
            expected,
            "{hash}"
        );
        let file = rekey.file("users.csv", format!("email,password\n{n}@example.com,{hash}"));
        rekey.cli(&["user", "import", &file]).success();
        let listed = rekey.cli(&["user", "list", "--json"]).json();
        assert_eq!(
            [&listed[0]["has_password"], &listed[n + 1]["has_password"]],
            [&expected; 2],
            "{hash}"
        );
    }
}
