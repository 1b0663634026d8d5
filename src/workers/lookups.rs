//! The worker of private mode, which finds out which of the queued addresses have accounts.

use std::time::{Duration, Instant};

use super::{Outage, POLL, Shared};
use crate::app::App;
use crate::db::prelude::*;
use crate::metrics::METRICS;
use crate::outbox::{self, Job, JobId, Lane, LinkRequest};
use crate::reset::intake;
use crate::reset::request::Requested;

/// How many addresses are looked up at once. It is many times what one batch of requests can queue,
/// so that lookups keep up with a flood.
const BATCH: usize = 1000;
/// Lookups gather for this long, which also blurs which request caused the work.
const SHORTEST_ROUND: Duration = Duration::from_millis(50);

pub fn run(Shared { app, stopped, .. }: &Shared) {
    let waker = Lane::Lookup.waker();
    let mut outage = Outage::of(Lane::Lookup.name());
    while waker.wait(stopped) {
        let began = Instant::now();
        let round = app.db.with(|conn| {
            Ok((conn.transaction(|conn| look_up(conn, app))?, outbox::next_due(conn)?))
        });
        let Some((answers, due)) = outage.log_change(round) else {
            let _ = stopped.recv_timeout(POLL);
            continue;
        };
        METRICS.count_deliveries(Lane::Lookup.name(), "delivered", answers.len());
        due.into_iter()
            .filter(|(lane, _)| *lane == Lane::Lookup)
            .for_each(|(_, wait)| waker.wake_in(wait));
        if answers.len() < BATCH {
            let _ = stopped.recv_timeout(SHORTEST_ROUND.saturating_sub(began.elapsed()));
        }
    }
}

/// Handles the due lookups. A job is deleted in the transaction that acts on it, so it counts
/// exactly once and needs no lease.
fn look_up(conn: &mut PgConnection, app: &App) -> DbResult<Vec<Requested>> {
    let (mut ids, mut requests) = (Vec::new(), Vec::new());
    for due in outbox::lock_due(conn, Lane::Lookup, BATCH)? {
        let reason = match due.job {
            Ok(Job::Lookup(request)) if !due.expired => {
                ids.push(due.id);
                requests.push(request);
                continue;
            }
            Ok(Job::Lookup(_)) => None,
            Ok(_) => Some("the job is in the wrong lane".to_owned()),
            Err(unreadable) => Some(unreadable),
        };
        outbox::fail(conn, due.id, reason.as_deref())?;
    }
    if requests.is_empty() {
        return Ok(Vec::new());
    }
    handle(conn, app, &ids, &requests)
}

/// Handles the requests together, or one by one if that fails, so that one request never fails
/// another.
fn handle(
    conn: &mut PgConnection,
    app: &App,
    ids: &[JobId],
    requests: &[LinkRequest],
) -> DbResult<Vec<Requested>> {
    let together = conn.transaction(|conn| intake::handle_now(conn, app, requests));
    match (together, ids) {
        // Outside the savepoint. A row that is locked outside one and deleted inside it gets a
        // multixact, and every later scan of the queue would have to visit it again.
        (Ok(answers), _) => outbox::finish(conn, ids.iter().copied()).map(|_| answers),
        (Err(error), [id]) if error.is_about_one_row() => {
            outbox::fail(conn, *id, Some(&error.to_string())).map(|_| Vec::new())
        }
        (Err(error), _) if error.is_about_one_row() => {
            let alone = ids
                .chunks(1)
                .zip(requests.chunks(1))
                .map(|(id, request)| handle(conn, app, id, request));
            Ok(alone.collect::<DbResult<Vec<_>>>()?.concat())
        }
        (Err(error), _) => Err(error),
    }
}
