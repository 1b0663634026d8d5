//! Requests a second, beside Django, pgbench and bare bcrypt.

use std::process::Command;
use std::time::Instant;

use crate::Table;
use crate::client::{CONNECTIONS, load, medians};
use crate::peer::Peer;
use crate::stage::{self, ACCOUNTS, BCRYPT_COST, Stage, collect_mail, cores};
use crate::support::postgres::POSTGRES;
use crate::support::rekey::{NEW_PASSWORD, Rekey};
use crate::support::{project, run};

const ROUNDS: usize = 5;
/// That of Rekey's own connections.
const SESSION_SETUP: &str = "-c plan_cache_mode=force_generic_plan -c enable_seqscan=off \
    -c enable_bitmapscan=off -c jit=off";
const RESETS_PER_CORE: usize = 24;

pub fn measure(stage: &Stage, table: &mut Table) {
    let rekey = stage.rekey(ACCOUNTS, &[]);
    let peer = Peer::start(stage.database(), &rekey.smtp);
    link_requests(&rekey, &peer, table);

    // Side by side in each round, so that a drift in the machine's speed hits both alike.
    let [unknown, peer_unknown, wrong, peer_wrong] = medians(ROUNDS, || {
        [
            stage::unknown_addresses(&rekey, 0, ACCOUNTS),
            peer.unknown_addresses(),
            stage::wrong_tokens(&rekey, 0, ACCOUNTS),
            peer.wrong_tokens(),
        ]
    });
    beside_peer(table, "Unknown address", unknown, peer_unknown, 10.0);
    beside_peer(table, "Wrong token", wrong, peer_wrong, 10.0);

    let count = RESETS_PER_CORE * cores();
    let [resets, bcrypt] = medians(ROUNDS, || [resets(&rekey, count), bare_bcrypt()]);
    let beside = format!(
        "bcrypt {bcrypt:.2}/s: {:.0}%; Django {:.2}/s",
        100.0 * resets / bcrypt,
        peer.resets(count)
    );
    table.row(
        "Successful reset",
        format!("{resets:.2}/s"),
        beside,
        "95% of bcrypt",
        resets >= 0.95 * bcrypt,
    );
}

fn link_requests(rekey: &Rekey, peer: &Peer, table: &mut Table) {
    let [alone, pgbench, django, accepted, mailed] = medians(ROUNDS, || {
        let (alone, pgbench) = (stage::link_requests_without_delivery(rekey), pgbench(rekey));
        let django = peer.link_requests();
        let [accepted, mailed] = stage::link_requests(rekey, 0, ACCOUNTS);
        [alone, pgbench, django, accepted, mailed]
    });
    for (work, rate) in [
        ("Link request, committed, while the sink stalls", alone),
        ("Link request, committed, while mail goes out", accepted),
    ] {
        beside_peer(table, work, rate, django, 10.0);
        let beside = format!("pgbench {pgbench:.0}/s: {:.0}%", 100.0 * rate / pgbench);
        table.row("The same", format!("{rate:.0}/s"), beside, "60%", rate >= 0.6 * pgbench);
    }
    beside_peer(table, "Link request, through to the sink", mailed, django, 5.0);
}

fn beside_peer(table: &mut Table, work: &str, ours: f64, theirs: f64, times: f64) {
    let beside = format!("Django {theirs:.0}/s: {:.1}x", ours / theirs);
    table.row(work, format!("{ours:.0}/s"), beside, &format!("{times}x"), ours >= times * theirs);
}

fn resets(rekey: &Rekey, count: usize) -> f64 {
    let requests = stage::resets(rekey, count);
    let run = load(rekey.port, count, |connection, n| drop(connection.send(&requests[n], 200)));
    collect_mail(&rekey.smtp, &run);
    run.per_second
}

fn bare_bcrypt() -> f64 {
    let started = Instant::now();
    std::thread::scope(|scope| {
        for _ in 0..cores() {
            scope.spawn(|| {
                (0..RESETS_PER_CORE)
                    .for_each(|_| drop(bcrypt::hash(NEW_PASSWORD, BCRYPT_COST).unwrap()))
            });
        }
    });
    (RESETS_PER_CORE * cores()) as f64 / started.elapsed().as_secs_f64()
}

/// Requests a second, in batches of the size that Rekey's had, with as many requests in flight.
fn pgbench(rekey: &Rekey) -> f64 {
    let batches = "SELECT count(*) FROM rekey.audit WHERE action = 'requested' GROUP BY created_at";
    let batch: usize =
        rekey.db.value(&format!("SELECT round(avg(count)) FROM ({batches}) _")).parse().unwrap();
    let clients = CONNECTIONS.div_ceil(batch);
    let mut command = Command::new(POSTGRES.program("pgbench"));
    command.env("PGOPTIONS", SESSION_SETUP);
    command.args(
        format!(
            "-n -M prepared -D batch={batch} -c {clients} -t {} -f",
            ACCOUNTS / batch / clients
        )
        .split(' '),
    );
    let output = run(command.arg(project("benches/load/link_request.sql")).arg(rekey.db.url()), "")
        .success();
    rekey.db.sql("TRUNCATE rekey.outbox, rekey.audit");
    batch as f64
        * output.split_once("tps = ").unwrap().1.split(' ').next().unwrap().parse::<f64>().unwrap()
}
