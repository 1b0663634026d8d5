//! `rekey user import`

use std::process::Command;

use crate::prelude::*;
use crate::support::Finished;

pub fn import(rekey: &Rekey, file: impl AsRef<[u8]>, flags: &[&str]) -> Finished {
    rekey.cli(&[&["user", "import", &rekey.file("users", file)], flags].concat())
}

/// Each account's address, name, external id, and what is true of it.
pub fn accounts(rekey: &Rekey) -> Vec<String> {
    rekey.db.sql(
        "SELECT concat_ws(' ', email, nullif(name, ''), '#' || external_id, CASE WHEN password <> '' THEN 'hash' END,
             CASE WHEN email_verified_at IS NOT NULL THEN 'verified' END, CASE WHEN disabled_at IS NOT NULL THEN 'disabled' END)
         FROM rekey.users ORDER BY id",
    )
}

#[test]
fn other_services_exports_work_as_they_are() {
    let auth0 = r#"{"_id":{"$oid":"5dea9f9c"},"email_verified":true,"email":"a@example.com","passwordHash":"HASH","password_set_date":{"$date":"2019-12-06T18:36:12.412Z"},"tenant":"t"}
        {"_id":{"$oid":"5dea9f9d"},"identifiers":[{"type":"username","value":"b"},{"type":"email","value":"b@example.com","verified":true}],"passwordHash":"HASH"}"#;
    let supabase = "instance_id,id,email,encrypted_password,email_confirmed_at,email_change,raw_user_meta_data,banned_until,deleted_at\n\
        0,7c9e6679,a@example.com,HASH,2024-01-02 03:04:05.123456+00,,\"{\"\"a\"\": 1, \"\"b\"\": 2}\",2001-01-01 00:00:00+00,null\n\
        0,7c9e667a,b@example.com,,null,c@example.com,{},2999-01-01 00:00:00+00,null\n";
    let django = "id,password,last_login,username,first_name,last_name,email,is_active,date_joined\n\
        1,HASH,,ann,Ann,Lee,a@example.com,t,2020-01-02 03:04:05+00\n2,!x7Yq,,bo,Bo,,b@example.com,f,2020-01-02 03:04:05+00\n";
    let laravel = "id,name,email,email_verified_at,password,remember_token,deleted_at\n\
        1,Ann Lee,a@example.com,2024-01-02 03:04:05,HASH,x,\n2,Bo,b@example.com,,HASH,,2024-01-02 03:04:05\n";
    let array = r#"[{"id":1,"email":"a@example.com"},{"id":2,"email":"b@example.com","name":"Bo","password_hash":"HASH"}]"#;
    for (file, expected) in [
        (auth0, ["a@example.com #5dea9f9c hash verified", "b@example.com #5dea9f9d hash verified"]),
        (supabase, ["a@example.com #7c9e6679 hash verified", "b@example.com #7c9e667a disabled"]),
        (django, ["a@example.com Ann Lee #1 hash", "b@example.com Bo #2 disabled"]),
        (laravel, ["a@example.com Ann Lee #1 hash verified", "b@example.com Bo #2 hash disabled"]),
        (array, ["a@example.com #1", "b@example.com Bo #2 hash"]),
    ] {
        let rekey = Rekey::prepare(&[]);
        import(&rekey, file.replace("HASH", &old_hash()), &[]).success();
        assert_eq!(accounts(&rekey), expected);
    }
}

#[test]
fn files_as_people_save_them_give_the_same_accounts() {
    let rekey = Rekey::prepare(&[]);
    let tabbed = "Name\tE-Mail\tActive\r\nZoë\tz@example.com\tTRUE\r\n";
    let utf16 =
        Vec::from_iter(format!("\u{FEFF}{tabbed}").encode_utf16().flat_map(u16::to_le_bytes));
    let files: [&[u8]; 7] = [
        &utf16,
        b"sep=;\rOur users;;\r\rName;Email Address;Enabled\rZo\xEB; z@example.com ;WAHR\r;;\rTotal;1;\r\x1A",
        "\u{FEFF}name,Work Email\nname,Work Email\n\"Zoë\",'z@example.com".as_bytes(),
        " name |     email\n------+------\n Zoë  | z@example.com\n(1 row)\n".as_bytes(),
        "\u{FEFF}[\n  {\n    \"name\": \"Zoë\",\n    \"email\": \"z@example.com\"\n  }\n]\n".as_bytes(),
        "# made by admin@example.com\nfirst name,email\nZoë,z@example.com,,\n".as_bytes(),
        "email,name\nz@example.com,Zoë\nZ@Example.com,Twin\n".as_bytes(),
    ];
    for file in files {
        import(&rekey, file, &[]).success();
        assert_eq!(accounts(&rekey), ["z@example.com Zoë"], "{}", String::from_utf8_lossy(file));
        rekey.db.sql("TRUNCATE rekey.users");
    }

    let mut python = Command::new(tools("tests/tools").join("venv/bin/python"));
    run(python.arg(project("tests/tools/make_workbooks.py")).current_dir(rekey.dir.path()), "")
        .success();
    for workbook in ["list.xlsx", "list.ods"] {
        rekey.cli(&["user", "import", workbook]).success();
        assert_eq!(accounts(&rekey), ["t@example.com #1"]);
        rekey.db.sql("TRUNCATE rekey.users");
    }
    assert_has(
        &rekey.cli(&["user", "import", "formula.xlsx"]).failure(),
        &["line 3", "no saved value"],
    );
    assert_has(&rekey.cli(&["user", "import", "two-sheets.xlsx"]).failure(), &["--sheet"]);
}

