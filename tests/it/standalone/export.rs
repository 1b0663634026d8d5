//! `rekey user export`

use crate::prelude::*;

const ACCOUNTS: &str = "SELECT (email, name, password, external_id, email_verified_at, created_at, disabled_at IS NULL)::text
    FROM rekey.users ORDER BY id";

#[test]
fn an_export_reads_back_to_the_same_accounts() {
    let rekey = Rekey::with(&[("APP_TIMEZONE", "Asia/Tokyo")]);
    let names = [
        "=SUM(A1)",
        "+1",
        "-",
        "@home",
        "\tTab",
        " padded ",
        "'t Hooft",
        "'=already",
        "''",
        "NULL",
        "\\N",
        "# 1",
        "",
        "Doe, \"Jo\"; x",
        "two\r\nlines\n",
        "Zoë 密码 😀",
        "Total",
        "1.0",
    ];
    for (n, name) in names.iter().enumerate() {
        let email = format!("{}{n}@example.com", ["", "+", "'"][n % 3]);
        rekey.db.sql(&format!(
            "INSERT INTO rekey.users (email, name, external_id) VALUES ($${email}$$, $${name}$$, nullif($${name}$$, ''))"
        ));
    }
    rekey.db.sql(
        "UPDATE rekey.users SET created_at = '2020-01-02 03:04:05';
         UPDATE rekey.users SET disabled_at = now(), email_verified_at = '2021-02-03 04:05:06' WHERE id % 2 = 0",
    );
    for format in ["csv", "jsonl"] {
        let without = rekey.cli(&["user", "export", "--format", format]).success();
        assert!(!without.contains("$2y$") && !without.contains("password"), "{without}");

        let export = rekey.cli(&["user", "export", "--format", format, "--with-hashes"]).success();
        assert_has(&export, &[if format == "csv" { ",'=SUM(A1)," } else { r#""=SUM(A1)""# }]);
        let copy = Rekey::prepare(&[("APP_TIMEZONE", "Asia/Tokyo")]);
        run(&mut copy.command(&["user", "import", "-"]), export).success();
        assert_eq!(copy.db.sql(ACCOUNTS), rekey.db.sql(ACCOUNTS), "{format}");
    }
}

#[test]
fn any_name_comes_back_from_an_export() {
    use proptest::prelude::*;
    use proptest::test_runner::{RngSeed, TestRunner};

    let piece = prop_oneof![
        "[,;|\t\r\n\"' =+@#\u{1A}\u{FEFF}\\\\]{1,4}",
        "[^\0]{1,3}",
        r"\nx@example\.com,,,,,,,,|(\na;b@example\.com;c){5}| \| |\(a formula with no saved value\)|NULL|email|1\.0",
    ];
    let name = prop::collection::vec(piece, 0..5)
        .prop_map(|pieces| String::from_iter(pieces.concat().chars().take(255)));
    // In a short file, one name can outweigh all other rows.
    let names =
        prop_oneof![prop::collection::vec(name.clone(), 1..3), prop::collection::vec(name, 200)];
    let rekey = Rekey::prepare(&[]);
    rekey.cli(&["migrate"]).success();
    let config = ProptestConfig {
        cases: 10,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 60,
        ..ProptestConfig::default()
    };
    let round_trip = |names: Vec<String>| {
        let insert = "INSERT INTO rekey.users (email, name, external_id, created_at)
                      SELECT n || '@example.com', name, n, '2020-01-02' FROM unnest($1::text[]) WITH ORDINALITY _ (name, n)";
        rekey.db.sql("TRUNCATE rekey.users");
        rekey.db.connect().execute(insert, &[&names]).unwrap();
        let before = rekey.db.sql(ACCOUNTS);
        for format in ["csv", "jsonl"] {
            let export = rekey.cli(&["user", "export", "--format", format]).success();
            rekey.db.sql("TRUNCATE rekey.users");
            run(&mut rekey.command(&["user", "import", "-"]), export).success();
            prop_assert_eq!(&rekey.db.sql(ACCOUNTS), &before);
        }
        Ok(())
    };
    round_trip(vec!["\na;b;c".repeat(9)]).unwrap();
    TestRunner::new(config).run(&names, round_trip).unwrap();
}
