//! Limits per client, per account, and on size and time.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::prelude::*;
use crate::support::admin_api::ADMIN_TOKEN;
use crate::support::desk::{DESK_PASSWORD, basic};
use crate::support::scenarios::{ENDLESS_HASHING, saturate_hashers};

const BEHIND_PROXY: (&str, &str) = ("REKEY_TRUSTED_PROXIES", "127.0.0.0/8");

fn post_from(rekey: &Rekey, forwarded_for: &str) -> Response {
    rekey.post_with("/forgot-password", &[("x-forwarded-for", forwarded_for)], json!({}))
}

/// Sends `request`, and returns all that comes back until the server closes the connection.
fn raw(rekey: &Rekey, request: &str) -> String {
    let mut stream = TcpStream::connect(("127.0.0.1", rekey.port)).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

#[test]
fn a_client_has_one_limit_across_instances() {
    let one = Rekey::with(&[("REKEY_RATE_LIMIT", "10/m")]);
    let two = one.twin().started();
    let responses = in_parallel(20, |n| [&one, &two][n % 2].forgot("no@example.com"));
    assert_eq!((count_of(&responses, 422), count_of(&responses, 429)), (10, 10));

    let refused = one.forgot(EMAIL).is(429);
    assert!(
        (1..=60).contains(&refused.header("retry-after").parse().unwrap())
            && refused.json()["message"].is_string()
    );
    one.form("/login", &[]).is(429).has("<h1>One moment");
    one.get("/forgot-password").is(200);
}

#[test]
fn a_client_known_to_be_over_costs_no_query() {
    let rekey = Rekey::with(&[("REKEY_RATE_LIMIT", "1/h")]);
    let statuses: Vec<_> = (0..10).map(|_| rekey.forgot("no@example.com").status).collect();
    assert_eq!((statuses[0], &statuses[1..]), (422, &[429; 9][..]));
    assert_eq!(rekey.db.value("SELECT hits FROM rekey.client_limits"), "2");
}

#[test]
fn the_limit_lifts_when_its_window_ends() {
    let rekey = Rekey::with(&[("REKEY_RATE_LIMIT", "1/2s")]);
    wait_until("a refusal", || rekey.forgot("no@example.com").status == 429);
    wait_until("the next window", || rekey.forgot("no@example.com").status == 422);
}

#[test]
fn forwarded_clients_are_read_from_the_right_and_ipv6_is_grouped() {
    let rekey = Rekey::with(&[("REKEY_RATE_LIMIT", "1/h"), BEHIND_PROXY]);
    for (forwarded_for, status) in [
        ("192.0.2.1", 422),
        ("192.0.2.2, 192.0.2.1, 127.0.0.9", 429),
        ("::ffff:192.0.2.1", 429),
        ("192.0.2.1, 192.0.2.2", 422),
        ("2001:db8:0:1::1", 422),
        ("2001:db8:0:1:ffff::2", 429),
        ("2001:db8:0:2::1", 422),
    ] {
        assert_eq!(post_from(&rekey, forwarded_for).status, status, "{forwarded_for}");
    }
    assert!(!rekey.log().contains("untrusted"));
}

#[test]
fn an_untrusted_forwarded_header_is_ignored_with_one_warning() {
    let rekey = Rekey::with(&[("REKEY_RATE_LIMIT", "1/h")]);
    assert_eq!(
        ["192.0.2.1", "192.0.2.2", "192.0.2.3"].map(|client| post_from(&rekey, client).status),
        [422, 429, 429]
    );
    assert_eq!(rekey.log().matches("untrusted peer").count(), 1);
}

/// Ages limits and links by one clock.
fn time_passes(rekey: &Rekey, span: &str) {
    rekey.drain();
    rekey.db.sql(&format!(
        "UPDATE rekey.limits SET hits = ARRAY(SELECT hit - interval '{span}' FROM unnest(hits) hit);
         UPDATE rekey.tokens SET created_at = created_at - interval '{span}', expires_at = expires_at - interval '{span}'"
    ));
}

#[test]
fn once_all_its_links_have_expired_an_account_can_have_another() {
    let rekey = Rekey::with(&[("REKEY_TOKEN_LIFETIME", "10m")]);
    let mut granted = 0;
    for minute in 0..60 {
        granted += usize::from(rekey.forgot(EMAIL).status == 200);
        rekey.drain();
        assert_ne!(rekey.db.count("rekey.tokens WHERE expires_at > now()"), 0, "minute {minute}");
        time_passes(&rekey, "60.1s");
    }
    assert_eq!(granted, 10, "five, and then one for each lifetime");
}

#[test]
fn a_good_link_is_never_refused_for_other_peoples_requests() {
    let rekey = Rekey::with(&[("REKEY_RATE_LIMIT", "30/h"), ("REKEY_CODES", "true")]);
    rekey.add_many(20);
    let (last_token, people) =
        (rekey.token(EMAIL), rekey.db.sql("SELECT email FROM rekey.users WHERE id > 1"));
    for email in &people {
        rekey.reset_by_mail(email);
    }
    let wrong =
        in_parallel(12, |n| rekey.reset([WRONG_TOKEN, "12345678"][n % 2], EMAIL, NEW_PASSWORD));
    assert_eq!((people.len(), count_of(&wrong, 422), count_of(&wrong, 429)), (20, 9, 3));
    rekey.reset(&last_token, EMAIL, "short").is(422);
    rekey.reset(&last_token, EMAIL, NEW_PASSWORD).is(200);
    rekey.reset(&last_token, EMAIL, NEW_PASSWORD).is(429);
}

#[test]
fn a_good_link_has_a_limit_of_its_own() {
    let rekey = Rekey::with(&[("REKEY_RATE_LIMIT", "1/h")]);
    let token = rekey.token(EMAIL);
    let tries = in_parallel(32, |_| rekey.reset(&token, EMAIL, "short"));
    assert_eq!((count_of(&tries, 422), count_of(&tries, 429)), (30, 2));
}

#[test]
fn a_reset_forgives_that_accounts_failed_sign_ins() {
    let rekey = Rekey::with(&[BEHIND_PROXY]);
    let sign_in = |email: &str| {
        let body = json!({"email": email, "password": NEW_PASSWORD});
        rekey.post_with("/login", &[("x-forwarded-for", "192.0.2.1")], body)
    };
    for email in [EMAIL, "other@example.com"] {
        (0..5).for_each(|_| drop(sign_in(email)));
        sign_in(email).has("Too many");
    }
    rekey.reset_by_mail(EMAIL);
    sign_in(EMAIL).is(204);
    sign_in("other@example.com").has("Too many");
}

#[test]
fn an_anonymous_caller_can_neither_flood_an_inbox_nor_end_a_link_nor_lock_an_account() {
    let rekey = Rekey::with(&[BEHIND_PROXY, ("REKEY_TOKEN_LIFETIME", "2h")]);
    let token = rekey.token(EMAIL);
    for n in 0..8 {
        time_passes(&rekey, "61s");
        let email = if n % 2 == 0 { EMAIL.to_uppercase() } else { EMAIL.to_owned() };
        let response = rekey.post_with(
            "/forgot-password",
            &[("x-forwarded-for", &format!("192.0.2.{n}"))],
            json!({"email": email}),
        );
        assert_eq!(response.status, if n < 4 { 200 } else { 422 });
        rekey.reset(WRONG_TOKEN, EMAIL, NEW_PASSWORD).is(422);
    }
    time_passes(&rekey, "52m");
    rekey.forgot(EMAIL).is(200);
    rekey.drain();
    assert_eq!(rekey.smtp.count(), 5);
    rekey.sign_in(EMAIL, OLD_PASSWORD).is(204);
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
}

#[test]
fn a_throttle_of_zero_lifts_the_hourly_limit_too() {
    let rekey = Rekey::with(&[NO_THROTTLE]);
    assert_eq!(count_of(&in_parallel(8, |_| rekey.forgot(EMAIL)), 200), 8);
}

#[test]
fn large_deep_and_crowded_bodies_are_refused() {
    let rekey = Rekey::with(&[]);
    let padded = |size: usize| format!("{{\"email\":\"no@example.com\"}}{}", " ".repeat(size - 26));
    rekey
        .send("POST", "/forgot-password", &[JSON], padded(65_536))
        .refuses("email", UNKNOWN_ACCOUNT);
    assert!(
        rekey.send("POST", "/forgot-password", &[JSON], padded(65_537)).is(413).json()["message"]
            .is_string()
    );
    let head = "POST /forgot-password HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\ntransfer-encoding: chunked";
    assert!(
        raw(&rekey, &format!("{head}\r\n\r\n10001\r\n{}\r\n0\r\n\r\n", padded(65_537)))
            .starts_with("HTTP/1.1 413")
    );

    let deep =
        format!("{{\"email\":\"{EMAIL}\",\"a\":{}{}}}", "[".repeat(30_000), "]".repeat(30_000));
    rekey
        .send("POST", "/forgot-password", &[JSON], deep)
        .refuses("email", "The email field is required.");
    rekey.send("POST", "/forgot-password", &[FORM], "a=1&".repeat(101)).is(413);
    rekey.post("/forgot-password", Value::from_iter((0..101).map(|n| (n.to_string(), n)))).is(413);
}

#[test]
fn slow_headers_and_bodies_are_cut_off() {
    let rekey = Rekey::with(&[]);
    let half_a_head = "POST /forgot-password HTTP/1.1\r\nhost: localhost\r\n";
    let requests = [
        half_a_head.to_owned(),
        format!("GET /_rekey/health HTTP/1.1\r\nhost: localhost\r\n\r\n{half_a_head}"),
        format!("{half_a_head}content-length: 100\r\n\r\nemail="),
        format!("{half_a_head}transfer-encoding: chunked\r\n\r\n6\r\nemail=\r\n"),
    ];
    let unread =
        "GET /_rekey/health HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked\r\n\r\n1\r\n";
    assert!(raw(&rekey, unread).starts_with("HTTP/1.1 200"));
    for answer in in_parallel(requests.len(), |n| raw(&rekey, &requests[n])) {
        assert_has(&answer, &["HTTP/1.1 408"]);
    }
}

#[test]
fn a_full_hashing_queue_gives_503_spends_no_token_and_holds_up_nothing_else() {
    let mut rekey = Rekey::with(ENDLESS_HASHING);
    let token = rekey.token(EMAIL);
    saturate_hashers(&rekey, "/reset-password", reset_body(&token, EMAIL, NEW_PASSWORD));
    rekey.forgot("no@example.com").refuses("email", UNKNOWN_ACCOUNT);
    assert_eq!(rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503).header("retry-after"), "5");
    rekey.reset(WRONG_TOKEN, EMAIL, NEW_PASSWORD).refuses("email", INVALID_TOKEN);
    rekey.reset(&token, "no@example.com", NEW_PASSWORD).refuses("email", UNKNOWN_ACCOUNT);

    rekey.stop(Signal::KILL);
    rekey.set(&[("BCRYPT_ROUNDS", "4")]);
    rekey.started().reset(&token, EMAIL, NEW_PASSWORD).is(200);
}

