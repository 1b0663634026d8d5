//! Sign-in, and what a reset does to it.

use std::io::Write;
use std::net::TcpStream;

use crate::prelude::*;

#[test]
fn a_session_shows_its_account_until_sign_out() {
    let rekey = Rekey::with(&[]);
    assert_eq!(rekey.user("").is(401).body, r#"{"message":"Unauthenticated."}"#);
    rekey
        .db
        .sql("UPDATE rekey.users SET created_at = '2026-01-02 03:04:05', remember_token = NULL");
    let cookies = rekey.remembered();
    for cookie in &cookies {
        let profile = json!({
            "id": 1, "external_id": null, "name": "Tess", "email": EMAIL,
            "email_verified_at": null, "created_at": "2026-01-02T03:04:05.000000Z", "updated_at": null,
        });
        assert_eq!(rekey.user(cookie).is(200).json(), profile);
    }
    rekey.post_with("/logout", &[("cookie", &cookies[0])], json!({})).is(204);
    assert_eq!(cookies.map(|cookie| rekey.user(&cookie).status), [401, 401]);
}

#[test]
fn after_a_reset_the_old_password_sessions_and_remember_me_cookies_fail() {
    let rekey = Rekey::with(&[]);
    let cookies = [rekey.remembered(), rekey.remembered()].concat();
    rekey.reset_by_mail(EMAIL);
    assert_eq!(rekey.db.count("rekey.sessions"), 0);
    assert!(cookies.iter().all(|cookie| rekey.user(cookie).status == 401));
    rekey
        .sign_in(EMAIL, OLD_PASSWORD)
        .refuses("email", "These credentials do not match our records.");
    assert_eq!(rekey.sign_in(EMAIL, NEW_PASSWORD).is(204).cookie("rekey_remember"), None);
}

#[test]
fn signing_in_replaces_the_session_id() {
    let rekey = Rekey::with(&[]);
    rekey.add("other@example.com");
    let planted = rekey.sign_in("other@example.com", OLD_PASSWORD).cookie("rekey_session").unwrap();
    let old_id = rekey.db.value("SELECT digest FROM rekey.sessions");
    rekey.db.sql("UPDATE rekey.users SET password = NULL WHERE id = 2");

    rekey
        .post_with(
            "/login",
            &[("cookie", &planted)],
            json!({"email": EMAIL, "password": OLD_PASSWORD}),
        )
        .is(204);
    assert_ne!(rekey.db.value("SELECT digest FROM rekey.sessions"), old_id);
    rekey.user(&planted).is(401);
}

#[test]
fn an_idle_session_expires() {
    let rekey = Rekey::with(&[]);
    let [session, _] = rekey.remembered();
    rekey.db.sql("UPDATE rekey.sessions SET expires_at = now()");
    rekey.user(&session).is(401);
}

#[test]
fn a_signed_in_caller_is_sent_home_and_nothing_changes() {
    let rekey = Rekey::with(&[NO_THROTTLE]);
    let token = rekey.token(EMAIL);
    for cookie in rekey.remembered() {
        for path in ["/forgot-password", "/reset-password"] {
            let response = rekey
                .post_with(path, &[("cookie", &cookie)], reset_body(&token, EMAIL, NEW_PASSWORD))
                .is(302);
            assert_eq!(response.header("location"), "/");
        }
    }
    rekey.drain();
    assert_eq!(rekey.smtp.count(), 0);
    rekey.open(&token).is(200);
}

#[test]
fn five_failures_stop_one_client_and_not_the_owner() {
    let rekey = Rekey::with(&[("REKEY_TRUSTED_PROXIES", "127.0.0.1")]);
    let try_from = |client, password| {
        rekey.post_with(
            "/login",
            &[("x-forwarded-for", client)],
            json!({"email": EMAIL, "password": password}),
        )
    };
    let guesses = in_parallel(12, |_| try_from("192.0.2.1", "a wrong guess"));
    assert_eq!(guesses.iter().filter(|guess| guess.body.contains("do not match")).count(), 5);

    let message = try_from("192.0.2.1", OLD_PASSWORD).is(422).json()["errors"]["email"][0].take();
    let seconds = message
        .as_str()
        .unwrap()
        .strip_prefix("Too many login attempts. Please try again in ")
        .unwrap();
    assert!((1..=60).contains(&seconds.strip_suffix(" seconds.").unwrap().parse().unwrap()));
    try_from("192.0.2.2", OLD_PASSWORD).is(204);
}

#[test]
fn cookies_are_secure_under_https() {
    let rekey = Rekey::with(&[("APP_URL", "https://example.com")]);
    let response =
        rekey.post("/login", json!({"email": EMAIL, "password": OLD_PASSWORD, "remember": "on"}));
    let cookies: Vec<_> = response
        .headers
        .get_all("set-cookie")
        .iter()
        .map(|cookie| cookie.to_str().unwrap())
        .collect();
    assert_eq!(cookies.len(), 2);
    cookies.iter().for_each(|cookie| {
        assert_has(cookie, &["__Host-rekey_", "; Secure", "; HttpOnly", "; SameSite=Lax"])
    });
}

#[test]
fn a_cookie_counts_only_under_its_exact_name() {
    for domain in ["", "example.com"] {
        let rekey = Rekey::with(&[("APP_URL", "https://example.com"), ("SESSION_DOMAIN", domain)]);
        for cookie in rekey.remembered() {
            rekey.user(&cookie).is(200);
            for start in ["%5F%5F", "_%5f", "x__", "=__"] {
                rekey.user(&cookie.replacen("__", start, 1)).is(401);
            }
        }
    }
}

#[test]
fn other_cookies_do_not_hide_the_session() {
    let rekey = Rekey::with(&[]);
    let same_key = Rekey::with(&[]).remembered();
    let other_key = Rekey::with(&[("APP_KEY", "another key of enough bytes")]).remembered();
    rekey.db.sql("UPDATE rekey.users SET remember_token = 'not that of staging'");
    for (n, own) in rekey.remembered().iter().enumerate() {
        let others = [&b"city=Z\xfcrich"[..], same_key[n].as_bytes(), other_key[n].as_bytes()];
        for other in others {
            for (cookies, status) in [
                ([other, own.as_bytes()], "200"),
                ([own.as_bytes(), other], "200"),
                ([other, other], "401"),
            ] {
                let mut stream = TcpStream::connect(("127.0.0.1", rekey.port)).unwrap();
                let head = b"GET /api/user HTTP/1.0\r\ncookie: ";
                stream
                    .write_all(&[head, cookies[0], b"; ", cookies[1], b"\r\n\r\n"].concat())
                    .unwrap();
                let answer = std::io::read_to_string(stream).unwrap();
                assert_eq!(answer.split(' ').nth(1), Some(status), "{}", other.escape_ascii());
            }
        }
    }
}

#[test]
fn signing_in_leads_to_an_allowed_place_or_else_to_the_front_end() {
    let rekey = Rekey::with(&[("FRONTEND_URL", "https://app.example.com")]);
    for (asked, expected) in [
        ("/cart?a=1&b=ü x", "/cart?a=1&b=%C3%BC%20x"),
        ("https://app.example.com/cart", "https://app.example.com/cart"),
        ("https://evil.example/", "https://app.example.com"),
        ("//evil.example", "https://app.example.com"),
        ("", "https://app.example.com"),
    ] {
        let fields = [("email", EMAIL), ("password", OLD_PASSWORD), ("return_to", asked)];
        assert_eq!(rekey.form("/login", &fields).is(303).header("location"), expected);
    }
    rekey
        .form("/login?return_to=/cart", &[("email", EMAIL)])
        .is(422)
        .has("/login?return_to=%2Fcart");
    let [session, _] = rekey.remembered();
    let again = rekey.send("GET", "/login?return_to=/cart", &[("cookie", &session)], "");
    assert_eq!(again.is(302).header("location"), "/cart");
}

#[test]
fn sessions_from_before_session_domain_go_on_and_can_be_ended() {
    for scheme in ["https", "http"] {
        let mut rekey = Rekey::with(&[("APP_URL", &format!("{scheme}://auth.example.com"))]);
        let [session, remember] = rekey.remembered();
        rekey.restart_with(&[("SESSION_DOMAIN", ".example.com")]);
        rekey.user(&session).is(200);
        rekey.user(&remember).is(200);

        let renewed = rekey.send("GET", "/login", &[("cookie", &session)], "").is(302);
        let set = Vec::from_iter(
            renewed.headers.get_all("set-cookie").iter().map(|value| value.to_str().unwrap()),
        );
        let [removal, shared] = set[..] else { panic!("{set:?}") };
        assert!(removal.contains("Max-Age=0") && !removal.contains("Domain"), "{removal}");
        assert!(shared.contains("; Domain=example.com") && !shared.contains("__Host-"), "{shared}");
        let shared = shared.split(';').next().unwrap();
        rekey.user(shared).is(200);

        rekey
            .post_with("/logout", &[("cookie", &format!("{shared}; {remember}"))], json!({}))
            .is(204);
        assert_eq!([shared, &session, &remember].map(|cookie| rekey.user(cookie).status), [401; 3]);
    }
}

#[test]
fn a_session_domain_that_browsers_would_reject_is_ignored_with_a_warning() {
    let rekey = Rekey::with(&[
        ("APP_URL", "https://auth.notexample.com"),
        ("SESSION_DOMAIN", "example.com"),
    ]);
    assert_has(rekey.sign_in(EMAIL, OLD_PASSWORD).header("set-cookie"), &["__Host-"]);
    assert_has(&rekey.log(), &["SESSION_DOMAIN is ignored"]);
}

#[test]
fn a_host_that_the_cookie_cannot_reach_is_logged_once() {
    for (own, domain, app, is_reached) in [
        ("auth.example.com", "", "app.example.com", false),
        ("auth.example.com", "example.com", "app.example.org:443", false),
        ("auth.co.uk", "co.uk", "app.co.uk", false),
        ("auth.github.io", ".github.io", "app.github.io", false),
        ("auth.example.co.uk", "example.co.uk", "App.Example.co.uk:8443", true),
        ("example.com", "", "example.com:443", true),
    ] {
        let url = format!("https://{own}");
        let rekey = Rekey::with(&[("APP_URL", &url), ("SESSION_DOMAIN", domain)]);
        rekey.user("").is(401);
        for _ in 0..2 {
            rekey.send("GET", "/api/user", &[("x-forwarded-host", app)], "").is(401);
        }
        let warnings = rekey.log().matches("set SESSION_DOMAIN").count();
        assert_eq!(warnings, usize::from(!is_reached), "{app}");
    }
}

#[test]
fn no_header_makes_the_answer_for_a_proxy_a_200() {
    let rekey = Rekey::with(&[]);
    let [session, remember] = rekey.remembered();
    let statuses = |cookie: &str| {
        [("hx-request", "true"), ("x-inertia", "true"), ("x-livewire-navigate", "1")].map(
            |library| {
                rekey
                    .send(
                        "GET",
                        "/api/user",
                        &[library, ("accept", "text/html"), ("cookie", cookie)],
                        "",
                    )
                    .status
            },
        )
    };
    assert_eq!(statuses(""), [401; 3]);
    assert_eq!(statuses(&remember), [200; 3]);
    assert_eq!(rekey.db.count("rekey.sessions"), 1);
    rekey.db.sql("ALTER TABLE rekey.sessions RENAME TO away");
    assert_eq!(statuses(&session), [503; 3]);
}
