//! Rekey with no settings.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use crate::prelude::*;
use crate::support::chromium::Chromium;

const DEMO: &str = "demo@example.com";

fn in_demo_mode() -> Rekey {
    let rekey = Rekey::prepare(&[
        ("DATABASE_URL", ""),
        ("APP_KEY", ""),
        ("MAIL_HOST", ""),
        ("MAIL_PORT", ""),
    ]);
    std::fs::set_permissions(rekey.dir.path(), std::fs::Permissions::from_mode(0o755)).unwrap();
    rekey
}

fn pid_file(rekey: &Rekey) -> PathBuf {
    PathBuf::from(&rekey.env["REKEY_DATA_DIR"]).join("postgres/cluster/postmaster.pid")
}

#[test]
fn the_printed_curl_leads_to_a_mail_in_the_inbox_whose_link_works() {
    let rekey = in_demo_mode().started();
    let curl = wait_for("the welcome", || {
        rekey.log().lines().find(|line| line.contains("curl ")).map(str::to_owned)
    });
    assert_has(&rekey.log(), &[&rekey.url("/forgot-password"), DEMO]);
    assert_has(&run(Command::new("sh").args(["-c", &curl]), "").success(), &["We have emailed"]);
    wait_until("the mail", || rekey.get("/_rekey/inbox").body.contains(DEMO));

    let browser = Chromium::new();
    browser.open(&rekey.url("/_rekey/inbox")).sees("Reset your Rekey password");
    crate::support::axe::examine(&browser, "inbox");
    browser.enter_frame().sees("Hello Demo").click("a").leave_frames();
    browser.sees("Choose a new password").choose_password(NEW_PASSWORD).sees("has been reset");
    rekey.sign_in(DEMO, NEW_PASSWORD).is(204);
    rekey.post_with("/forgot-password", &[("origin", "http://localhost:3000")], json!({})).is(422);
}

#[test]
fn data_survives_and_no_server_is_left_however_rekey_ends() {
    let mut rekey = in_demo_mode().started();
    let session = rekey.sign_in(DEMO, "demo-password").is(204).cookie("rekey_session").unwrap();
    for signal in [Signal::INT, Signal::KILL] {
        assert!(pid_file(&rekey).exists());
        rekey.stop(signal);
        // PostgreSQL removes it as it exits.
        wait_until("PostgreSQL to end", || !pid_file(&rekey).exists());
        rekey.start();
    }
    rekey.stop(Signal::KILL);
    rekey.start();
    rekey.send("GET", "/api/user", &[("cookie", &session)], "").is(200);
}

#[test]
fn a_private_data_folder_with_a_long_path_works_as_root_or_not() {
    let mut rekey = in_demo_mode();
    std::fs::set_permissions(rekey.dir.path(), std::fs::Permissions::from_mode(0o700)).unwrap();
    let long = rekey.dir.path().join("a folder, with a long name ".repeat(5).trim());
    rekey.set(&[("REKEY_DATA_DIR", long.to_str().unwrap())]);
    run(&mut rekey.command(&["user", "add", EMAIL, "--password-stdin"]), OLD_PASSWORD).success();
    rekey.start();
    rekey.sign_in(EMAIL, OLD_PASSWORD).is(204);
    assert_has(&rekey.cli(&["user", "list"]).success(), &[EMAIL, DEMO]);
    rekey.stop(Signal::TERM);
    std::fs::remove_dir_all(long.join("postgres").canonicalize().unwrap()).unwrap();
}

#[test]
fn a_taken_port_and_a_taken_data_folder_get_a_plain_message() {
    let first = in_demo_mode().started();
    let mut second = first.twin();
    second.set(&[("REKEY_DATA_DIR", &first.env["REKEY_DATA_DIR"])]);
    assert_has(&second.cli(&[]).failure(), &["another Rekey is using the data folder"]);
    second.set(&[("REKEY_BIND", &first.env["REKEY_BIND"])]);
    assert_has(&second.cli(&[]).failure(), &["already in use", "REKEY_BIND"]);
    first.get("/_rekey/ready").is(200);
}

#[test]
fn the_inbox_opens_only_for_this_machine_in_demo_mode() {
    let mut rekey = in_demo_mode().started();
    rekey.get("/_rekey/inbox").is(200);
    rekey.get("/_rekey/inbox/..%2Fapp.key").is(404);
    for header in [
        ("x-forwarded-for", "127.0.0.1"),
        ("forwarded", "for=127.0.0.1"),
        ("via", "1.1 proxy"),
        ("x-real-ip", "127.0.0.1"),
        ("host", "localhost.evil.example"),
        ("origin", "http://localhost:3000"),
    ] {
        rekey.send("GET", "/_rekey/inbox", &[header], "").is(403);
        rekey.send("GET", "/_rekey/inbox/a", &[header], "").is(403);
    }
    rekey.restart_with(&[("REKEY_BIND", &format!("0.0.0.0:{}", rekey.port))]);
    rekey.get("/_rekey/inbox").is(404);
    Rekey::with(&[("MAIL_MAILER", "log")]).get("/_rekey/inbox").is(404);
}

#[test]
fn an_apps_own_test_reads_its_link_from_the_inbox() {
    let mut rekey = in_demo_mode();
    rekey.set(&[NO_THROTTLE, ("REKEY_CODES", "true")]);
    rekey.start();
    let session = rekey.sign_in(DEMO, "demo-password").cookie("rekey_session").unwrap();
    assert!(rekey.user(&session).json()["email_verified_at"].is_string());
    let test = block_from_docs("docs/standalone.md", "node:test")
        .replace("http://localhost:8000", &rekey.url(""));
    let test = rekey.file("reset.test.mjs", test);
    for _ in 0..2 {
        assert_has(&run(Command::new("node").args(["--test", &test]), "").success(), &["pass 1"]);
    }

    let inbox = |query: &str| {
        rekey.send("GET", &format!("/_rekey/inbox{query}"), &[WANT_JSON], "").json()["data"].take()
    };
    let mails = wait_for("the second notice", || {
        Some(inbox("?to=DEMO@example.com")).filter(|mails| !mails[3].is_null())
    });
    assert_eq!([&mails[0]["link"], &mails[0]["token"], &mails[0]["code"]], [&Value::Null; 3]);
    let first = |field: &str| mails[3][field].as_str().unwrap();
    assert_has(first("text"), &[&format!("\n{}", first("link")), &format!("\n{}", first("code"))]);
    assert_has(first("link"), &[&format!("token={}&", first("token"))]);
    assert!(first("sent_at").parse::<jiff::Timestamp>().is_ok() && first("to") == DEMO);
    assert_eq!([inbox(""), inbox("?to=other@example.com")], [mails, json!([])]);
    rekey
        .send("GET", "/_rekey/inbox", &[WANT_JSON, ("x-forwarded-for", "192.0.2.1")], "")
        .lacks(DEMO);
}