#[test]
fn a_valid_link_is_hashed_before_the_guesses_that_fill_the_queue() {
    let rekey = Rekey::with(&[("REKEY_HASH_THREADS", "1"), ("REKEY_HASH_QUEUE", "4")]);
    rekey.add_many(8);
    // Each guess takes seconds, and the reset's own hash does not.
    rekey
        .db
        .sql("UPDATE rekey.users SET password = replace(password, '$04$', '$15$') WHERE id > 1");
    let token = rekey.token(EMAIL);
    let (answers, answered) = std::sync::mpsc::channel();
    for n in 1..=8 {
        let (url, answers) = (rekey.url("/login"), answers.clone());
        let body = json!({"email": format!("{n}@example.com"), "password": "a guess"}).to_string();
        std::thread::spawn(move || answers.send(http::send("POST", &url, &[JSON], body)).ok());
    }
    answered.recv().unwrap().unwrap().is(503);

    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
    let checked = answered.try_iter().filter(|guess| guess.as_ref().unwrap().status == 422);
    assert!(checked.count() < 4);
}

#[test]
fn an_exhausted_pool_gives_503_and_spends_no_token() {
    let rekey = Rekey::with(&[("REKEY_DB_POOL", "1")]);
    let token = rekey.token(EMAIL);
    let mut holder = rekey.db.connect();
    holder.batch_execute("BEGIN; LOCK rekey.limits").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| rekey.sign_in(EMAIL, OLD_PASSWORD));
        wait_until("the only connection to wait", || {
            rekey.db.count("pg_locks WHERE NOT granted AND relation = 'rekey.limits'::regclass") > 0
        });
        assert_eq!(rekey.reset(&token, EMAIL, NEW_PASSWORD).is(503).header("retry-after"), "5");
        holder.batch_execute("COMMIT").unwrap();
    });
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
}

