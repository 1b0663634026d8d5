//! The main loop of a sending lane: record the finished attempts, and claim more jobs.
//!
//! Each sender is a thread. A slow server therefore holds no transaction and blocks only one
//! sender, and under load the database work forms batches by itself.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, never, select_biased, unbounded};

use super::attempt::{Attempt, Delivery, Outcome};
use super::prepare::prepare;
use super::settle::settle;
use super::{Outage, POLL, Shared};
use crate::db::prelude::*;
use crate::limits::Limit;
use crate::outbox::{self, Lane, Leased, pause};

/// How many jobs are claimed for each sender. It is more than a sender finishes in one round, so
/// that none idles.
const JOBS_PER_SENDER: usize = 64;
/// The minimum length of a round under load, so that its statements serve many jobs.
const SHORTEST_ROUND: Duration = Duration::from_millis(20);

/// The minimum gap between first attempts for new recipients during an inferred pause.
const NEWCOMER_GAP: Duration = Duration::from_millis(200);

pub struct Dispatcher {
    shared: Arc<Shared>,
    lane: Lane,
    senders: usize,
    /// How many jobs are claimed and not yet settled.
    held: usize,
    unsettled: Vec<Attempt>,
    /// Set by the first sender that finds the mailer blocked, until the pause is on record.
    blocked: Arc<AtomicBool>,
    first_tries: Queue,
    /// The queue of retried jobs. Only half of the senders take from it, so that stalling
    /// recipients cannot occupy them all.
    retries: Queue,
    last_newcomer: Option<Instant>,
}

type Queue = (Sender<Delivery>, Receiver<Delivery>);

impl Dispatcher {
    pub fn new(shared: Arc<Shared>, lane: Lane) -> Self {
        let connections = shared.app.settings.mail.connections;
        let senders = match lane {
            Lane::Mail => connections,
            Lane::Bulk => connections.div_ceil(2),
            _ => 2,
        };
        Self {
            shared,
            lane,
            senders,
            held: 0,
            unsettled: Vec::new(),
            blocked: Arc::default(),
            first_tries: unbounded(),
            retries: unbounded(),
            last_newcomer: None,
        }
    }

    pub fn run(mut self) {
        let (returns, attempts) = unbounded();
        for number in 0..self.senders {
            let retries = if number % 2 == 0 { self.retries.1.clone() } else { never() };
            self.start_sender(retries, returns.clone());
        }
        let mut outage = Outage::of(self.lane.name());
        while self.lane.waker().wait(&self.shared.stopped) {
            let began = Instant::now();
            self.take(attempts.try_iter());
            if self.blocked.load(Relaxed) {
                self.take_back();
            }
            let round = self.settle().and_then(|()| self.dispatch());
            if outage.log_change(round).is_none() {
                let _ = self.shared.stopped.recv_timeout(POLL / 2);
                self.lane.waker().wake();
            } else if self.lane != Lane::Bulk && self.held > 0 {
                thread::sleep(SHORTEST_ROUND.saturating_sub(began.elapsed()));
            }
        }

        self.take_back();
        while self.settle().is_ok() && self.held > 0 {
            self.take(attempts.recv_timeout(POLL));
        }
    }

    fn start_sender(&self, retries: Receiver<Delivery>, returns: Sender<Attempt>) {
        let first_tries = self.first_tries.1.clone();
        let shared = Arc::clone(&self.shared);
        let blocked = Arc::clone(&self.blocked);
        let lane = self.lane;
        thread::spawn(move || {
            while let Ok(delivery) =
                select_biased! { recv(retries) -> next => next, recv(first_tries) -> next => next }
            {
                let may_go = shared.leases.is_safe(delivery.leased.id) && !blocked.load(Relaxed);
                let attempt = if may_go {
                    delivery.attempt(&shared.app)
                } else {
                    delivery.end(Outcome::Untried)
                };
                blocked.fetch_or(matches!(attempt.outcome, Outcome::Blocked(..)), Relaxed);
                let _ = returns.send(attempt);
                lane.waker().wake();
            }
        });
    }

    fn take(&mut self, attempts: impl IntoIterator<Item = Attempt>) {
        self.unsettled.extend(attempts.into_iter().inspect(|attempt| attempt.report(self.lane)));
    }

