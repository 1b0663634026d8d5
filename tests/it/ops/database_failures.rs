//! A database that is strict, read-only, far away or gone.

use std::time::Duration;

use crate::prelude::*;
use crate::support::wire::Wire;

#[test]
fn one_request_never_fails_another() {
    for private in ["false", "true"] {
        let rekey = Rekey::laravel(&[NO_THROTTLE, ("REKEY_PRIVATE", private)]);
        rekey.db.sql(r"CREATE DOMAIN address AS text CHECK (VALUE ~ '@.+\.'); ALTER TABLE users ALTER email TYPE address");
        let rekey = rekey.started();
        rekey.db.sql("ALTER TABLE rekey.audit ADD CHECK (account_id <> '2')");
        let emails = [EMAIL, "ann@gmail", "other@example.com"];
        let statuses = in_parallel(30, |n| rekey.forgot(emails[n % 3]).status);
        assert_eq!(statuses, if private == "true" { [200; 3] } else { [200, 422, 503] }.repeat(10));
        rekey.drain();
        assert_eq!(rekey.smtp.count(), 10);
    }
}

#[test]
fn an_address_that_the_databases_encoding_cannot_hold_is_unknown() {
    let mut rekey = Rekey::prepare(&[]);
    let name = format!("{}_latin", rekey.db.name);
    rekey
        .db
        .sql(&format!("CREATE DATABASE {name} ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0"));
    rekey.set(&[("DATABASE_URL", &format!("{}_latin", rekey.db.url()))]);
    run(&mut rekey.command(&["user", "add", "a@bücher.de", "--password-stdin"]), OLD_PASSWORD)
        .success();
    rekey.start();
    rekey.forgot("用户@example.com").refuses("email", UNKNOWN_ACCOUNT);
    rekey.forgot("a@bücher.de").is(200);
}

#[test]
fn a_read_only_database_is_not_ready_and_a_fault() {
    let rekey = Rekey::with(&[]);
    let name = &rekey.db.name;
    rekey.db.sql(&format!("ALTER DATABASE {name} SET default_transaction_read_only = on"));
    rekey.db.sql(&format!("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}' AND application_name = 'rekey'"));
    wait_until("the reason", || {
        rekey.get("/_rekey/ready").is(503).status == 503 && rekey.log().contains("is read-only")
    });
    assert_has(&rekey.cli(&["doctor"]).exits(1).stdout, &["the database is read-only"]);
    rekey.cli(&["history", EMAIL]).success();

    rekey.db.sql(&format!("ALTER DATABASE {name} RESET default_transaction_read_only"));
    wait_until("readiness", || rekey.get("/_rekey/ready").status == 200);
}

#[test]
fn every_host_of_a_url_is_tried() {
    let mut rekey = Rekey::prepare(&[]);
    let (live, dead) =
        (format!("127.0.0.1:{}", rekey.db.cluster.port), format!("localhost:{}", free_port()));
    for hosts in [format!("{live},{dead}"), format!("{dead},{live}")] {
        rekey.set(&[(
            "DATABASE_URL",
            &format!("postgres://rekey@{hosts}/{}?target_session_attrs=read-write", rekey.db.name),
        )]);
        rekey.cli(&["migrate"]).success();
    }
}

#[test]
fn a_database_100_ms_away_with_tls_and_scram_works() {
    let mut rekey = Rekey::on(
        Database::on(&Cluster::new("ssl = on")),
        Options::default(),
        &[("REKEY_RATE_LIMIT", "30/m")],
    );
    rekey.db.sql("CREATE ROLE far SUPERUSER LOGIN PASSWORD 'secret'");
    let wire = Wire::to(rekey.db.cluster.port, Duration::from_millis(100));
    rekey.set(&[(
        "DATABASE_URL",
        &format!("postgres://far:secret@127.0.0.1:{}/{}?sslmode=require", wire.port, rekey.db.name),
    )]);
    rekey.started_with_account().reset_by_mail(EMAIL);
}

#[test]
fn a_command_opens_one_connection_for_its_work_and_one_to_look_for_a_pooler() {
    let mut rekey = Rekey::prepare(&[]);
    let wire = Wire::to(rekey.db.cluster.port, Duration::ZERO);
    rekey.set(&[(
        "DATABASE_URL",
        &format!("postgres://rekey@127.0.0.1:{}/{}", wire.port, rekey.db.name),
    )]);
    rekey.cli(&["migrate"]).success();
    assert_eq!(wire.connections(), 2);
}

#[test]
fn a_caller_does_not_wait_for_a_server_that_has_vanished() {
    let mut rekey = Rekey::prepare(&[]);
    let wire = Wire::to(rekey.db.cluster.port, Duration::ZERO);
    rekey.set(&[(
        "DATABASE_URL",
        &format!("postgres://rekey@127.0.0.1:{}/{}", wire.port, rekey.db.name),
    )]);
    let rekey = rekey.started_with_account();
    rekey.token(EMAIL);
    wire.set_dead(true);
    // The test's client would give up after a minute.
    in_parallel(2, |n| {
        if n == 0 { rekey.forgot(EMAIL) } else { rekey.reset(WRONG_TOKEN, EMAIL, NEW_PASSWORD) }
            .is(503)
    });
    wire.cut();
    wire.set_dead(false);
    wait_until("recovery", || rekey.get("/_rekey/ready").status == 200);
}

#[test]
fn the_sign_in_limit_counts_every_spelling_that_finds_the_account() {
    let rekey = Rekey::with(&[]);
    rekey.add("liv@example.com");
    (0..5).for_each(|_| drop(rekey.sign_in("liv@example.com", "a guess").is(422)));
    for spelling in ["LIV@example.com", "lİv@example.com", "ｌｉｖ@example.com"] {
        rekey.sign_in(spelling, OLD_PASSWORD).is(422).has("Too many login attempts");
    }
}

#[test]
fn the_systemd_unit_overrides_no_setting_and_needs_nothing_newer_than_249() {
    let unit = read("deploy/rekey.service");
    let directives = Vec::from_iter(unit.lines().filter(|line| !line.starts_with('#')));
    assert!(directives.iter().all(|line| !line.contains("REKEY_") && !line.contains("%d")));
}
