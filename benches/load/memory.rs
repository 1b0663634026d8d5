//! Resident memory: idle, with many connections, and over time.

use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::Table;
use crate::client::{Connection, get};
use crate::stage::{self, ACCOUNTS, Stage, ask};
use crate::support::rekey::Rekey;

pub fn measure(stage: &Stage, table: &mut Table) {
    let most = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most }).unwrap();
    let mut rekey = stage.rekey(ACCOUNTS, &[]);
    rekey.reset_by_mail(&stage::address(0));
    rekey.smtp.notice();
    sleep(Duration::from_secs(5));
    let idle = resident_mb(&rekey);
    table.row(
        "Memory, idle after one whole flow",
        format!("{idle:.1} MB"),
        String::new(),
        "15 MB",
        idle < 15.0,
    );

    let mut connections: Vec<_> = (0..1000).map(|_| Connection::to(rekey.port)).collect();
    for request in [(get("/forgot-password"), 200), (ask("no@example.com"), 422)] {
        connections.iter_mut().for_each(|connection| drop(connection.send(&request.0, request.1)));
    }
    let crowded = resident_mb(&rekey);
    drop(connections);
    table.row(
        "Memory, 1,000 connections",
        format!("{crowded:.1} MB"),
        String::new(),
        "50 MB",
        crowded < 50.0,
    );

    rekey.restart_with(&[]);
    let (started, mut by_minute, mut requests) = (Instant::now(), Vec::new(), 0);
    while by_minute.len() < 10 {
        stage::link_requests(&rekey, 0, ACCOUNTS);
        stage::unknown_addresses(&rekey, 0, ACCOUNTS);
        stage::wrong_tokens(&rekey, 0, ACCOUNTS);
        requests += 3 * ACCOUNTS;
        if started.elapsed().as_secs() / 60 > by_minute.len() as u64 {
            by_minute.push(resident_mb(&rekey));
        }
    }
    let (first, last) = (by_minute[0], by_minute[9]);
    let work = format!("Memory after ten minutes of full load ({requests} requests)");
    table.row(
        &work,
        format!("{last:.1} MB"),
        format!("after one minute {first:.1} MB"),
        "flat (10%)",
        last < 1.1 * first,
    );
}

fn resident_mb(rekey: &Rekey) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", rekey.pid())).unwrap();
    let kib: f64 =
        status.split_once("VmRSS:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap();
    kib * 1024.0 / 1e6
}
