//! The two endpoints' answers.

use crate::prelude::*;

fn fixture(name: &str) -> Vec<Value> {
    serde_json::from_str(&read(&format!("tests/fixtures/laravel/{name}"))).unwrap()
}

#[test]
fn every_recorded_laravel_request_gets_laravels_answer() {
    let cases = fixture("responses.json");
    assert_eq!(cases.len(), 29);
    for rekey in [Rekey::with(&[]), Rekey::laravel(&[]).started()] {
        for case in &cases {
            let headers = case["headers"].as_object().unwrap().iter();
            let headers: Vec<_> =
                headers.map(|(name, value)| (name.as_str(), value.as_str().unwrap())).collect();
            let response = rekey.send(
                "POST",
                case["path"].as_str().unwrap(),
                &headers,
                case["body"].as_str().unwrap(),
            );
            // As text, so that the order of the fields counts.
            assert_eq!(
                (json!(response.status), response.body),
                (case["status"].clone(), case["response"].to_string()),
                "{}",
                case["name"]
            );
        }
    }
}

#[test]
fn every_recorded_address_gets_its_verdict() {
    let (rekey, cases) = (Rekey::with(&[]), fixture("emails.json"));
    assert_eq!(cases.len(), 59);
    for case in cases {
        let expected = if case["rekey"] == true {
            UNKNOWN_ACCOUNT
        } else {
            "The email field must be a valid email address."
        };
        assert_eq!(
            rekey.forgot(case["email"].as_str().unwrap()).json()["message"],
            expected,
            "{case}"
        );
    }
}

#[test]
fn a_reset_changes_everything_at_once_and_signs_nobody_in() {
    let rekey = Rekey::with(&[("BCRYPT_ROUNDS", "")]);
    assert_eq!(
        rekey.forgot(EMAIL).is(200).body,
        r#"{"status":"We have emailed your password reset link!"}"#
    );
    let done = rekey.reset(&rekey.smtp.link_mail().token(), EMAIL, NEW_PASSWORD).is(200);
    assert_eq!(done.body, r#"{"status":"Your password has been reset!"}"#);
    assert_eq!(done.header("set-cookie"), "");

    let hash = rekey.db.value("SELECT password FROM rekey.users");
    assert!(hash.starts_with("$2y$12$") && bcrypt::verify(NEW_PASSWORD, &hash).unwrap());
    assert_eq!(
        rekey.db.count(
            "rekey.users WHERE remember_token ~ '^[A-Za-z0-9]{60}$' AND updated_at IS NOT NULL"
        ),
        1
    );
    assert_eq!(rekey.smtp.notice().subject(), "Your Rekey password was changed");
}

#[test]
fn a_reset_that_cannot_finish_changes_nothing() {
    let rekey = Rekey::with(&[]);
    let token = rekey.token(EMAIL);
    rekey
        .db
        .sql("ALTER TABLE rekey.outbox ADD CONSTRAINT no_notice CHECK (job->>'kind' <> 'notice')");
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503);
    assert_eq!(rekey.db.value("SELECT password FROM rekey.users"), old_hash());
    assert_eq!(rekey.db.count("rekey.events"), 0);

    rekey.db.sql("ALTER TABLE rekey.outbox DROP CONSTRAINT no_notice");
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
}