#[test]
fn requests_that_share_a_batch_get_their_own_answers() {
    let rekey = Rekey::with(&[]);
    rekey.db.sql("INSERT INTO rekey.users (name, email) SELECT '', n || '@example.com' FROM generate_series(0, 29, 3) n");
    let statuses =
        in_parallel(60, |n| rekey.forgot(&format!("{}@example.com", n / 2)).json().to_string());
    for (account, pair) in statuses.chunks(2).enumerate() {
        let expected: &[_] =
            if account % 3 == 0 { &["We have emailed", THROTTLED] } else { &[UNKNOWN_ACCOUNT] };
        assert_has(&pair.concat(), expected);
        assert_eq!(pair[0] == pair[1], account % 3 != 0);
    }
    rekey.drain();
    assert_eq!(rekey.smtp.count(), 10);
}

#[test]
fn a_request_behind_stuck_batches_gets_503_and_no_mail() {
    let rekey = Rekey::with(&[]);
    rekey.add("second@example.com");
    rekey.add("third@example.com");
    let mut holder = rekey.db.connect();
    holder.batch_execute("BEGIN; LOCK rekey.audit").unwrap();
    let waiting = "pg_stat_activity WHERE wait_event = 'relation'
        AND query LIKE '%INSERT INTO %.audit%' AND datname = current_database()";
    std::thread::scope(|scope| {
        let stuck = [(1, EMAIL), (2, "second@example.com")].map(|(count, email)| {
            let request = scope.spawn(|| rekey.forgot(email));
            wait_until("the batch to wait", || rekey.db.count(waiting) == count);
            request
        });
        rekey.forgot("third@example.com").is(503);
        holder.batch_execute("COMMIT").unwrap();
        for request in stuck {
            request.join().unwrap().is(200);
        }
    });
    rekey.forgot("no@example.com").is(422);
    rekey.drain();
    assert_eq!(rekey.smtp.count(), 2);
}

