//! One lane's loop: settle what has ended, renew the leases, claim more.
//!
//! Senders are threads of their own. So a slow server holds no transaction and blocks one sender,
//! and the database work is batched by itself under load.

use std::collections::HashSet;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError, never, select, unbounded};
use diesel::prelude::*;

use super::pack::pack;
use super::parcel::{Outcome, Parcel, Receipt};
use super::settle::settle;
use crate::app::App;
use crate::db::DbResult;
use crate::limits::Limit;
use crate::metrics::METRICS;
use crate::outbox::{self, Claimed, JobId, LEASE, Lane};

const JOBS_PER_SENDER: usize = 16;
/// Under load, news gathers for this long, so that a round's statements serve many jobs.
const SHORTEST_ROUND: Duration = Duration::from_millis(20);
const POLL: Duration = Duration::from_millis(500);
/// In private mode every link waits for a lookup, and no request may wake that lane.
const PRIVATE_POLL: Duration = Duration::from_millis(100);

pub struct Dispatcher {
    app: Arc<App>,
    lane: Lane,
    stopped: Receiver<()>,
    senders: usize,
    poll: Duration,
    held: HashSet<JobId>,
    unsettled: Vec<Receipt>,
    renewed: Instant,
    failing: bool,
}

impl Dispatcher {
    pub fn new(app: Arc<App>, lane: Lane, stopped: Receiver<()>) -> Self {
        let mail = &app.settings.mail;
        let (senders, poll) = match lane {
            Lane::Mail => (mail.connections, POLL),
            Lane::Bulk => (mail.connections.div_ceil(2), POLL),
            Lane::Lookup if app.settings.private => (1, PRIVATE_POLL),
            Lane::Lookup => (1, POLL),
            Lane::Webhook => (2, POLL),
        };
        Self {
            app,
            lane,
            stopped,
            senders,
            poll,
            held: HashSet::new(),
            unsettled: Vec::new(),
            renewed: Instant::now(),
            failing: false,
        }
    }

    pub fn run(mut self) {
        let (outgoing, parcels) = unbounded::<Parcel>();
        let (returns, receipts) = unbounded();
        for _ in 0..self.senders {
            let (app, parcels, returns) = (Arc::clone(&self.app), parcels.clone(), returns.clone());
            thread::spawn(move || {
                parcels.iter().try_for_each(|parcel| returns.send(parcel.deliver(&app)).ok())
            });
        }
        let bell = if self.lane == Lane::Mail { self.app.mail_bell.listen() } else { never() };

        while self.stopped.try_recv() == Err(TryRecvError::Empty) {
            let began = Instant::now();
            self.take(receipts.try_iter());
            let round = self.keep_books().and_then(|()| self.dispatch(&outgoing));
            let Some(pause) = self.report(round) else {
                let _ = self.stopped.recv_timeout(POLL);
                continue;
            };
            if self.lane != Lane::Bulk && !self.held.is_empty() {
                thread::sleep(SHORTEST_ROUND.saturating_sub(began.elapsed()));
            }
            select! {
                recv(receipts) -> receipt => self.take(receipt),
                recv(bell) -> _ => {}
                recv(self.stopped) -> _ => {}
                default(pause) => {}
            }
        }

        self.take(parcels.try_iter().map(|parcel| parcel.give_back(Outcome::Untried)));
        while self.keep_books().is_ok() && !self.held.is_empty() {
            self.take(receipts.recv_timeout(POLL));
        }
    }

    fn take(&mut self, receipts: impl IntoIterator<Item = Receipt>) {
        for receipt in receipts {
            let (lane, job) = (self.lane.name(), receipt.claimed.id.0);
            METRICS
                .deliveries
                .get_or_create(&[("lane", lane), ("result", (&receipt.outcome).into())])
                .inc();
            match &receipt.outcome {
                Outcome::Delivered(reply) => tracing::debug!(lane, job, reply, "delivered"),
                Outcome::Postponed(reason) => {
                    tracing::warn!(lane, job, reason, "delivery postponed")
                }
                Outcome::Failed(reason) => {
                    tracing::warn!(lane, job, reason, "delivery failed for good")
                }
                Outcome::Expired => tracing::warn!(lane, job, "not delivered in time"),
                Outcome::Untried => {}
            }
            self.unsettled.push(receipt);
        }
    }

    /// Receipts outlast a database outage here, so a mail that went out is not sent again.
    fn keep_books(&mut self) -> DbResult<()> {
        if !self.unsettled.is_empty() {
            self.app.db.with(|conn| settle(conn, &self.unsettled))?;
            for receipt in self.unsettled.drain(..) {
                self.held.remove(&receipt.claimed.id);
            }
        }
        if self.renewed.elapsed() > LEASE / 4 {
            if !self.held.is_empty() {
                self.app.db.with(|conn| outbox::renew(conn, self.held.iter().copied()))?;
            }
            self.renewed = Instant::now();
        }
        Ok(())
    }

    /// Returns how long to wait for news.
    fn dispatch(&mut self, outgoing: &Sender<Parcel>) -> DbResult<Duration> {
        let room = (self.senders * JOBS_PER_SENDER).saturating_sub(self.held.len());
        let (mut jobs, pause) = match self.lane {
            _ if room == 0 => return Ok(self.poll),
            // One at a time for each sender, or paced mail would pile up here and leave in a burst.
            Lane::Bulk if self.held.len() >= self.senders => return Ok(self.poll),
            Lane::Bulk => self.app.db.with(|conn| self.claim_paced(conn))?,
            lane => (self.app.db.with(|conn| outbox::claim(conn, lane, room))?, self.poll),
        };
        // After a long outage, a job's lease may have run out while a sender here still has it.
        jobs.retain(|claimed| self.held.insert(claimed.id));
        if !jobs.is_empty() {
            pack(&self.app, jobs).into_iter().for_each(|parcel| drop(outgoing.send(parcel)));
        }
        Ok(pause)
    }

    /// One job, if the pace that all instances share allows it.
    fn claim_paced(&self, conn: &mut PgConnection) -> DbResult<(Vec<Claimed>, Duration)> {
        let rate = self.app.settings.mail.bulk_rate;
        let gap = rate.per / rate.count;
        conn.transaction(|conn| {
            let jobs = outbox::claim(conn, Lane::Bulk, 1)?;
            let Some(job) = jobs.first() else { return Ok((jobs, self.poll)) };
            if Limit::new("bulk", "", u32::MAX, gap).spaced(gap).take(conn)?.is_none() {
                outbox::release(conn, job.id)?;
                return Ok((Vec::new(), (gap / 4).min(self.poll)));
            }
            Ok((jobs, gap.min(self.poll)))
        })
    }

    /// Logs an outage once, not on every round.
    fn report<T>(&mut self, round: DbResult<T>) -> Option<T> {
        let lane = self.lane.name();
        match (&round, self.failing) {
            (Err(error), false) => tracing::error!(lane, %error, "deliveries are held up"),
            (Ok(_), true) => tracing::info!(lane, "deliveries go on"),
            _ => {}
        }
        self.failing = round.is_err();
        round.ok()
    }
}
