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

const RESETS_PER_CORE: usize = 24;

pub fn measure(stage: &Stage, table: &mut Table) {
    let rekey = stage.rekey(ACCOUNTS, &[]);
    let peer = Peer::start(stage.database(), &rekey.smtp);
    // Side by side in each round, so that a drift in the machine's speed hits all alike.
    let [accepted, mailed, unknown, wrong, pgbench, peer_links, peer_unknown, peer_wrong] =
        medians(3, || {
            let [accepted, mailed] = stage::link_requests(&rekey, 0, ACCOUNTS);
            let (unknown, wrong) = (
                stage::unknown_addresses(&rekey, 0, ACCOUNTS),
                stage::wrong_tokens(&rekey, 0, ACCOUNTS),
            );
            [
                accepted,
                mailed,
                unknown,
                wrong,
                pgbench(&rekey),
                peer.link_requests(),
                peer.unknown_addresses(),
                peer.wrong_tokens(),
            ]
        });
    let mut beside_peer = |work, ours: f64, theirs: f64, times: f64| {
        let beside = format!("Django {theirs:.0}/s: {:.1}x", ours / theirs);
        table.row(
            work,
            format!("{ours:.0}/s"),
            beside,
            &format!("{times}x"),
            ours >= times * theirs,
        );
    };
    beside_peer("Link request, accepted and committed", accepted, peer_links, 10.0);
    beside_peer("Link request, through to the sink", mailed, peer_links, 5.0);
    beside_peer("Unknown address", unknown, peer_unknown, 10.0);
    beside_peer("Wrong token", wrong, peer_wrong, 10.0);
    let beside = format!("pgbench {pgbench:.0}/s: {:.0}%", 100.0 * accepted / pgbench);
    table.row(
        "Link request, accepted and committed",
        format!("{accepted:.0}/s"),
        beside,
        "60%",
        accepted >= 0.6 * pgbench,
    );

    let count = RESETS_PER_CORE * cores();
    let [resets, bcrypt] = medians(3, || [resets(&rekey, count), bare_bcrypt()]);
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
    command.env("PGOPTIONS", "-c plan_cache_mode=force_generic_plan -c enable_seqscan=off -c enable_bitmapscan=off -c jit=off");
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
