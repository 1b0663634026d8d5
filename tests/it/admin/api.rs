//! The admin API.

use std::process::Command;

use crate::prelude::*;
use crate::support::admin_api::ADMIN_TOKEN;
use crate::support::races::{blocked, hold_at, wait_until_blocked};
use crate::support::scenarios::{ENDLESS_HASHING, saturate_hashers, unknown_credentials};

const NONE: Value = Value::Null;

fn standalone() -> Rekey {
    Rekey::prepare(&[NO_THROTTLE]).with_admin_api().started_with_account()
}

#[test]
fn it_needs_a_long_token_takes_any_listed_one_and_limits_guesses() {
    let mut rekey = Rekey::prepare(&[]).with_admin_api();
    for token in ["", ",", &ADMIN_TOKEN[1..], &format!("{ADMIN_TOKEN},short")] {
        rekey.set(&[("REKEY_ADMIN_TOKEN", token)]);
        let refusal = rekey.cli(&["serve"]).failure();
        assert!(refusal.contains("REKEY_ADMIN_TOKEN") && !refusal.contains("abcdef"), "{refusal}");
    }
    let other = "x".repeat(32);
    rekey.set(&[("REKEY_ADMIN_TOKEN", &format!("{other}, {ADMIN_TOKEN}"))]);
    rekey.start();
    let with = |token: &str| {
        http::send(
            "GET",
            &rekey.admin_url("/users"),
            &[("authorization", &format!("Bearer {token}"))],
            "",
        )
        .unwrap()
    };
    assert_eq!(count_of(&in_parallel(20, |n| with([ADMIN_TOKEN, &other][n % 2])), 200), 20);
    rekey.send("GET", "/users", &[("authorization", &format!("Bearer {ADMIN_TOKEN}"))], "").is(404);
    let anonymous = http::send("GET", &rekey.admin_url("/openapi.json"), &[], "").unwrap().is(401);
    assert_eq!(
        (anonymous.header("www-authenticate"), anonymous.json()),
        ("Bearer", json!({"message": "Unauthenticated."}))
    );

    assert_eq!(count_of(&in_parallel(20, |_| with(&ADMIN_TOKEN[1..])), 401), 10);
    assert!(!with(ADMIN_TOKEN).is(429).header("retry-after").is_empty());
    assert!(!rekey.log().contains(&ADMIN_TOKEN[1..]));
}

#[test]
fn an_account_is_created_found_changed_and_removed() {
    let rekey = standalone();
    let fields = json!({"email": "Jö@example.com", "name": "Jo", "external_id": 7, "email_verified": true, "password": NEW_PASSWORD});
    let user = rekey.admin("POST /users", fields).is(201).json();
    let time = &user["created_at"];
    assert_eq!(
        user,
        json!({
            "id": "2", "external_id": "7", "email": "Jö@example.com", "name": "Jo", "email_verified_at": user["email_verified_at"].as_str().unwrap(),
            "disabled": false, "has_password": true, "created_at": time.as_str().unwrap(), "updated_at": time,
        })
    );
    assert_eq!(rekey.admin("GET /users/2", NONE).json(), user);
    for query in ["email=j%C3%96@example.com", "external_id=7", "after=1"] {
        assert_eq!(
            rekey.admin(&format!("GET /users?{query}"), NONE).json(),
            json!({"data": [user], "next": null})
        );
    }
    assert_eq!(
        rekey.admin(&format!("GET /users?external_id=7&email={EMAIL}"), NONE).json()["data"],
        json!([])
    );
    assert_eq!(rekey.admin("GET /users?limit=1", NONE).json()["next"], "1");

    let session = rekey.sign_in("Jö@example.com", NEW_PASSWORD).cookie("rekey_session").unwrap();
    let changed = rekey
        .admin("PATCH /users/2", json!({"email": "new@example.com", "name": "", "disabled": true}))
        .is(200)
        .json();
    assert_eq!(
        [&changed["name"], &changed["disabled"], &changed["email_verified_at"]],
        [&json!(""), &json!(true), &NONE]
    );
    rekey.user(&session).is(401);
    rekey.admin("POST /users/2/send-link", NONE).is(409).has("disabled");
    let history = rekey.cli(&["history", "new@example.com"]).success();
    assert_eq!(history.matches("(by the admin API, from 127.0.0.1)").count(), 4, "{history}");

    rekey.admin("DELETE /users/2", NONE).is(204);
    assert!(!rekey.db.dump(&[]).contains("new@example.com"));
    assert_eq!(rekey.db.sql("SELECT action || account_id FROM rekey.audit"), ["removed"]);
    for request in [
        "GET /users/2",
        "DELETE /users/2",
        "POST /users/x/send-link",
        "POST /users/%00/force-reset",
        "GET /nowhere",
    ] {
        assert!(rekey.admin(request, NONE).is(404).json()["message"].is_string());
    }
    assert_eq!(rekey.admin("PUT /users/1", NONE).is(405).header("allow"), "GET, PATCH, DELETE");
}