#[test]
fn the_event_is_a_row_and_a_notification() {
    use postgres::fallible_iterator::FallibleIterator;
    let rekey = Rekey::with(&[]);
    let mut listener = rekey.db.connect();
    listener.batch_execute("LISTEN rekey_events").unwrap();
    rekey.reset_by_mail(EMAIL);

    let notification = listener
        .notifications()
        .timeout_iter(std::time::Duration::from_secs(60))
        .next()
        .unwrap()
        .unwrap();
    let event: Value = serde_json::from_str(notification.payload()).unwrap();
    assert_eq!(
        (&event["type"], &event["data"]),
        (&json!("password.reset"), &json!({"id": "1", "email": EMAIL, "external_id": null}))
    );
    assert_eq!(event["id"], rekey.db.value("SELECT id FROM rekey.events"));
    event["timestamp"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
}

#[test]
fn twenty_parallel_resets_give_one_success_one_event_and_one_notice() {
    let rekey = Rekey::with(&[("BCRYPT_ROUNDS", "8")]);
    let token = rekey.token(EMAIL);
    let responses =
        in_parallel(20, |n| rekey.reset(&token, EMAIL, &format!("password number {n}")));
    assert_eq!((count_of(&responses, 200), count_of(&responses, 422)), (1, 19));

    let winner = responses.iter().position(|response| response.status == 200).unwrap();
    rekey.sign_in(EMAIL, &format!("password number {winner}")).is(204);
    rekey.drain();
    assert_eq!((rekey.db.count("rekey.events"), rekey.smtp.count()), (1, 1));
}

#[test]
fn twenty_parallel_requests_give_one_mail() {
    let rekey = Rekey::with(&[]);
    let responses = in_parallel(20, |_| rekey.forgot(EMAIL));
    assert_eq!(count_of(&responses, 200), 1);
    responses
        .into_iter()
        .filter(|response| response.status != 200)
        .for_each(|response| response.refuses("email", THROTTLED));
    rekey.drain();
    assert_eq!(rekey.smtp.count(), 1);
}

#[test]
fn passwords_count_code_points_up_to_72_bytes_without_nul() {
    let rekey = Rekey::with(&[]);
    let token = rekey.token(EMAIL);
    rekey
        .reset(&token, EMAIL, "ééééééé")
        .refuses("password", "The password field must be at least 8 characters.");
    rekey.reset(&token, EMAIL, "          ").refuses("password", "The password field is required.");
    rekey.reset(&token, EMAIL, &format!("{}a", "é".repeat(36))).is(422).has("longer than 72 bytes");
    rekey.reset(&token, EMAIL, "with a \0 inside").is(422).has("NUL");
    let unconfirmed = json!({"token": token, "email": EMAIL, "password": NEW_PASSWORD});
    rekey
        .post("/reset-password", unconfirmed)
        .refuses("password", "The password field confirmation does not match.");

    let longest = "é".repeat(36);
    rekey.reset(&token, EMAIL, &longest).is(200);
    rekey.sign_in(EMAIL, &format!("{longest}more")).is(422);
    rekey.sign_in(EMAIL, &longest).is(204);
}

#[test]
fn letter_case_does_not_matter_and_an_exact_match_wins() {
    let rekey = Rekey::with(&[]);
    ["Jörg@Example.com", "Twin@example.com", "twin@Example.com", "Mixed@Example.com"]
        .iter()
        .for_each(|email| rekey.add(email));

    rekey.forgot("mIXED@example.COM").is(200);
    let mail = rekey.smtp.link_mail();
    assert_eq!(mail.to, "Mixed@example.com");
    assert!(mail.link().ends_with("email=Mixed%40Example.com"));
    rekey.reset(&mail.token(), "mixed@example.com", NEW_PASSWORD).is(200);
    rekey.forgot("JÖRG@example.com").is(200);

    let token = rekey.token("Twin@example.com");
    rekey.reset(&token, "twin@Example.com", NEW_PASSWORD).refuses("email", INVALID_TOKEN);
    rekey.reset(&token, "Twin@example.com", NEW_PASSWORD).is(200);

    rekey.forgot("twin@example.com").is(200);
    let mut recipients = [rekey.smtp.link_mail().to, rekey.smtp.link_mail().to];
    recipients.sort();
    assert_eq!(recipients, ["Twin@example.com", "twin@example.com"]);
}

#[test]
fn links_come_from_settings_and_never_from_headers() {
    let mut rekey = Rekey::with(&[NO_THROTTLE]);
    rekey.add("a+b&c%41@example.com");
    let email = "a%2Bb%26c%2541%40example.com";
    for (setting, expected) in [
        (
            ("APP_URL", "https://example.com/auth/"),
            "https://example.com/auth/reset-password?token=T&email=",
        ),
        (
            ("FRONTEND_URL", "https://app.example.com"),
            "https://app.example.com/password-reset/T?email=",
        ),
        (("REKEY_RESET_URL", "myapp://reset/{token}?e={email}"), "myapp://reset/T?e="),
    ] {
        rekey.restart_with(&[setting]);
        let headers = [
            ("host", "evil.example"),
            ("x-forwarded-host", "evil.example"),
            ("forwarded", "host=evil.example"),
        ];
        rekey
            .post_with("/forgot-password", &headers, json!({"email": "a+b&c%41@example.com"}))
            .is(200);
        let mail = rekey.smtp.link_mail();
        assert_eq!(mail.link().replace(&mail.token(), "T"), format!("{expected}{email}"));
        assert!(!mail.html().contains("evil"));
    }
}

#[test]
fn other_failures_have_a_message_and_a_fitting_status() {
    let rekey = Rekey::with(&[]);
    assert!(rekey.send("GET", "/nowhere", &[WANT_JSON], "").is(404).json()["message"].is_string());
    for (method, path, allow) in [
        ("PUT", "/forgot-password", "GET, HEAD, POST"),
        ("PUT", "/logout", "GET, HEAD, POST"),
        ("POST", "/api/user", "GET, HEAD"),
    ] {
        let response = rekey.send(method, path, &[WANT_JSON], "").is(405);
        assert_eq!(response.header("allow"), allow);
        assert!(response.json()["message"].is_string());
    }
    rekey.get("/nowhere").is(404).has("<h1>Page not found");
}
