//! An import reads what affects who can sign in with certainty, or stops and names the flag that settles it.

use base64::prelude::*;

use super::import::{accounts, import};
use crate::prelude::*;

/// Imports into an empty table, and returns the accounts. `<H>` stands for a hash.
fn imported(rekey: &Rekey, file: &str, flags: &[&str]) -> Vec<String> {
    import(rekey, with_hashes(file), flags).success();
    let accounts = accounts(rekey);
    rekey.db.sql("TRUNCATE rekey.users");
    accounts
}

#[track_caller]
fn stops(rekey: &Rekey, file: &str, flags: &[&str], says: &[&str]) {
    assert_has(&import(rekey, with_hashes(file), flags).failure(), says);
}

fn with_hashes(file: &str) -> String {
    file.replace("<H>", &old_hash())
}

fn with_column(heading: &str, [first, second]: [&str; 2]) -> String {
    format!("email,password,{heading}\na@example.com,<H>,{first}\nb@example.com,<H>,{second}\n")
}

#[test]
fn a_column_that_may_say_who_is_shut_out_stops_the_import() {
    let rekey = Rekey::prepare(&[]);
    for (heading, values) in [
        ("status", ["active", "suspended"]),
        ("status", ["1", "3"]),
        ("user_state", ["Active", "pending"]),
        ("col3", ["ok", "LOCKED_OUT"]),
        ("locked_at", ["", "2024-01-02 03:04:05"]),
        ("discarded_at", ["NULL", "25/03/2019"]),
        ("accountEnabled", ["true", "false"]),
        ("ISLOCKEDOUT", ["0", "1"]),
        ("accountNonLocked", ["false", "false"]),
        ("LockoutEnd", ["", "2999-01-01"]),
        ("block", ["0", "1"]),
        ("ban_reason", ["", "rude"]),
        ("Gesperrt", ["nein", "ja"]),
        ("approved_at", ["2024-01-02", ""]),
    ] {
        let says = [heading, &format!("{:?} (", values[1]), "--disabled-when", "--ignore-column"];
        stops(&rekey, &with_column(heading, values), &[], &says);
    }
    for (heading, values) in [
        ("state", ["CA", "NY"]),
        ("status", ["gold", "silver"]),
        ("user_status", ["0", "0"]),
        ("locked_at", ["", ""]),
        ("locked_until", ["", "2001-01-01"]),
        ("lock_version", ["0", "7"]),
        ("two_factor_enabled", ["true", "false"]),
        ("autoplay_enabled", ["true", "false"]),
        ("last_active_at", ["2024-01-02", ""]),
        ("bank", ["Sparkasse", "Block"]),
        ("subscription_status", ["active", "inactive"]),
    ] {
        let both = ["a@example.com hash", "b@example.com hash"];
        assert_eq!(imported(&rekey, &with_column(heading, values), &[]), both, "{heading}");
    }
}

#[test]
fn flags_say_how_to_read_such_a_column() {
    let rekey = Rekey::prepare(&[]);
    let file = "email,status,locked_at,gone\na@example.com,active,,\nb@example.com,Suspended,,\n\
                c@example.com,banned,,\nd@example.com,pending,2024-01-02,\ne@example.com,active,,x\n";
    let disabled = |flags: &str| {
        let all = imported(&rekey, file, &Vec::from_iter(flags.split(' ')));
        String::from_iter(
            all.iter().filter(|account| account.ends_with("disabled")).map(|account| &account[..1]),
        )
    };
    let both = "--disabled-when=status=suspended --disabled-when=status=banned";
    assert_eq!(
        disabled(&format!("{both} --disabled-column=locked_at --disabled-column=gone")),
        "bcde"
    );
    assert_eq!(disabled("--ignore-column=status --ignore-column=locked_at"), "");
    assert_eq!(
        disabled("--disabled-when=status=banned --ignore-column=status --ignore-column=3"),
        "c"
    );
    stops(
        &rekey,
        file,
        &["--disabled-when=status=suspended", "--ignore-column=3"],
        &["\"banned\" (1)", "\"active\" (2)"],
    );
    stops(&rekey, file, &["--disabled-when=nope=1"], &["no column \"nope\""]);
    let explained = "email,banned,ban_reason\na@example.com,true,rude\nb@example.com,false,";
    assert_eq!(imported(&rekey, explained, &[]), ["a@example.com disabled", "b@example.com"]);
    let words = "email,active\na@example.com,sure\nb@example.com,nope";
    assert_eq!(
        imported(&rekey, words, &["--disabled-when=active=nope"]),
        ["a@example.com", "b@example.com disabled"]
    );
}

