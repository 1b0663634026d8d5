//! The workers that turn outbox rows into mail and webhooks, and that keep the tables tidy.

mod attempt;
mod dispatcher;
mod leases;
mod lookups;
mod prepare;
mod settle;
mod sweeps;
mod upkeep;
mod webhook;

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use crate::app::App;
use crate::db::prelude::*;
use crate::outbox::{Lane, Leased, Waker, pause};
pub use attempt::Outcome;
use dispatcher::Dispatcher;
use leases::Leases;
pub use sweeps::sweep_now;

/// How soon a worker learns of what another process has queued.
const POLL: Duration = Duration::from_secs(1);

/// What the workers have in common.
struct Shared {
    app: Arc<App>,
    leases: Leases,
    upkeep: Waker,
    hook_watcher: Waker,
    stopped: Receiver<()>,
}

pub struct Workers {
    app: Arc<App>,
    threads: Vec<JoinHandle<()>>,
    polling: Sender<()>,
}

impl Workers {
    /// Starts the workers. Once `stopped` closes, they finish the deliveries in flight and release
    /// the other jobs.
    pub fn start(app: &Arc<App>, stopped: Receiver<()>) -> anyhow::Result<Self> {
        // A restart is how most mail settings get repaired.
        app.db.with(pause::probe_now)?;
        let shared = Arc::new(Shared {
            app: Arc::clone(app),
            leases: Leases::default(),
            upkeep: Waker::default(),
            hook_watcher: Waker::default(),
            stopped,
        });
        let spawn = |name: &str, work: Box<dyn FnOnce(Arc<Shared>) + Send>| {
            let shared = Arc::clone(&shared);
            thread::Builder::new().name(name.into()).spawn(move || work(shared))
        };
        let mut threads = Vec::new();
        for lane in [Lane::Mail, Lane::Bulk, Lane::Webhook] {
            threads.push(spawn(
                lane.name(),
                Box::new(move |shared| Dispatcher::new(shared, lane).run()),
            )?);
        }
        threads.push(spawn("lookup", Box::new(|shared| lookups::run(&shared)))?);
        threads.push(spawn("sessions", Box::new(|shared| sweeps::run(&shared)))?);
        threads.push(spawn("upkeep", Box::new(|shared| upkeep::maintain(&shared)))?);

        threads.push(spawn("hook", Box::new(|shared| upkeep::watch_hook_calls(&shared)))?);

        let (polling, finished) = crossbeam_channel::bounded(0);
        spawn("poll", Box::new(move |shared| upkeep::poll(&shared, &finished)))?;
        Ok(Self { app: Arc::clone(app), threads, polling })
    }

    pub fn join(self) {
        self.threads.into_iter().for_each(|thread| drop(thread.join()));
        drop(self.polling);
        self.app.mailer.close_idle(Duration::ZERO);
    }
}

/// Makes one attempt at a job that the caller has claimed, for a command that cannot count on a running
/// server.
pub fn deliver_now(app: &App, job: Leased) -> DbResult<Outcome> {
    let mut jobs = vec![job];
    let leases = Leases::default();
    leases.hold(&mut jobs);
    let mut attempts: Vec<_> = thread::scope(|scope| {
        let (_until_sent, sent) = crossbeam_channel::bounded::<()>(0);
        let leases = &leases;
        scope.spawn(move || {
            while sent.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                let _ = app.db.with(|conn| leases.renew(conn));
            }
        });
        prepare::prepare(app, jobs).into_iter().map(|delivery| delivery.attempt(app)).collect()
    });
    app.db.with(|conn| settle::settle(conn, &app.settings, &attempts))?;
    Ok(attempts.pop().map_or(Outcome::Untried, |attempt| attempt.outcome))
}

/// Logs a worker's trouble with the database once, and not on every round.
struct Outage {
    worker: &'static str,
    ongoing: bool,
}

impl Outage {
    fn of(worker: &'static str) -> Self {
        Self { worker, ongoing: false }
    }

    fn log_change<T>(&mut self, round: DbResult<T>) -> Option<T> {
        match (&round, self.ongoing) {
            (Err(error), false) => {
                tracing::error!(lane = self.worker, %error, "deliveries are held up")
            }
            (Ok(_), true) => tracing::info!(lane = self.worker, "deliveries go on"),
            _ => {}
        }
        self.ongoing = round.is_err();
        round.ok()
    }
}