#[test]
fn nothing_wrong_is_ignored_or_stored() {
    let rekey = standalone();
    rekey
        .admin(
            "POST /users",
            json!({"email": "b@example.com", "external_id": "b", "password_hash": old_hash()}),
        )
        .is(201);
    let before = rekey.db.sql("SELECT users::text FROM rekey.users");
    let new = |mut fields: Value| {
        fields["email"] = json!("a@example.com");
        rekey.admin("POST /users", fields)
    };
    rekey.admin("POST /users", json!({})).refuses("email", "The email field is required.");
    new(json!({"password": "short"}))
        .refuses("password", "The password field must be at least 8 characters.");
    new(json!({"email_verified": "yes"}))
        .refuses("email_verified", "The email_verified field must be a boolean.");
    new(json!({"name": "\0"})).refuses("name", "The name field must not contain a NUL character.");
    new(json!({"external_id": []}))
        .refuses("external_id", "The external_id field must be a string or an integer.");
    for fields in [
        json!({"password": ""}),
        json!({"password": old_hash()}),
        json!({"password_hash": "plain text"}),
        json!({"password_hash": old_hash(), "password": NEW_PASSWORD}),
    ] {
        new(fields).is(422).lacks("$2y$").lacks("plain text");
    }
    new(json!({"external_id": "b"})).is(409);
    rekey.admin("POST /users", json!({"email": "Ｔ@example.com"})).is(409);
    rekey.admin("PATCH /users/1", json!({"email": "B@example.com", "name": "x"})).is(409);
    rekey
        .admin("PATCH /users/1", json!({"password": NEW_PASSWORD}))
        .refuses("password", "The password field is not allowed.");
    rekey.admin("PATCH /users/1", json!("disabled")).is(422);
    for query in ["mail=a@example.com", "email=", "limit=0", "after=x"] {
        rekey.admin(&format!("GET /users?{query}"), NONE).is(422);
    }
    assert_eq!(rekey.db.sql("SELECT users::text FROM rekey.users"), before);

    let spellings = ["ab@example.com", "AB@example.com", "ａｂ@example.com"];
    let racing = in_parallel(9, |n| rekey.admin("POST /users", json!({"email": spellings[n % 3]})));
    assert_eq!((count_of(&racing, 201), count_of(&racing, 409)), (1, 8));
}

#[test]
fn check_password_opens_no_session_and_limits_each_address() {
    let rekey = standalone();
    let check = |email, password| {
        rekey.admin("POST /check-password", json!({"email": email, "password": password}))
    };
    let right = check(EMAIL, OLD_PASSWORD).is(200);
    assert_eq!(
        (&right.json()["id"], right.header("set-cookie"), rekey.db.count("rekey.sessions")),
        (&json!("1"), "", 0)
    );
    for email in [EMAIL, "no@example.com"] {
        for _ in 0..5 {
            check(email, "a wrong guess")
                .refuses("email", "These credentials do not match our records.");
        }
        check(email, OLD_PASSWORD).is(422).has("Too many login attempts");
    }
    rekey.add("other@example.com");
    check("other@example.com", OLD_PASSWORD).is(200);
    rekey.admin("PATCH /users/2", json!({"disabled": true})).is(200);
    check("other@example.com", OLD_PASSWORD).is(422);
}

#[test]
fn on_an_apps_table_it_finds_mails_and_forces_and_does_nothing_else() {
    let rekey = Rekey::laravel(&[]).with_admin_api().started();
    rekey.db.sql(
        "INSERT INTO sessions VALUES ('s', 1, NULL, NULL, '', 0), ('o', 2, NULL, NULL, '', 0)",
    );
    assert_eq!(
        rekey.admin(&format!("GET /users?email={EMAIL}"), NONE).json()["data"][0],
        rekey.admin("GET /users/1", NONE).json()
    );
    for (request, status) in [
        ("GET /users", 422),
        ("POST /users", 405),
        ("PATCH /users/1", 405),
        ("DELETE /users/1", 405),
        ("POST /check-password", 404),
    ] {
        rekey.admin(request, json!({"email": EMAIL})).is(status);
    }
    assert_eq!(
        rekey.admin("GET /openapi.json", NONE).json()["paths"].as_object().unwrap().len(),
        4
    );

    rekey.admin("POST /users/1/send-link", NONE).is(202);
    let earlier = rekey.smtp.link_mail().token();
    rekey.admin("POST /users/1/force-reset", NONE).is(202);
    rekey.open(&earlier).is(410);
    assert_eq!(
        rekey.db.sql(&format!("SELECT id FROM users WHERE password = '{}'", old_hash())),
        ["2"]
    );
    assert_eq!(rekey.db.sql("SELECT id FROM sessions"), ["o"]);
    rekey.reset(&rekey.smtp.link_mail().token(), EMAIL, NEW_PASSWORD).is(200);
    assert_has(&rekey.cli(&["history", EMAIL]).success(), &["Reset forced (by the admin API"]);
}

