//! The workers that turn outbox rows into mail and webhooks, and that prune old rows.

mod dispatcher;
mod pack;
mod parcel;
mod settle;
mod webhook;

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use diesel::prelude::*;
use strum::VariantArray;

use crate::app::App;
use crate::db::{DbError, DbErrorKind, DbResult, prune};
use crate::outbox::{self, Claimed, Job, Lane, Link};
use crate::reset::request;
use dispatcher::Dispatcher;
pub use parcel::Outcome;

const PRUNE_EVERY: Duration = Duration::from_mins(1);
const BETWEEN_BATCHES: Duration = Duration::from_millis(50);

/// Dropping this lets deliveries in flight finish, hands back the rest, and ends the threads.
pub struct Workers {
    running: Option<Sender<()>>,
    threads: Vec<JoinHandle<()>>,
}

impl Workers {
    pub fn start(app: &Arc<App>) -> std::io::Result<Self> {
        let (running, stopped) = crossbeam_channel::bounded(0);
        let mut workers = Self { running: Some(running), threads: Vec::new() };
        for lane in Lane::VARIANTS {
            let dispatcher = Dispatcher::new(Arc::clone(app), *lane, stopped.clone());
            workers
                .threads
                .push(thread::Builder::new().name(lane.name().into()).spawn(|| dispatcher.run())?);
        }
        let app = Arc::clone(app);
        workers.threads.push(
            thread::Builder::new()
                .name("pruner".into())
                .spawn(move || keep_pruning(&app, &stopped))?,
        );
        Ok(workers)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.running = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

fn keep_pruning(app: &App, stopped: &Receiver<()>) {
    let mut pause = Duration::ZERO;
    while stopped.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
        let more = app.db.with(|conn| prune::batch(conn, app.settings.retention));
        let more =
            more.inspect_err(|error| tracing::warn!(%error, "cannot prune")).unwrap_or(false);
        pause = if more { BETWEEN_BATCHES } else { PRUNE_EVERY };
    }
}

/// For a command, which cannot count on a running server: queues a link and tries it once, here.
pub fn send_link_now(app: &App, link: Link) -> DbResult<Outcome> {
    let job = Job::Link(link.clone());
    let claimed = app.db.with(|conn| {
        conn.transaction(|conn| {
            let ids = request::queue_links(conn, &app.settings, vec![link])?;
            let id =
                *ids.first().ok_or(DbError::new(DbErrorKind::Internal, "nothing was queued"))?;
            outbox::reserve(conn, id)?;
            Ok(Claimed { id, job: Ok(job), attempts: 1, age: Duration::ZERO, expired: false })
        })
    })?;
    let parcels = pack::pack(app, vec![claimed]);
    let mut receipts: Vec<_> = parcels.into_iter().map(|parcel| parcel.deliver(app)).collect();
    app.db.with(|conn| settle::settle(conn, &receipts))?;
    Ok(receipts.pop().map_or(Outcome::Untried, |receipt| receipt.outcome))
}
