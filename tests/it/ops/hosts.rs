//! Settings and signals as hosts and containers give them.

use std::time::Duration;

use crate::prelude::*;
use crate::support::certificates::CERTIFICATES;
use crate::support::frameworks::attached_to;

#[test]
fn any_setting_can_come_from_a_file_and_is_taken_from_there_as_it_stands() {
    let options = Options { auth: Some("AUTH PLAIN"), ..Options::default() };
    let mut rekey = Rekey::on(Database::new(), options, &[("MAIL_USERNAME", "user")]);
    for name in ["DATABASE_URL", "APP_KEY"] {
        let path = rekey.file(name, format!("\u{feff}{} \r\n", rekey.env[name]));
        rekey.set(&[(name, ""), (&format!("{name}_FILE"), &path)]);
    }
    let password = rekey.file("password", "\"${null}\" #\n");
    let private = rekey.file("private", "true");
    rekey.set(&[("MAIL_PASSWORD_FILE", &password), ("REKEY_PRIVATE_FILE", &private)]);
    // Another program's, so none of Rekey's business.
    rekey.set(&[("SSL_KEY_LOG_FILE", "/nowhere")]);
    let rekey = rekey.started_with_account();
    rekey.forgot("nobody@example.com").is(200);
    rekey.forgot(EMAIL).is(200);
    wait_until("a sign-in", || !rekey.smtp.logins().is_empty());
    assert_has(&rekey.smtp.logins()[0], &["\"${null}\" #"]);
    assert!(!rekey.smtp.logins()[0].contains('\n') && !rekey.log().contains("has no effect"));
}

#[test]
fn a_file_that_gives_no_value_or_a_second_one_stops_the_start() {
    let base = Rekey::prepare(&[]);
    let (empty, binary) = (base.file("empty", "\n"), base.file("binary", [0xff, 0xfe, 0x41]));
    let good = base.file("good", base.db.url());
    for (name, value, path, problem) in [
        ("DATABASE_URL", "", "/nowhere", "cannot be read"),
        ("DATABASE_URL", "", &empty, "empty"),
        ("DATABASE_URL", &base.db.url(), &good, "set only one"),
        ("APP_KEY", "", &binary, "not UTF-8"),
        ("MAIL_PASSWORD", "", "/nowhere", "cannot be read"),
    ] {
        let (mut rekey, setting) = (base.twin(), format!("{name}_FILE"));
        rekey.set(&[(name, value), (&setting, path)]);
        assert_has(&rekey.cli(&["migrate"]).failure(), &[&setting, problem]);
        assert!(!rekey.dir.path().join("data").exists());
    }
}

#[test]
fn attach_writes_the_path_of_a_secret_and_not_the_secret() {
    let mut rekey = Rekey::laravel(&[]);
    let key = rekey.env["APP_KEY"].clone();
    let path = rekey.file("key", &key);
    rekey.set(&[("APP_KEY", ""), ("APP_KEY_FILE", "key")]);
    rekey.cli(&["attach", "--write", "rekey.env"]).success();
    let written = std::fs::read_to_string(rekey.dir.path().join("rekey.env")).unwrap();
    assert_has(&written, &["APP_KEY_FILE=", &path]);
    assert!(!written.contains(&key) && !written.contains("APP_KEY="));
}

#[test]
fn a_final_newline_is_no_part_of_a_setting_but_for_the_pepper_that_the_app_shares() {
    let mut rekey = Rekey::laravel(&[("REKEY_PEPPER", "pepper"), ("REKEY_PRIVATE", "true")]);
    rekey.env.values_mut().for_each(|value| value.push('\n'));
    rekey.start();
    rekey.reset_by_mail(EMAIL);
    let hash = rekey.db.value(&format!("SELECT password FROM users WHERE email = '{EMAIL}'"));
    assert!(bcrypt::verify(format!("{NEW_PASSWORD}pepper\n"), &hash).unwrap());
}