#[test]
fn schemathesis_finds_nothing_in_the_admin_api() {
    let rekey = standalone();
    rekey.add_many(20);
    let mut schemathesis = Command::new(tools("tests/tools").join("venv/bin/schemathesis"));
    schemathesis
        .current_dir(rekey.dir.path())
        .arg("--config-file")
        .arg(project("tests/tools/schemathesis.toml"));
    schemathesis.args([
        "run",
        &rekey.admin_url("/openapi.json"),
        "--seed",
        "1",
        "--max-examples",
        "30",
    ]);
    // Its wrong tokens would run into the limit, which has a test of its own.
    schemathesis.args([
        "--exclude-checks",
        "ignored_auth",
        "-H",
        &format!("Authorization: Bearer {ADMIN_TOKEN}"),
    ]);
    run(&mut schemathesis, "").success();
}

#[test]
fn admin_work_that_waits_keeps_nobody_from_signing_in() {
    let rekey = Rekey::prepare(&[("REKEY_DB_POOL", "4")]).with_admin_api().started_with_account();
    rekey.add("other@example.com");
    let [session, _] = rekey.remembered();
    let beside = |request: &str, body: &(dyn Fn(usize) -> Value + Sync), meanwhile: &dyn Fn()| {
        std::thread::scope(|scope| {
            let waiting = scope.spawn(|| in_parallel(8, |n| rekey.admin(request, body(n))));
            while !waiting.is_finished() {
                rekey.user(&session).is(200);
                rekey
                    .admin(
                        "POST /check-password",
                        json!({"email": EMAIL, "password": OLD_PASSWORD}),
                    )
                    .is(200);
                meanwhile();
            }
            assert_eq!(count_of(&waiting.join().unwrap(), 503), 8);
        });
    };

    let holder = hold_at(&rekey, "AFTER INSERT ON rekey.users");
    // The import's own wait must not time out.
    rekey.db.sql("ALTER FUNCTION wait SET lock_timeout = 0");
    let file = rekey.file("users.csv", "new@example.com");
    std::thread::scope(|scope| {
        let import = scope.spawn(|| rekey.cli(&["user", "import", &file]));
        wait_until_blocked(&rekey, 1);
        let only_the_import_waits = || assert_eq!(blocked(&rekey), 1);
        beside(
            "POST /users",
            &|n| json!({"email": format!("{n}@example.com")}),
            &only_the_import_waits,
        );
        drop(holder);
        import.join().unwrap().success();
    });
    rekey.admin("POST /users", json!({"email": "0@example.com"})).is(201);

    let mut holder = rekey.db.connect();
    holder.batch_execute("BEGIN; SELECT FROM rekey.users WHERE id = 2 FOR UPDATE").unwrap();
    beside("PATCH /users/2", &|_| json!({"name": "Bo"}), &|| assert!(blocked(&rekey) <= 3));
}

#[test]
fn only_a_wrong_password_uses_up_the_allowance() {
    let check = |rekey: &Rekey, password: &str| {
        rekey.admin("POST /check-password", json!({"email": EMAIL, "password": password}))
    };
    // The hash is slow, so that the calls overlap.
    let rekey = Rekey::prepare(&[("BCRYPT_ROUNDS", "9")]).with_admin_api().started_with_account();
    check(&rekey, OLD_PASSWORD).is(200);
    assert_eq!(count_of(&in_parallel(10, |_| check(&rekey, OLD_PASSWORD)), 200), 10);

    let mut overloaded = rekey.twin().with_admin_api();
    overloaded.set(ENDLESS_HASHING);
    overloaded.start();
    saturate_hashers(&overloaded, "/login", unknown_credentials());
    (0..6).for_each(|_| drop(check(&overloaded, OLD_PASSWORD).is(503)));

    let guesses = in_parallel(10, |_| check(&rekey, "a wrong guess"));
    assert_eq!(guesses.iter().filter(|guess| guess.body.contains("do not match")).count(), 5);
    check(&rekey, OLD_PASSWORD).is(422).has("Too many login attempts");
}
