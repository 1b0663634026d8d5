//! This build beside another, named by `BESIDE`. They take turns, since the machine's speed drifts.

use std::fs::File;
use std::path::Path;
use std::time::Instant;

use rustix::fs::{Advice, fadvise};

use crate::client::medians;
use crate::memory::megabytes;
use crate::sized;
use crate::stage::{self, ACCOUNTS, Stage};
use crate::support::rekey::Rekey;
use crate::support::smtp::Options;
use crate::{Table, hashes, latency, scale};

/// Some rounds take only half a second, so the median of a few would vary by more than 10%.
const ROUNDS: usize = 21;

/// What is measured, in what unit, on which Rekey, and how.
type Work = (&'static str, &'static str, fn(&Stage) -> Rekey, fn(&Rekey) -> f64);

const WORKS: [Work; 12] = [
    ("Links in private mode with TLS", "/s", |stage| stage.recommended(&[]).started(), links),
    ("The same with DKIM", "/s", Stage::signing, links),
    ("Links, with none of those", "/s", plain, links),
    ("Unknown addresses", "/s", plain, |rekey| stage::unknown_addresses(rekey, 0, ACCOUNTS)),
    ("Wrong tokens", "/s", plain, |rekey| stage::wrong_tokens(rekey, 0, ACCOUNTS)),
    ("Links, attached", "/s", |stage| attached(stage).started(), links),
    ("Resets, attached, at bcrypt cost 10", "/s", |stage| attached(stage).started(), resets),
    ("Request to mail when idle", " ms", plain, |rekey| 1000.0 * latency::when_idle(rekey, 10)),
    ("Mailed from a backlog", "/s", plain, backlog),
    ("`force-reset --all`", "/s", attached, force_reset),
    ("Memory, idle", " MB", |stage| stage.recommended(&[]).started(), resident),
    ("Memory after load", " MB", |stage| stage.recommended(&[]).started(), resident_after_load),
];

pub fn measure(stage: &Stage, table: &mut Table) {
    let Some(binary) = std::env::var_os("BESIDE") else {
        return table.row("Beside another build", "not run".into(), "BESIDE names none".into());
    };
    evict(binary.as_ref());
    evict(env!("CARGO_BIN_EXE_rekey").as_ref());
    let other = stage.with_binary(binary.into());
    for (work, unit, prepare, measure) in WORKS {
        let (ours, theirs) = (prepare(stage), prepare(&other));
        let [ours, theirs, share] = medians(ROUNDS, || {
            let (ours, theirs) = (measure(&ours), measure(&theirs));
            [ours, theirs, ours / theirs]
        });
        let beside = format!("the other build {theirs:.1}{unit}: {:.0}%", 100.0 * share);
        table.row(work, format!("{ours:.1}{unit}"), beside);
    }
}

/// Drops a binary from the page cache. While it is still there from being written, the kernel maps up
/// to 2 MB more of it, which would count against the newer build.
fn evict(binary: &Path) {
    let file = File::open(binary).unwrap();
    file.sync_all().unwrap();
    fadvise(&file, 0, None, Advice::DontNeed).unwrap();
}

fn plain(stage: &Stage) -> Rekey {
    stage.rekey(ACCOUNTS, &[])
}

fn attached(stage: &Stage) -> Rekey {
    let mut rekey = stage.prepare(ACCOUNTS, Options::default(), &[("BCRYPT_ROUNDS", "10")]);
    stage::attach(&mut rekey);
    rekey
}

fn links(rekey: &Rekey) -> f64 {
    stage::links(rekey, 0, ACCOUNTS)
}

fn resets(rekey: &Rekey) -> f64 {
    hashes::resets(rekey, sized(48, 4))
}

fn backlog(rekey: &Rekey) -> f64 {
    scale::enqueue(rekey, scale::SAMPLE);
    let rate = scale::drain_rate(rekey);
    rekey.drain();
    rate
}

fn force_reset(rekey: &Rekey) -> f64 {
    rekey.db.sql("TRUNCATE rekey.outbox CASCADE");
    let started = Instant::now();
    rekey.cli(&["force-reset", "--all", "--yes"]).success();
    ACCOUNTS as f64 / started.elapsed().as_secs_f64()
}

fn resident(rekey: &Rekey) -> f64 {
    megabytes(rekey, "VmRSS")
}

fn resident_after_load(rekey: &Rekey) -> f64 {
    stage::wrong_tokens(rekey, 0, ACCOUNTS);
    links(rekey);
    resident(rekey)
}
