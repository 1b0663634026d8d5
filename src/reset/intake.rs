//! Accepts link requests from the web, and batches those that arrive together.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;

use super::batch;
use super::request::{self, Requested};
use crate::app::App;
use crate::db::Batcher;
use crate::db::prelude::*;
use crate::outbox::{self, Job, LinkRequest};

/// How many batches run at once: one works while the other waits for its commit. More would only
/// make the batches smaller.
const BATCHES_AT_ONCE: usize = 2;

pub type Intake = Batcher<LinkRequest, Requested>;

pub fn start(app: &Arc<App>) -> io::Result<Intake> {
    let handle = if app.settings.private { handle_later } else { handle_now };
    let shared = Arc::clone(app);
    let work =
        move |conn: &mut PgConnection, requests: &[LinkRequest]| handle(conn, &shared, requests);
    Batcher::start("requests", BATCHES_AT_ONCE, &app.db, work)
}

pub fn handle_now(
    conn: &mut PgConnection,
    app: &App,
    requests: &[LinkRequest],
) -> DbResult<Vec<Requested>> {
    batch::run(conn, app, requests, request::handle)
}

/// Queues the requests for a worker, in private mode. Every address costs the same, because nothing
/// here knows whether it has an account. The delay keeps the worker's load, which does differ, away
/// from this request and the next.
fn handle_later(
    conn: &mut PgConnection,
    app: &App,
    requests: &[LinkRequest],
) -> DbResult<Vec<Requested>> {
    app.mapping.current()?;
    let delay = Duration::from_millis(rand::rng().random_range(50..250));
    let jobs = Vec::from_iter(requests.iter().cloned().map(Job::Lookup));
    outbox::enqueue_later(conn, &jobs, app.settings.token_lifetime, delay)?;
    Ok(vec![Requested::Queued; requests.len()])
}