#[test]
fn another_spelling_opens_no_second_allowance() {
    let rekey = Rekey::laravel(&[]);
    rekey.db.sql("UPDATE users SET email = 'Bob@example.com' WHERE id = 1; UPDATE users SET email = 'bob@example.com' WHERE id = 2; CREATE INDEX ON users (lower(email))");
    let rekey = rekey.started();
    rekey.forgot("bob@example.com").is(200);
    rekey.forgot("BOB@example.com").is(200);
    rekey.drain();
    assert_eq!(rekey.smtp.take_all().iter().filter(|mail| mail.to == "bob@example.com").count(), 1);
}

#[test]
fn mail_that_never_left_keeps_its_distance_but_does_not_use_up_the_hour() {
    let rekey = Rekey::with(&[]);
    let ask = || {
        let status = rekey.forgot(EMAIL).status;
        rekey.drain();
        rekey.forgot(EMAIL).refuses("email", THROTTLED);
        rekey.db.sql("UPDATE rekey.limits SET spared = spared - interval '61s'");
        time_passes(&rekey, "61s");
        status
    };
    rekey.smtp.set_mood(Mood::RefusesRecipient("550 5.1.1 no such mailbox"));
    assert_eq!([(); 6].map(|()| ask()), [200; 6]);
    rekey.smtp.set_mood(Mood::Healthy);
    assert_eq!([(); 6].map(|()| ask()), [200, 200, 200, 200, 200, 422]);
}

