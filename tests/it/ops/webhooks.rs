//! Signed events.

use std::process::Command;

use crate::prelude::*;
use crate::support::mock::{Mock, Request};
use crate::support::scenarios::SECRETS;

fn sending_to(endpoint: &Mock) -> Rekey {
    Rekey::with(&[
        NO_THROTTLE,
        ("REKEY_WEBHOOK_URL", &format!("{}/hook", endpoint.url)),
        ("REKEY_WEBHOOK_SECRET", &SECRETS[..2].join(",")),
    ])
}

fn verifies(request: &Request, secret: &str) -> bool {
    let mut python = Command::new(tools("tests/tools").join("venv/bin/python"));
    python
        .arg(project("tests/tools/verify_webhook.py"))
        .args([secret, &json!(request.headers).to_string()]);
    run(&mut python, &request.body).code == Some(0)
}

#[test]
fn both_events_verify_with_the_official_library_under_either_secret() {
    let endpoint = Mock::new(|_, _| Some(("204 No Content", String::new())));
    let rekey = sending_to(&endpoint);
    rekey.forgot("no@example.com").is(422);
    rekey.reset_by_mail(EMAIL);
    rekey.drain();

    let mut types = Vec::new();
    for request in endpoint.requests() {
        assert_eq!(SECRETS.map(|secret| verifies(&request, secret)), [true, true, false]);
        let event: Value = serde_json::from_str(&request.body).unwrap();
        assert_eq!(
            (&event["id"], &event["data"]),
            (
                &json!(request.headers["webhook-id"]),
                &json!({"id": "1", "email": EMAIL, "external_id": null})
            )
        );
        types.push(event["type"].as_str().unwrap().to_owned());
    }
    types.sort();
    assert_eq!(types, ["password.reset", "password.reset_requested"]);
}

#[test]
fn only_2xx_is_success_and_a_retry_keeps_its_id() {
    let endpoint = Mock::new(|_, before| {
        Some((["307 Go\r\nlocation: /elsewhere", "404 Not Found", "200 OK"][before], String::new()))
    });
    let rekey = sending_to(&endpoint);
    rekey.forgot(EMAIL).is(200);
    for status in ["307", "404"] {
        wait_until(status, || {
            rekey.db.count(&format!(
                "rekey.outbox WHERE last_error LIKE '%{status}%' AND expires_at > now() + '4 days'"
            )) == 1
        });
        rekey.cli(&["outbox", "retry"]).success();
    }
    rekey.drain();
    let requests = endpoint.wait_for(3);
    assert!(
        requests.iter().all(|request| request.path == "/hook" && request.body == requests[0].body)
    );
    assert!(
        requests
            .iter()
            .all(|request| request.headers["webhook-id"] == requests[0].headers["webhook-id"])
    );
}

#[test]
fn a_dead_endpoint_never_delays_mail() {
    let rekey = sending_to(&Mock::new(|_, _| None));
    for _ in 0..40 {
        rekey.token(EMAIL);
    }
    assert_eq!(rekey.db.count("rekey.outbox WHERE lane = 'webhook'"), 40);
    assert!(
        rekey.db.count("rekey.outbox WHERE lane = 'webhook' AND last_error IS NULL") > 20,
        "most are still to be tried"
    );
}

#[test]
fn the_php_in_the_docs_accepts_a_real_event_and_no_forged_one() {
    let endpoint = Mock::new(|_, _| Some(("200 OK", String::new())));
    let rekey = sending_to(&endpoint);
    rekey.reset_by_mail(EMAIL);
    let request = endpoint
        .wait_for(2)
        .into_iter()
        .find(|request| !request.body.contains("requested"))
        .unwrap();
    let block = |marker| block_from_docs("docs/laravel.md", marker);
    let services = rekey.file("services.php", format!("<?php return [{}];", block("'rekey' =>")));
    let routes = rekey.file("api.php", format!("<?php\n{}", block("Route::post")));
    let answer = |secret: &str, headers: Value| {
        let mut php = Command::new("php");
        php.arg(project("tests/fixtures/laravel-stand-in.php")).env("REKEY_WEBHOOK_SECRET", secret);
        run(php.args([&services, &routes, "/api/rekey", &headers.to_string(), &request.body]), "")
            .success()
    };
    assert_eq!(answer(SECRETS[1], json!(request.headers)), "PasswordReset 1");
    assert_eq!(answer(SECRETS[2], json!(request.headers)), "401");

    let (id, time) = (&request.headers["webhook-id"], &request.headers["webhook-timestamp"]);
    let sign = "echo 'v1,'.base64_encode(hash_hmac('sha256', $argv[1], '', true));";
    let signed = format!("{id}.{time}.{}", request.body);
    let mut forged = json!(request.headers);
    forged["webhook-signature"] =
        run(Command::new("php").args(["-r", sign, &signed]), "").success().into();
    for missing in ["", "whsec_", "whsec_!"] {
        assert_eq!(answer(missing, forged.clone()), "503");
    }
}