    /// Takes back the jobs that no sender has begun.
    fn take_back(&mut self) {
        let waiting = self.first_tries.1.try_iter().chain(self.retries.1.try_iter());
        let untried = Vec::from_iter(waiting.map(|delivery| delivery.end(Outcome::Untried)));
        self.take(untried);
    }

    /// Records the finished attempts. They are kept through a database outage, so that a mail that
    /// went out is not sent again.
    fn settle(&mut self) -> DbResult<()> {
        if self.unsettled.is_empty() {
            return Ok(());
        }
        let pauses = self
            .shared
            .app
            .db
            .with(|conn| settle(conn, &self.shared.app.settings, &self.unsettled))?;
        if self.unsettled.iter().any(|attempt| matches!(attempt.outcome, Outcome::Blocked(..))) {
            self.blocked.store(false, Relaxed);
        }
        self.held -= self.unsettled.len();
        self.unsettled.drain(..).for_each(|attempt| self.shared.leases.forget(attempt.leased.id));
        if pauses {
            self.take_back();
            return self.settle();
        }
        Ok(())
    }

    fn dispatch(&mut self) -> DbResult<()> {
        // Bulk mail gets one at a time for each sender, or it would pile up here and leave in a burst.
        let room =
            self.senders * if self.lane == Lane::Bulk { 1 } else { JOBS_PER_SENDER } - self.held;
        if room == 0 || self.blocked.load(Relaxed) {
            return Ok(());
        }
        let shared = Arc::clone(&self.shared);
        let (mut jobs, is_probe) = shared.app.db.with(|conn| self.claim(conn, room))?;
        self.shared.leases.hold(&mut jobs);
        self.held += jobs.len();
        if !jobs.is_empty() {
            for delivery in prepare(&self.shared.app, jobs) {
                let (queue, _) =
                    if delivery.leased.attempts > 1 { &self.retries } else { &self.first_tries };
                let _ = queue.send(Delivery { is_probe, ..delivery });
            }
        }
        Ok(())
    }

    /// Claims up to `room` jobs, and says whether they are a probe of a paused relay.
    fn claim(&mut self, conn: &mut PgConnection, room: usize) -> DbResult<(Vec<Leased>, bool)> {
        if self.lane != Lane::Webhook
            && let Some(pause) = pause::current(conn)?
        {
            if let Ok(wait) = pause.probe_at.duration_since(jiff::Timestamp::now()).try_into() {
                self.lane.waker().wake_in(wait);
            }
            if self.lane == Lane::Mail && pause::is_inferred(conn)? {
                let jobs = self.claim_newcomer(conn)?;
                if !jobs.is_empty() {
                    return Ok((jobs, false));
                }
            }
            return Ok((pause::claim_probe(conn, self.lane)?, true));
        }
        let jobs = if self.lane == Lane::Bulk {
            self.claim_paced(conn)?
        } else {
            outbox::claim(conn, self.lane, room)?
        };
        Ok((jobs, false))
    }

    fn claim_newcomer(&mut self, conn: &mut PgConnection) -> DbResult<Vec<Leased>> {
        if let Some(wait) =
            self.last_newcomer.and_then(|last| NEWCOMER_GAP.checked_sub(last.elapsed()))
        {
            self.lane.waker().wake_in(wait);
            return Ok(Vec::new());
        }
        let jobs = pause::claim_newcomer(conn)?;
        if !jobs.is_empty() {
            self.last_newcomer = Some(Instant::now());
        }
        Ok(jobs)
    }

    /// Claims one job, if the bulk rate that all instances share allows it.
    fn claim_paced(&self, conn: &mut PgConnection) -> DbResult<Vec<Leased>> {
        let rate = self.shared.app.settings.mail.bulk_rate;
        let gap = rate.per / rate.count;
        conn.transaction(|conn| {
            if !outbox::next_due(conn)?.contains(&(Lane::Bulk, Duration::ZERO)) {
                return Ok(Vec::new());
            }
            if Limit::new("bulk", "", u32::MAX, gap).spaced(gap).take(conn)?.is_none() {
                self.lane.waker().wake_in(gap / 4);
                return Ok(Vec::new());
            }
            self.lane.waker().wake_in(gap);
            outbox::claim(conn, Lane::Bulk, 1)
        })
    }
}
