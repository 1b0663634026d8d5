//! Set-ups that tests of several subjects share.

use super::certificates::CERTIFICATES;
use super::prelude::*;

pub const PLAIN: Option<&str> = Some("AUTH PLAIN");
pub const SECRETS: [&str; 3] = [
    "whsec_b2xkIHNlY3JldCBvbGQgc2VjcmV0IG9sZCBzZWNyZXQ=",
    "whsec_bmV3IHNlY3JldCBuZXcgc2VjcmV0IG5ldyBzZWNyZXQ=",
    "whsec_bm90IG91cnMgbm90IG91cnMgbm90IG91cnMgbm90IG8=",
];

pub fn branded(settings: Settings) -> Rekey {
    let logo = project("tests/fixtures/logo.svg");
    let mut rekey = Rekey::prepare(&[
        ("APP_NAME", "Corner Shop"),
        ("REKEY_ACCENT", "#facc15"),
        ("REKEY_LOGO", logo.to_str().unwrap()),
        ("REKEY_SUPPORT_EMAIL", "help@example.com"),
        ("REKEY_STYLESHEET", "brand.css"),
    ]);
    rekey.file("brand.css", ":root { --radius: 1.5rem }");
    rekey.set(settings);
    rekey.started_with_account()
}

pub fn with_server(options: Options, settings: Settings) -> Rekey {
    let mut rekey = Rekey::on(Database::new(), options, &[NO_THROTTLE]);
    rekey.file("ca.pem", &CERTIFICATES.ca);
    rekey.set(settings);
    rekey.started_with_account()
}

/// One hashing thread, room for one more password, and a hash that takes days.
pub const ENDLESS_HASHING: Settings =
    &[("BCRYPT_ROUNDS", "31"), ("REKEY_HASH_THREADS", "1"), ("REKEY_HASH_QUEUE", "1")];

/// Posts until two requests get no answer, because one is being hashed and the other waits. Returns
/// the answer to one more. It needs `ENDLESS_HASHING`.
pub fn saturate_hashers(rekey: &Rekey, path: &str, body: Value) -> Response {
    let (answers, answered) = std::sync::mpsc::channel();
    let post = || {
        let (url, body, answers) = (rekey.url(path), body.to_string(), answers.clone());
        std::thread::spawn(move || answers.send(http::send("POST", &url, &[JSON], body)).ok());
    };
    (0..3).for_each(|_| post());
    loop {
        let refused = answered.recv().unwrap().unwrap().is(503);
        // The second may have come before the thread took the first from the queue.
        if answered.recv_timeout(std::time::Duration::from_millis(500)).is_err() {
            return refused;
        }
        post();
        post();
    }
}

pub fn unknown_credentials() -> Value {
    json!({"email": "no@example.com", "password": "a guess"})
}