#[test]
fn a_client_that_hangs_up_is_not_served_on_any_listener() {
    let rekey = Rekey::prepare(&[NO_THROTTLE, ("REKEY_RATE_LIMIT", "1/m")]);
    let rekey = rekey.with_desk().with_admin_api().started_with_account();
    let wrong_tokens =
        || http::send("GET", &rekey.admin_url("/users"), &[("authorization", "Bearer x")], "");
    wait_until("the API's limit", || wrong_tokens().unwrap().status == 429);
    let wrong_password = [("authorization", &*basic("Eve", "x"))];
    wait_until("the desk's limit", || {
        http::send("GET", &rekey.desk_url("/"), &wrong_password, "").unwrap().status == 429
    });
    wait_until("the client's limit", || rekey.forgot("no@example.com").status == 429);
    // The windows must not end while the test runs.
    rekey.db.sql("UPDATE rekey.client_limits SET expires_at = now() + '1h'");

    // While Rekey is stopped, every connection is reset before it can be accepted.
    rekey.signal(Signal::STOP);
    for (listener, path, authorization) in [
        ("REKEY_BIND", "/forgot-password", String::new()),
        ("REKEY_DESK_BIND", "/send-link", basic("Eve", DESK_PASSWORD)),
        ("REKEY_ADMIN_BIND", "/users/1/send-link", format!("Bearer {ADMIN_TOKEN}")),
    ] {
        for _ in 0..20 {
            let mut stream = TcpStream::connect(&rekey.env[listener]).unwrap();
            let request = format!(
                "POST {path}?email={EMAIL} HTTP/1.1\r\nhost: localhost\r\n\
                 authorization: {authorization}\r\ncontent-length: 0\r\n\r\n"
            );
            stream.write_all(request.as_bytes()).unwrap();
            rustix::net::sockopt::set_socket_linger(&stream, Some(Duration::ZERO)).unwrap();
        }
    }
    rekey.signal(Signal::CONT);

    // These are accepted after the others.
    rekey.forgot(EMAIL).is(429);
    rekey.desk("/").is(429);
    rekey.admin("GET /users", Value::Null).is(429);
    rekey.drain();
    assert_eq!((rekey.smtp.count(), rekey.db.count("rekey.audit")), (0, 0));
    assert_eq!(rekey.db.count("rekey.limits"), 2);
}

#[test]
fn a_reset_lifts_the_sign_in_limit_without_reading_other_peoples_limits() {
    let mut rekey = Rekey::with(&[]);
    rekey.db.sql(
        "INSERT INTO rekey.limits (key, hits, expires_at)
         SELECT 'sign-in:' || md5(n::text), '{}', now() + '1h' FROM generate_series(1, 5000) n",
    );
    (0..5).for_each(|_| drop(rekey.sign_in(EMAIL, "a guess").is(422)));
    rekey.reset_by_mail(EMAIL);
    rekey.sign_in(EMAIL, NEW_PASSWORD).is(204);

    // A connection reports its statistics when it closes, at the latest.
    rekey.stop(Signal::TERM);
    let rows_read = wait_for("the statistics of the reset", || {
        let read = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_user_tables
                    WHERE relname = 'limits' AND n_tup_del = 2";
        rekey.db.sql(read).pop()
    });
    assert!(rows_read.parse::<u32>().unwrap() < 100, "{rows_read}");
}