#[test]
fn a_live_row_wins_over_a_deleted_one_in_either_order() {
    let rekey = Rekey::prepare(&[]);
    let (deleted, live) = ("1,a@example.com,Old,2020-01-02", "2,A@example.com,New,");
    for rows in [[deleted, live], [live, deleted]] {
        let file =
            format!("id,email,name,deleted_at\n{}\n3,b@example.com,,2020-01-02", rows.join("\n"));
        let report =
            run(&mut rekey.command(&["user", "import", "-", "--json", "--dry-run"]), &file)
                .exits(0)
                .json();
        assert_eq!([&report["imported"], &report["skipped"]], [2, 1]);
        assert_eq!(
            imported(&rekey, &file, &[]),
            ["A@example.com New #2", "b@example.com #3 disabled"]
        );
    }
}

/// One of Keycloak's credentials, with a key of 64 bytes as its older releases make them.
fn keycloak(kind: &str, algorithm: &str, password: &str) -> Value {
    let (mut key, salt) = ([0; 64], b"sixteen bytes...");
    if algorithm == "argon2" {
        let cost = argon2::Params::new(64, 5, 1, None).unwrap();
        argon2::Argon2::from(cost).hash_password_into(password.as_bytes(), salt, &mut key).unwrap();
    } else {
        openssl::pkcs5::pbkdf2_hmac(
            password.as_bytes(),
            salt,
            5,
            openssl::hash::MessageDigest::sha256(),
            &mut key,
        )
        .unwrap();
    }
    let more = json!({"memory": ["64"], "type": ["id"], "version": ["1.3"], "parallelism": ["1"]});
    json!({
        "id": "ee3275b8-870f-449b-90c5-496074689078", "type": kind,
        "secretData": json!({"value": BASE64_STANDARD.encode(key), "salt": BASE64_STANDARD.encode(salt)}).to_string(),
        "credentialData": json!({"hashIterations": 5, "algorithm": algorithm, "additionalParameters": more}).to_string(),
    })
}

#[test]
fn a_hash_is_read_wherever_it_stands_and_signs_in_as_it_did() {
    let rekey = Rekey::prepare(&[]).with_admin_api().started();
    let long = "a passphrase that goes on ".repeat(4);
    let like_rekeys =
        bcrypt::hash_with_result(&long[..72], 4).unwrap().format_for_version(bcrypt::Version::TwoY);
    rekey.admin("POST /users", json!({"email": EMAIL, "password_hash": like_rekeys})).is(201);
    rekey.sign_in(EMAIL, &long).is(204);
    let credentials = |algorithm| {
        [
            keycloak("password-history", algorithm, "former"),
            keycloak("password", algorithm, OLD_PASSWORD),
        ]
    };
    // From the reference implementation's tests of version 1.0.
    let argon2 = "$argon2i$m=256,t=2,p=1$c29tZXNhbHQ$/U3YPXYsSb3q9XxHvc0MLxur+GP960kN9j7emXX8zwY";
    for (n, (mut fields, password)) in [
        (
            json!({"custom_password_hash": {"algorithm": "bcrypt", "hash": {"value": old_hash()}}}),
            OLD_PASSWORD,
        ),
        (
            json!({"user_pass": old_hash(), "user_activation_key": format!("1:{}", old_hash())}),
            OLD_PASSWORD,
        ),
        (json!({"password": "", "legacy": old_hash()}), OLD_PASSWORD),
        (json!({"credentials": credentials("pbkdf2-sha256")}), OLD_PASSWORD),
        (json!({"credentials": credentials("argon2")}), OLD_PASSWORD),
        (json!({"password": bcrypt::hash(&long[..72], 5).unwrap()}), &long),
        (json!({"password": like_rekeys}), &long),
        (json!({"password": argon2}), "password"),
    ]
    .into_iter()
    .enumerate()
    {
        let email = format!("{n}@example.com");
        fields["email"] = json!(email);
        import(&rekey, fields.to_string(), &[]).success();
        rekey.sign_in(&email, "former").is(422);
        for _ in 0..2 {
            rekey.sign_in(&email, password).is(204);
        }
    }
}