#[test]
fn every_recorded_hash_format_signs_in_and_is_upgraded() {
    let recorded: Vec<Value> =
        serde_json::from_str(&read("tests/fixtures/apps/hashes.json")).unwrap();
    let needs_a_secret = |case: &Value| {
        ["pepper", "flask"].iter().any(|word| case["format"].as_str().unwrap().contains(word))
    };
    let cases = Vec::from_iter(
        recorded
            .iter()
            .filter(|case| !needs_a_secret(case) && case["password"].as_str().unwrap().is_ascii()),
    );
    assert!(cases.len() >= 10);
    let email = |n| format!("{n}@example.com");
    let rows =
        cases.iter().enumerate().map(|(n, case)| json!({"email": email(n), "hash": case["hash"]}));
    let rekey = Rekey::prepare(&[]);
    import(&rekey, Value::from_iter(rows).to_string(), &[]).success();
    assert!(
        rekey
            .db
            .sql("SELECT password FROM rekey.users ORDER BY id")
            .iter()
            .eq(cases.iter().map(|case| &case["hash"]))
    );

    let rekey = rekey.started();
    for (n, case) in cases.iter().enumerate() {
        for _ in 0..2 {
            rekey.sign_in(&email(n), case["password"].as_str().unwrap()).is(204);
        }
    }
    assert_eq!(rekey.db.count("rekey.users WHERE password LIKE '$2y$04$%'"), cases.len());
}

#[test]
fn a_bad_row_stops_everything_by_its_line_and_no_password_is_shown() {
    let rekey = Rekey::with(&[]);
    let good = "email,name,password,active,id\r\n\r\na@example.com,\"two\r\nlines\",,t,1\r\n";
    for (row, problem) in [
        ("b@example.com,B,hunter2-secret,t", "no hash that Rekey can verify"),
        (&format!("b@example.com,B,{},t", old_hash().replace("$04$", "$31$")), "no hash"),
        ("hunter2-secret,B,,t", "no email address"),
        ("hunter2@@secret,B,,t", "no valid email address"),
        ("b@example.com,B,,hunter2-secret", "neither yes or no"),
        ("b@example.com,B,,", "neither yes or no"),
        ("b@example.com,Doe, Bo,,t,2", "more cells"),
        ("b@example.com,B,,t,1", "same id"),
        (&format!("b@example.com,{},,t", "x".repeat(256)), "255 characters"),
        ("b@example.com,\"open,,t\r\nc@example.com,C,,t,3", "a quote opens"),
        ("b@example.com,\"open,,t\r\nc@example.com,C,,t,3\r\nd@example.com,\",,t", "a quote opens"),
    ] {
        let failed = import(&rekey, format!("{good}{row}"), &[]).exits(1);
        assert_has(&failed.stderr, &["line 5: ", problem]);
        assert!(!(failed.stdout + &failed.stderr).contains("hunter2"));
    }
    for (file, problem) in [
        ("{\"email\":\"a@example.com\"}\n{\"email\":\"b@example.com\",}", "line 2: "),
        ("[{\"email\":\"a@example.com\"},\n", "ends before its array"),
        ("{\"email\":\"a@example.com\"}\n\n{\"mail2\":1}", "line 3: "),
        ("email,password,password_hash\na@example.com,,", "--hash-column"),
        (&format!("email,old_pw\na@example.com,{}", old_hash()), "--hash-column"),
        ("Work mail,Home mail\na@example.com,b@example.com", "--email-column"),
        ("a@@example.com\nb@example.com", "line 1: "),
        ("", "no email address"),
    ] {
        assert_has(&import(&rekey, file, &[]).failure(), &[problem]);
    }
    assert_eq!(rekey.db.count("rekey.users"), 1);

    let report = import(
        &rekey,
        format!("{good}b@example.com,B,hunter2-secret,t"),
        &["--drop-unreadable-hashes", "--json"],
    );
    assert_eq!(report.exits(0).json()["dropped_hash_lines"], json!([5]));
    assert_eq!(accounts(&rekey)[2], "b@example.com B");
    assert!(!rekey.db.dump(&[]).contains("hunter2"));
}