#[test]
fn other_drivers_options_are_translated_or_passed_over_and_tls_is_never_weakened_in_silence() {
    let mut secure = Rekey::on(Database::on(&Cluster::new("ssl = on")), Options::default(), &[]);
    let mut plain = Rekey::prepare(&[]);
    let ca = secure.file("ca.pem", &CERTIFICATES.ca);
    let run = |rekey: &mut Rekey, query: &str, settings: Settings, command: &str| {
        let url = format!("{}?{query}", rekey.db.url());
        rekey.set(&[("DATABASE_URL", &url), ("DB_SSLMODE", ""), ("REKEY_DB_CA_FILE", "")]);
        rekey.set(settings);
        rekey.cli(&[command])
    };
    for query in [
        "supa=base-pooler.x&pool_size=5&prepared_statements=false&ssl=false",
        "statement_timeout=30s&TimeZone=Europe/Paris&max_connections=5&conn_health_checks=True",
    ] {
        run(&mut plain, query, &[], "migrate").success();
    }
    for query in ["ssl=true", "ssl=1", "ssl=require", "sslmode=no-verify", "ssl=no-verify"] {
        run(&mut secure, query, &[], "migrate").success();
        assert_has(&run(&mut plain, query, &[], "migrate").failure(), &["SSL was required"]);
    }
    for query in ["ssl=true", "sslmode=require"] {
        assert_has(&run(&mut secure, query, &[], "doctor").stdout, &["does not check"]);
    }
    secure.file("prisma/server.pem", &CERTIFICATES.ca);
    run(&mut secure, "sslmode=verify-ca&sslcert=server.pem", &[], "migrate").success();

    // The certificate is for localhost, and the URL has an IP address.
    let checked = [("DB_SSLMODE", "verify-full"), ("REKEY_DB_CA_FILE", &ca)];
    for (query, settings, error) in [
        ("ssl=true", &checked[1..], "does not match host name"),
        ("ssl=false", &checked[..], "does not match host name"),
        ("sslmode=no-verify", &checked[..], "does not match host name"),
        ("sslmode=require&sslaccept=strict", &[][..], "certificate verify failed"),
        ("ssl=perhaps", &[][..], "DATABASE_URL has ssl"),
        ("sslmod=require", &[][..], "sslmod"),
        ("tls=true", &[][..], "tls"),
        ("prot=5433", &[][..], "prot"),
        ("database=other", &[][..], "database"),
    ] {
        assert_has(&run(&mut secure, query, settings, "migrate").failure(), &[error]);
    }
}

#[test]
fn a_host_may_stand_in_brackets() {
    let mut rekey = Rekey::prepare(&[]);
    let url = url::Url::parse(&rekey.db.url()).unwrap();
    // Not `::1`, which a build machine may lack.
    rekey.set(&[
        ("DATABASE_URL", ""),
        ("DB_HOST", "[127.0.0.1]"),
        ("DB_PORT", &url.port().unwrap().to_string()),
        ("DB_USERNAME", url.username()),
        ("DB_DATABASE", &url.path()[1..]),
        ("MAIL_HOST", &format!("[{}]", rekey.smtp.host())),
    ]);
    rekey.started_with_account().reset_by_mail(EMAIL);
}

#[test]
fn a_hang_up_lets_the_delivery_in_flight_finish() {
    let slow = Options { round_trip: Duration::from_millis(200), ..Options::default() };
    let mut rekey = Rekey::on(Database::new(), slow, &[]);
    let binary = std::mem::replace(&mut rekey.binary, "env".into());
    // Whoever runs the tests may ignore the signal, and a child inherits that.
    rekey.spawn(&["--default-signal=HUP", binary.to_str().unwrap()]);
    rekey.wait_until_ready();
    rekey.add(EMAIL);
    rekey.forgot(EMAIL).is(200);
    let connections = &rekey.smtp.state.connections;
    wait_until("a delivery", || connections.load(std::sync::atomic::Ordering::SeqCst) > 0);
    assert!(rekey.stop(Signal::HUP).success());
    assert_eq!((rekey.smtp.count(), rekey.db.count("rekey.outbox")), (1, 0));

    rekey.spawn(&["nohup", binary.to_str().unwrap()]);
    rekey.wait_until_ready();
    rekey.signal(Signal::HUP);
    rekey.reset(&rekey.smtp.link_mail().token(), EMAIL, NEW_PASSWORD).is(200);
    rekey.smtp.notice();
    rekey.get("/_rekey/health").is(200);
}

#[test]
fn a_trusted_proxy_that_does_not_name_the_client_is_logged_once() {
    let rekey = Rekey::with(&[("REKEY_TRUSTED_PROXIES", "127.0.0.1")]);
    let ask = |header| rekey.post_with("/forgot-password", &[header], json!({"email": "a@b.c"}));
    let warnings = || rekey.log().matches("X-Forwarded-For is missing").count();
    ask(("x-forwarded-for", "192.0.2.1"));
    rekey.get("/_rekey/health").is(200);
    assert_eq!(warnings(), 0);
    ask(("x-real-ip", "192.0.2.1"));
    assert_eq!(warnings(), 1);
    ask(("x-real-ip", "192.0.2.2"));
    assert_eq!(warnings(), 1);
}