#[test]
fn a_hash_that_cannot_be_verified_or_may_not_be_the_passwords_is_never_passed_over() {
    let rekey = Rekey::prepare(&[]);
    let md5 = "5f4dcc3b5aa765d61d8327deb882cf99";
    for (fields, column) in [
        (json!({"user_pass": "$P$BLzQ0p6yE1cVt1qLZ5kq3G9jJ7mN2x."}), "user_pass"),
        (json!({"c7": "$P$BLzQ0p6yE1cVt1qLZ5kq3G9jJ7mN2x."}), "c7"),
        (
            json!({"custom_password_hash": {"algorithm": "md5", "hash": {"value": md5}}}),
            "custom_password_hash.hash.value",
        ),
        (json!({"credentials": [keycloak("password", "pbkdf2", "x")]}), "credentials.0.secretData"),
        (json!({"credentials": [{"type": "password", "value": "hunter2"}]}), "credentials.0.value"),
    ] {
        let file = format!(r#"{{"email": "a@example.com", {}"#, &fields.to_string()[1..]);
        stops(&rekey, &file, &[], &[column, "--drop-unreadable-hashes"]);
        assert_eq!(imported(&rekey, &file, &["--drop-unreadable-hashes"]), ["a@example.com"]);
    }
    stops(
        &rekey,
        "email,crypted_password,salt\na@example.com,<H>,pinch",
        &[],
        &["crypted_password", "--hash-column"],
    );
    let harmless = format!(
        "email,password_digest,remember_digest,avatar_hash,password_changed_at,ref\na@example.com,,<H>,{md5},2024-01-02,{md5}"
    );
    assert_eq!(imported(&rekey, &harmless, &[]), ["a@example.com"]);
}

#[test]
fn the_whole_column_decides_the_order_of_day_and_month() {
    let rekey = Rekey::prepare(&[]);
    let file = |[first, second]: [&str; 2]| {
        format!("email,created_at\na@example.com,{first}\nb@example.com,{second}")
    };
    for (dates, flags, expected) in [
        (["01/02/2019", "25/03/2019"], &[][..], ["2019-02-01", "2019-03-25"]),
        (["01/02/2019", "03/25/2019"], &[], ["2019-01-02", "2019-03-25"]),
        (["25.03.2019", "1.2.2019"], &[], ["2019-03-25", "2019-02-01"]),
        (["25 March 2019", "43549"], &[], ["2019-03-25", "2019-03-25"]),
        (["01/02/2019", "03/04/2019"], &["--date-order=month-first"], ["2019-01-02", "2019-03-04"]),
    ] {
        import(&rekey, file(dates), flags).success();
        assert_eq!(rekey.db.sql("DELETE FROM rekey.users RETURNING created_at::date"), expected);
    }
    stops(&rekey, &file(["01/02/2019", "03/04/2019"]), &[], &["created_at", "--date-order"]);
    stops(&rekey, &file(["25/03/2019", "03/25/2019"]), &[], &["line 3", "created_at"]);
    let bans = "email,banned_until\na@example.com,25/03/2019\nb@example.com,31/12/9999";
    assert_eq!(imported(&rekey, bans, &[]), ["a@example.com", "b@example.com disabled"]);
    stops(
        &rekey,
        "email,banned_until\na@example.com,25 mars 2019",
        &[],
        &["line 2", "banned_until"],
    );
}

#[test]
fn a_time_in_the_year_9999_breaks_nothing() {
    let rekey = Rekey::prepare(&[]).with_admin_api().started();
    let file = "email,created_at,verified_at\na@example.com,9999-12-31 23:59:59,9999-01-01\nb@example.com,9998-06-01,9999-12-30T00:00:00Z";
    assert_has(&import(&rekey, file, &[]).success(), &["in the future: 4"]);
    assert_eq!(
        rekey.db.count("rekey.users WHERE greatest(created_at, email_verified_at) > '2999-01-01'"),
        0
    );
    // As an earlier release has stored them.
    for time in ["9999-12-31 23:59:59", "9999-01-01", "9998-06-01", "0001-01-01"] {
        rekey.db.sql(&format!(
            "UPDATE rekey.users SET created_at = '{time}', email_verified_at = '{time}'"
        ));
        rekey.admin("GET /users", json!({})).is(200).has("b@example.com");
        assert_has(&rekey.cli(&["user", "export"]).success(), &["b@example.com"]);
    }
}

#[test]
fn nested_json_and_other_services_habits_are_read() {
    let rekey = Rekey::prepare(&[]);
    for (file, expected) in [
        (
            r#"{"users": [{"localId": "x", "email": "a@example.com", "disabled": true, "providerUserInfo": [{"email": "z@example.com", "displayName": "Z"}]}]}"#,
            "a@example.com #x disabled",
        ),
        (
            r#"{"realm": "r", "id": "r", "enabled": true, "roles": {"realm": [{"name": "admin"}]}, "smtpServer": {"from": "z@example.com"},
               "users": [{"id": "k", "email": "a@example.com", "firstName": "Ann", "enabled": false, "disableableCredentialTypes": []}], "clients": [{}]}"#,
            "a@example.com Ann #k disabled",
        ),
        (
            r#"[{"model": "auth.user", "pk": 1, "fields": {"password": "<H>", "first_name": "Ann", "email": "a@example.com", "is_active": false, "groups": [1, 2]}}]"#,
            "a@example.com Ann #1 hash disabled",
        ),
        (
            r#"{"_id": {"$oid": "5d"}, "alt_id": "77", "email": "a@example.com"}"#,
            "a@example.com #77",
        ),
        ("_id,alt_id,email\n5d,,a@example.com", "a@example.com #5d"),
        (
            "Id,Email,Name,Email Verified,Hash\n'auth0|1,'a@example.com,'Ann,true,'<H>",
            "a@example.com Ann #auth0|1 hash verified",
        ),
        ("email,name\na@example.com,'t Hooft", "a@example.com 't Hooft"),
        (
            r#"{"id": 123456789012345678901234, "email": "a@example.com"}"#,
            "a@example.com #123456789012345678901234",
        ),
    ] {
        assert_eq!(imported(&rekey, file, &[]), [expected]);
    }
    let two = r#"{"users": [{"email": "a@example.com"}], "former": [{"email": "b@example.com"}]}"#;
    stops(&rekey, two, &[], &["former", "--sheet"]);
    assert_eq!(imported(&rekey, two, &["--sheet=users"]), ["a@example.com"]);
    let boss = r#"[{"email": "a@example.com"}, {"password": "<H>", "manager": {"email": "b@example.com"}}]"#;
    stops(&rekey, boss, &[], &["manager.email", "--email-column"]);
    stops(
        &rekey,
        r#"{"email": "a@example.com", "app_metadata": {"status": ["suspended"]}}"#,
        &[],
        &["app_metadata.status"],
    );

    for file in [
        "id,primary_email_address,verified_email_addresses\n1,,\n2,a@example.com,a@example.com|b@example.com",
        r#"[{"id": 1, "user_email": null}, {"id": 2, "user_email": "a@example.com"}]"#,
        "id,Work email,phone\n1,,+15555550100\n2,a@example.com,",
        r#"{"users": [{"id": 1, "phone": "+15555550100"}, {"id": 2, "email": "a@example.com"}]}"#,
    ] {
        stops(&rekey, file, &[], &["--skip-rows-without-address"]);
        assert_eq!(imported(&rekey, file, &["--skip-rows-without-address"]), ["a@example.com #2"]);
    }
}

#[test]
fn a_row_beyond_the_limits_is_refused() {
    let rekey = Rekey::prepare(&[]);
    let keys = Vec::from_iter((0..20_000).map(|n| format!("\"{n}\": 1"))).join(",");
    for (file, limit) in [
        (format!("title{}\nemail\na@example.com", ",".repeat(100_000)), "16384 columns"),
        (format!("email\n\"{}", format!("\n\"{}\"", ",".repeat(100_000)).repeat(20)), "1 MiB"),
        (format!("{{\"email\": \"a@example.com\", {keys}}}"), "16384 values"),
    ] {
        stops(&rekey, &file, &[], &[limit]);
    }
    let wide = format!("email,{}\na@example.com", "x".repeat(70_000));
    assert_eq!(imported(&rekey, &wide, &[]), ["a@example.com"]);
}
