//! Private mode: nothing tells whether an address has an account.

use crate::prelude::*;
use crate::support::scenarios::{ENDLESS_HASHING, saturate_hashers, unknown_credentials};

const PRIVATE: (&str, &str) = ("REKEY_PRIVATE", "true");
/// As long as `EMAIL`, so that even the lengths agree.
const UNKNOWN: &str = "u@example.com";

/// All that a caller sees, less what differs between any two requests.
fn seen(response: Response) -> String {
    let headers = response
        .headers
        .iter()
        .filter(|(name, _)| !["date", "x-request-id"].contains(&name.as_str()));
    let mut lines: Vec<_> = headers
        .map(|(name, value)| {
            format!("{name}: {}", value.to_str().unwrap().split("&at=").next().unwrap())
        })
        .collect();
    lines.sort();
    format!("{} {lines:?} {}", response.status, response.body)
        .replace("u@", "t@")
        .replace("u%40", "t%40")
}

fn assert_indistinguishable(rekey: &Rekey, foreign_token: &str) {
    let probes: [&dyn Fn(&str) -> Response; 9] = [
        &|email| rekey.forgot(email).is(200).has("We have emailed"),
        &|email| rekey.form("/forgot-password", &[("email", email), ("resend", "1")]),
        &|email| {
            rekey.get(&format!("/_rekey/sent?email={email}")).has("If this address has an account")
        },
        &|email| rekey.reset(WRONG_TOKEN, email, NEW_PASSWORD).is(422).has(INVALID_TOKEN),
        &|email| rekey.reset(foreign_token, email, NEW_PASSWORD).has(INVALID_TOKEN),
        &|email| rekey.reset("12345678", email, NEW_PASSWORD),
        &|email| rekey.form("/_rekey/sent", &[("email", email), ("code", "12345678")]),
        &|email| rekey.get(&format!("/reset-password?token={WRONG_TOKEN}&email={email}")),
        &|email| rekey.sign_in(email, "a wrong guess"),
    ];
    for probe in probes {
        assert_eq!(seen(probe(EMAIL)), seen(probe(UNKNOWN)));
    }
}

#[test]
fn known_and_unknown_addresses_get_the_same_answers() {
    let rekey = Rekey::with(&[PRIVATE, ("REKEY_CODES", "true")]);
    rekey.add("other@example.com");
    let foreign_token = rekey.token("other@example.com");
    assert_indistinguishable(&rekey, &foreign_token);
    rekey.drain();
    let [mail] = rekey.smtp.take_all().try_into().expect("the throttle still holds");

    assert_indistinguishable(&rekey, &foreign_token);
    rekey.smtp.stop();
    rekey.db.sql("DELETE FROM rekey.limits");
    assert_indistinguishable(&rekey, &foreign_token);
    rekey.reset(&mail.token(), EMAIL, NEW_PASSWORD).is(200);
}

/// Why the time cannot differ: no request reads the user table at all.
#[test]
fn requests_are_answered_while_the_user_table_is_locked() {
    let rekey = Rekey::with(&[PRIVATE, ("REKEY_CODES", "true")]);
    let mut holder = rekey.db.connect();
    holder.batch_execute("BEGIN; LOCK rekey.users").unwrap();
    rekey.forgot(EMAIL).is(200);
    for token in [WRONG_TOKEN, "12345678"] {
        rekey.reset(token, EMAIL, NEW_PASSWORD).refuses("email", INVALID_TOKEN);
    }
    holder.batch_execute("COMMIT").unwrap();
    rekey.smtp.link_mail();
}

#[test]
fn a_live_link_of_laravels_gives_no_account_away() {
    let rekey = Rekey::laravel(&[PRIVATE]).started();
    let token = "5".repeat(64);
    let hash = bcrypt::hash(&token, 4).unwrap();
    rekey.db.sql(&format!(
        "INSERT INTO password_reset_tokens VALUES ('{EMAIL}', '{hash}', now() AT TIME ZONE 'UTC')"
    ));
    for email in [UNKNOWN, "other@example.com"] {
        rekey.reset(&token, email, NEW_PASSWORD).refuses("email", INVALID_TOKEN);
    }
    assert_eq!(
        rekey.db.value("SELECT cardinality(hits) FROM rekey.limits"),
        "2",
        "each cost a hash"
    );
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
}

/// With one hasher busy for hours and room for one more, a third gets 503 only if all three hash.
#[test]
fn signing_in_to_an_unknown_account_costs_a_hash() {
    let rekey = Rekey::with(ENDLESS_HASHING);
    assert_eq!(
        saturate_hashers(&rekey, "/login", unknown_credentials()).header("retry-after"),
        "5"
    );
}

/// An index scan cannot mark such a row as dead, so under a flood each round would take longer.
#[test]
fn finished_lookups_leave_no_multixact_behind() {
    // The counter is the whole server's.
    let db = Database::on(&Cluster::new(""));
    let rekey = Rekey::on(db, Options::default(), &[PRIVATE]).started();
    let multixacts = "SELECT mxid_age(datminmxid) FROM pg_database WHERE datname = 'template0'";
    let before = rekey.db.value(multixacts);
    rekey.forgot("nobody@example.com").is(200);
    rekey.drain();
    assert_eq!(rekey.db.value(multixacts), before);
}

#[test]
fn a_wrong_token_reads_no_big_table_of_laravels_links_and_a_right_one_works() {
    let mut rekey = Rekey::laravel(&[PRIVATE]);
    rekey.db.sql("INSERT INTO password_reset_tokens SELECT n, '', '2020-01-01' FROM generate_series(1, 5000) n");
    rekey.start();
    assert_has(&rekey.log(), &[r#"ON public.password_reset_tokens ("created_at")"#]);
    (0..30).for_each(|_| {
        rekey.reset(WRONG_TOKEN, UNKNOWN, NEW_PASSWORD).refuses("email", INVALID_TOKEN)
    });

    let token = "5".repeat(64);
    let hash = bcrypt::hash(&token, 4).unwrap();
    rekey.db.sql(&format!(
        "INSERT INTO password_reset_tokens VALUES ('{EMAIL}', '{hash}', now() AT TIME ZONE 'UTC')"
    ));
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);

    // A backend reports its counts as it exits.
    rekey.stop(Signal::TERM);
    let backends =
        "pg_stat_activity WHERE application_name = 'rekey' AND datname = current_database()";
    wait_until("Rekey's backends", || rekey.db.count(backends) == 0);
    let read =
        "SELECT seq_tup_read FROM pg_stat_user_tables WHERE relname = 'password_reset_tokens'";
    assert!(
        (5000..10_000).contains(&rekey.db.value(read).parse::<u32>().unwrap()),
        "once, at start"
    );
}