fn wait_for_silence(rekey: &Rekey) {
    // The counter also sees a connection that opens and closes between two looks. It is read from
    // another database, so that looking does not add to it.
    let (observer, name) = (Database::on(&rekey.db.cluster), &rekey.db.name);
    let activity = || {
        observer.sql(&format!(
            "SELECT (xact_commit + xact_rollback)::text FROM pg_stat_database WHERE datname = '{name}'
             UNION ALL SELECT query_start::text FROM pg_stat_activity WHERE datname = '{name}' ORDER BY 1"
        ))
    };
    wait_until("three seconds without a query", || {
        let before = activity();
        std::thread::sleep(Duration::from_secs(3));
        assert!(!before.is_empty());
        before == activity()
    });
}

#[test]
fn without_the_idle_poll_a_broken_table_is_inspected_only_when_someone_asks() {
    let rekey = Rekey::laravel(&[("REKEY_IDLE_POLL", "off")]).started();
    rekey.db.sql("ALTER TABLE users RENAME password TO secret");
    rekey.get("/_rekey/ready").is(503);
    wait_for_silence(&rekey);
    rekey.db.sql("ALTER TABLE users RENAME secret TO password");
    wait_until("recovery", || rekey.forgot(EMAIL).status == 200);
}

#[test]
fn without_the_idle_poll_rekey_makes_no_query_and_still_retries_mail() {
    let rekey = Rekey::with(&[("REKEY_IDLE_POLL", "off"), NO_THROTTLE]);
    wait_for_silence(&rekey);
    rekey.smtp.set_mood(Mood::RefusesRecipient("451 4.2.0 later"));
    rekey.forgot(EMAIL).is(200);
    rekey.delivery_error();
    rekey.smtp.set_mood(Mood::Healthy);
    rekey.reset(&rekey.smtp.link_mail().token(), EMAIL, NEW_PASSWORD).is(200);
    rekey.smtp.notice();
    wait_for_silence(&rekey);

    // What another process has queued leaves with the next request.
    rekey.cli(&["force-reset", EMAIL, "--yes"]).success();
    rekey.get("/_rekey/ready").is(200);
    rekey.smtp.link_mail();
}

#[test]
fn a_raw_password_in_a_url_works_or_gets_advice_and_is_never_printed() {
    let mut rekey = Rekey::prepare(&[]);
    rekey.cli(&["migrate"]).success();
    rekey.restrict_role("rekey");
    let url = rekey.env.remove("DATABASE_URL").unwrap();
    for (password, works) in
        [("4711#hunter", true), ("x@hunter", true), ("4711/hunter", false), ("x@hunter?y", false)]
    {
        rekey.db.sql(&format!("ALTER ROLE {} PASSWORD '{password}'", rekey.db.name));
        rekey.file(".env", format!("DATABASE_URL={}\n", url.replace("secret", password)));
        let message = rekey.cli(&["user", "list"]).exits((!works).into()).stderr;
        assert_eq!(message.contains("percent-encode the password"), !works, "{message}");
        assert!(!message.contains("hunter") && !message.contains("4711"), "{message}");
    }
}

#[test]
fn a_url_without_a_host_looks_for_the_socket_where_the_systems_package_puts_it() {
    let packaged = "/var/run/postgresql";
    let expected = if std::path::Path::new(packaged).is_dir() { packaged } else { "/tmp" };
    let port = free_port();
    let rekey = Rekey::prepare(&[("DATABASE_URL", &format!("postgres:///app?port={port}"))]);
    assert_has(&rekey.cli(&["migrate"]).failure(), &[&format!("{expected}/.s.PGSQL.{port}")]);
}

#[test]
fn attach_names_a_value_that_the_apps_loader_may_expand() {
    let rekey = attached_to("django");
    rekey
        .file("app/.env", "EMAIL_HOST=${RELAY:-localhost}\nEMAIL_HOST_USER=$USER_NAME\nPRICE=$5\n");
    assert_has(
        &rekey.cli(&["attach", "app"]).success(),
        &["the $ in EMAIL_HOST, EMAIL_HOST_USER as"],
    );
}
