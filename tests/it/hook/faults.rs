//! Two instances reset passwords through a hook that is slow, down or lying, and are killed in mid-call.
//!
//! `FAULTS` and `FAULT_SEED` choose the length and the sequence, as for the other fault test.

use std::thread;

use itertools::Itertools;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{has_password, hooked};
use crate::prelude::*;
use crate::support::hooked_app::Behaviour::{self, *};

const BEHAVIOURS: [Behaviour; 8] = [
    Works,
    Slow(200),
    Slow(1500),
    Down,
    Refuses,
    OnlyAnswers("200 OK"),
    SetsAndAnswers("500 Oops"),
    Stalls,
];

#[test]
fn no_success_is_false_and_every_change_is_announced_once() {
    let number = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (count, mut random) =
        (number("FAULTS", 24) as usize, StdRng::seed_from_u64(number("FAULT_SEED", 1)));
    let (first, app) = hooked(count + 1, &[("REKEY_PASSWORD_HOOK_TIMEOUT", "1s")]);
    let second = first.twin();
    second.file(".env", std::fs::read(first.dir.path().join(".env")).unwrap());
    let mut instances = [first.started(), second.started()];
    let emails = Vec::from_iter((2..=count + 1).map(|n| format!("{n}@example.com")));
    let tokens = Vec::from_iter(emails.iter().map(|email| instances[0].token(email)));

    let (mut winners, mut spent) = (Vec::new(), Vec::new());
    for (email, token) in emails.iter().zip(&tokens) {
        let behaviour = BEHAVIOURS[random.random_range(0..BEHAVIOURS.len())];
        app.set(behaviour);
        let calls_before = app.calls().len();
        let requests = [0, 1].map(|n| {
            let (url, password) =
                (instances[n].url("/reset-password"), format!("password {n} of {email}"));
            let body = reset_body(token, email, &password).to_string();
            thread::spawn(move || (password, http::send("POST", &url, &[JSON], body)))
        });
        if behaviour == Stalls {
            app.server.wait_for(calls_before + 1);
            assert!(instances.iter_mut().all(|rekey| !rekey.stop(Signal::KILL).success()));
            app.set([Works, Down][random.random_range(0..2)]);
            instances.iter_mut().for_each(Rekey::start);
        }
        for (password, answer) in requests.map(|request| request.join().unwrap()) {
            match answer.as_ref().map(|answer| (answer.status, answer.body.contains(INVALID_TOKEN)))
            {
                Ok((200, _)) => winners.push((email, password)),
                Ok((422, true)) => spent.push(email),
                Ok((422, false)) => assert_eq!(behaviour, Refuses, "{answer:?}"),
                Ok((status, _)) => assert_eq!(status, 503, "{answer:?}"),
                Err(error) => assert_eq!(behaviour, Stalls, "{error}"),
            }
        }
    }
    wait_until("the app to finish every call", || app.server.is_idle());

    let rekey = &instances[0];
    let changed = || {
        rekey.db.sql(&format!(
            "SELECT id FROM members WHERE password <> md5('{OLD_PASSWORD}') ORDER BY id"
        ))
    };
    let announced = || rekey.db.sql("SELECT account_id FROM rekey.events ORDER BY account_id::int");
    wait_until("one event for each change", || changed() == announced());
    rekey.drain();
    let notices = rekey.smtp.take_all();
    for (email, token) in emails.iter().zip(&tokens) {
        let is_changed = !has_password(rekey, email, OLD_PASSWORD);
        rekey.open(token).is(if is_changed { 410 } else { 200 });
        assert!(is_changed || !spent.contains(&email), "{email}");
        // A kill can repeat a mail, and its copies have one id.
        let theirs = notices.iter().filter(|mail| mail.to == *email && mail.find_token().is_none());
        let distinct = theirs.unique_by(|mail| mail.header("Message-ID")).count();
        assert_eq!(distinct, usize::from(is_changed), "{email}");
    }
    for (email, password) in &winners {
        assert!(has_password(rekey, email, password), "{email}");
    }
    assert!(
        (1..changed().len()).contains(&winners.len()) && changed().len() < count,
        "the faults must have an effect"
    );
}