#[test]
fn flags_choose_the_columns_and_a_dry_run_writes_nothing() {
    let rekey = Rekey::prepare(&[]);
    let file = format!("7\tAnn\ta@example.com\t{}\t\\N\n", old_hash());
    assert_has(&import(&rekey, &file, &[]).failure(), &["--email-column"]);
    let flags = [
        "--id-column=1",
        "--name-column=2",
        "--email-column=3",
        "--hash-column=4",
        "--verified-column=5",
    ];
    assert_has(
        &import(&rekey, &file, &[&flags[..], &["--dry-run"]].concat()).success(),
        &["Would import: 1"],
    );
    assert_eq!(rekey.db.count("pg_namespace WHERE nspname = 'rekey'"), 0);
    import(&rekey, &file, &flags).success();
    assert_eq!(accounts(&rekey), ["a@example.com Ann #7 hash"]);

    let pandas =
        import(&rekey, "id,email,verified\n8.0,c@example.com,2024-01-02 03:04 CST", &[]).success();
    assert_has(&pandas, &["that cannot be read"]);
    assert_eq!(accounts(&rekey)[1], "c@example.com #8 verified");

    let file = "id,login,email,gone,note\n7,b@example.com,other@example.com,yes,x";
    let flags = ["--email-column=Login", "--disabled-column=gone", "--id-column=off", "--json"];
    let report = import(&rekey, file, &flags).exits(0).json();
    assert_eq!(report["columns"], json!({"email": ["login"], "disabled": ["gone"]}));
    assert_eq!(report["ignored_columns"], json!(["email", "id", "note"]));
    assert_eq!(accounts(&rekey)[2], "b@example.com disabled");
    assert_has(&import(&rekey, file, &["--name-column=nope"]).failure(), &["no column \"nope\""]);
    assert_has(&Rekey::laravel(&[]).cli(&["user", "import", "-"]).failure(), &["attached"]);
}

#[test]
fn an_existing_account_is_skipped_in_any_spelling_and_never_changed() {
    let rekey = Rekey::with(&[]);
    import(&rekey, "id,email\n1,JÖ@Bücher.example\n2,ａｂ@example.com\n3,moved@example.com", &[])
        .success();
    rekey
        .cli(&["user", "update", "moved@example.com", "--email", "elsewhere@example.com"])
        .success();
    let before = accounts(&rekey);
    let file = json!([
        {"email": "T@EXAMPLE.com", "name": "x"}, {"email": "jo\u{308}@xn--bcher-kva.example"},
        {"email": "AB@example.com"}, {"id": 3, "email": "moved@example.com"}, {"email": "new@example.com"},
    ]);
    for (flags, imported) in [(&["--json", "--dry-run"][..], 1), (&["--json"], 1), (&["--json"], 0)]
    {
        let report = import(&rekey, file.to_string(), flags).exits(0).json();
        assert_eq!(
            (&report["imported"], &report["skipped"]),
            (&json!(imported), &json!(5 - imported))
        );
        assert_eq!(
            report["skipped_rows"][3],
            json!({"line": 1, "email": "moved@example.com", "reason": "id_exists"})
        );
    }
    assert_eq!(accounts(&rekey), [before, vec!["new@example.com".to_owned()]].concat());
}

#[test]
fn invitations_go_in_bulk_to_new_enabled_accounts_without_a_password() {
    let rekey = Rekey::prepare(&[]);
    let file = format!(
        "email,password,disabled\na@example.com,{},\nb@example.com,,\nc@example.com,,yes",
        old_hash()
    );
    assert_has(&import(&rekey, &file, &["--invite"]).success(), &["Invitations queued: 1"]);
    import(&rekey, &file, &["--invite"]).success();
    assert_eq!(
        rekey.db.sql("SELECT lane FROM rekey.outbox WHERE expires_at > now() + interval '30d'"),
        ["bulk"]
    );
    let rekey = rekey.started();
    let mail = rekey.smtp.link_mail();
    assert_eq!(
        (mail.to.as_str(), mail.subject().as_str()),
        ("b@example.com", "Set your Rekey password")
    );
    rekey.reset(&mail.token(), &mail.to, NEW_PASSWORD).is(200);
}

#[test]
fn many_batches_go_in_together_or_not_at_all() {
    let rekey = Rekey::with(&[]);
    let file = String::from_iter((0..21_000).map(|n| format!("{n}@example.com\n")));
    rekey
        .db
        .sql("ALTER TABLE rekey.users ADD CONSTRAINT ours CHECK (email <> '20999@example.com')");
    assert_has(&import(&rekey, &file, &[]).failure(), &["all accounts or none"]);
    assert_eq!(rekey.db.count("rekey.users"), 1);
    rekey.db.sql("ALTER TABLE rekey.users DROP CONSTRAINT ours");
    rekey.add("15000@example.com");
    assert_has(
        &import(&rekey, &file, &[]).success(),
        &["Imported: 20999", "line 15001: 15000@example.com"],
    );

    std::fs::File::create(rekey.dir.path().join("huge")).unwrap().set_len(2 << 30).unwrap();
    assert_has(&rekey.cli(&["user", "import", "huge"]).failure(), &["limit of 1024 MiB"]);
}
