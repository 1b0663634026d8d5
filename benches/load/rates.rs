//! Requests and mails a second, beside Django.

use std::process::Command;
use std::time::Duration;

use crate::Table;
use crate::client::{CONNECTIONS, load, medians};
use crate::peer::Peer;
use crate::sized;
use crate::stage::{self, ACCOUNTS, Stage, address, ask, collect_mail, cores};
use crate::support::postgres::POSTGRES;
use crate::support::rekey::{OLD_PASSWORD, old_hash};
use crate::support::run;
use crate::support::smtp::Options;

const ROUNDS: usize = 3;
const SESSIONS: usize = sized(100, 3);

pub fn measure(stage: &Stage, table: &mut Table) {
    let (rekey, private) = (stage.rekey(ACCOUNTS, &[]), stage.recommended(&[]).started());
    let signing = stage.signing();
    let peer = Peer::start(stage.database(), &rekey.smtp);

    // Side by side in each round, so that a drift in the machine's speed hits all alike.
    let [default, private, signed, django] = medians(ROUNDS, || {
        let [default, private, signed] =
            [&rekey, &private, &signing].map(|rekey| stage::links(rekey, 0, ACCOUNTS));
        [default, private, signed, peer.link_requests()]
    });
    let [unknown, peer_unknown, wrong, peer_wrong] = medians(ROUNDS, || {
        [
            stage::unknown_addresses(&rekey, 0, ACCOUNTS),
            peer.unknown_addresses(),
            stage::wrong_tokens(&rekey, 0, ACCOUNTS),
            peer.wrong_tokens(),
        ]
    });
    for (work, ours, theirs) in [
        ("Links, from request to sink, in private mode with TLS", private, django),
        ("The same with DKIM", signed, django),
        ("Links, with none of those", default, django),
        ("Unknown addresses", unknown, peer_unknown),
        ("Wrong tokens", wrong, peer_wrong),
    ] {
        table.row(
            work,
            format!("{ours:.0}/s"),
            format!("Django {theirs:.0}/s: {:.1}x", ours / theirs),
        );
    }
    table.row(
        "RSA signatures, by `openssl speed rsa2048` on all cores",
        String::new(),
        format!("{:.0}/s", signatures()),
    );
    sessions(stage, &peer, table);
}

/// Returns how many signatures the processor makes in a second, which bounds the rate with DKIM.
fn signatures() -> f64 {
    let arguments = format!("speed -mr -seconds 1 -multi {} rsa2048", cores());
    let output = run(Command::new("openssl").args(arguments.split(' ')), "").success();
    // Each process reports a line such as `Got: +F2:2:2048:SIGNS:VERIFIES from 0`.
    let results = output.lines().filter(|line| line.starts_with("Got: +F2:"));
    results.map(|line| line.split(':').nth(4).unwrap().parse::<f64>().unwrap()).sum()
}

fn sessions(stage: &Stage, peer: &Peer, table: &mut Table) {
    let rekey = stage.rekey(ACCOUNTS, &[("BCRYPT_ROUNDS", "4")]);
    rekey
        .db
        .sql(&format!("UPDATE rekey.users SET password = '{}' WHERE id <= {SESSIONS}", old_hash()));
    let emails = rekey.db.sql(&format!("SELECT email FROM rekey.users WHERE id <= {SESSIONS}"));
    let ours = Vec::from_iter(
        emails
            .iter()
            .map(|email| rekey.sign_in(email, OLD_PASSWORD).cookie("rekey_session").unwrap()),
    );
    let (theirs, db) = (peer.sessions(SESSIONS), stage.database());
    let pgbench = |arguments: &str| {
        run(Command::new(POSTGRES.program("pgbench")).args(arguments.split(' ')).arg(db.url()), "")
            .success()
    };
    pgbench("--initialize");
    let [ours, theirs, reads] = medians(ROUNDS, || {
        let report =
            pgbench(&format!("--select-only --client {CONNECTIONS} --jobs {} --time 1", cores()));
        let reads =
            report.split("tps = ").last().unwrap().split(' ').next().unwrap().parse().unwrap();
        [
            stage::session_checks(rekey.port, sized(30_000, 30), &ours),
            peer.session_checks(&theirs),
            reads,
        ]
    });
    let beside = format!("Django {theirs:.0}/s: {:.1}x; `pgbench -S` {reads:.0}/s", ours / theirs);
    table.row("Session checks", format!("{ours:.0}/s"), beside);
}

pub fn distant_relay(stage: &Stage, table: &mut Table) {
    let round_trip = Duration::from_millis(25);
    for (connections, lock_step) in [(4, true), (4, false), (16, true), (16, false)] {
        let relay = Options { round_trip, lock_step, ..Options::default() };
        let (round_trips, kind) = if lock_step { (4, "without") } else { (2, "with") };
        let settings = [("REKEY_MAIL_CONNECTIONS", &*connections.to_string())];
        let rekey = stage.prepare(ACCOUNTS, relay, &settings).started();
        let run = load(rekey.port, sized(80, 3) * connections, |connection, n| {
            drop(connection.send(&ask(&address(n)), 200))
        });
        let (_, mailed) = collect_mail(&rekey.smtp, &run);
        let bound = connections as f64 / (round_trips * round_trip).as_secs_f64();
        table.row(
            &format!(
                "Links through a relay 25 ms away, {kind} pipelining, {connections} connections"
            ),
            format!("{mailed:.1}/s"),
            format!(
                "{round_trips} round trips each allow {bound:.0}/s: {:.0}%",
                100.0 * mailed / bound
            ),
        );
    }
}
