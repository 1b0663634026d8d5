//! Ends the sessions that an app keeps outside the database. One pass serves every account that waits.
//!
//! A request in flight writes a deleted session back, so a sweep is repeated. By then the owner may
//! have signed in anew, and so a repeat takes only sessions that are known to be old.

use std::collections::{HashMap, HashSet};
use std::iter::zip;
use std::time::Duration;

use super::settle::retry_delay;
use super::{Outage, Shared};
use crate::accounts::Account;
use crate::app::App;
use crate::audit::{self, Action, Cause, NewEntry};
use crate::config::SessionSettings;
use crate::db::prelude::*;
use crate::laravel::sessions::{OpenedWith, Scanned, Sessions, SignedIn};
use crate::metrics::METRICS;
use crate::outbox::{self, Job, JobId, Lane, Sweep};
use crate::types::{AccountId, Actor};
use crate::util::digest::short_digest;

/// The delays of the repeated sweeps. The second outlasts PHP's usual time limit on a request.
const REPEATS: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(30)];
/// A sweep's lease, which is never renewed because a million renewals would cost more than the
/// pass. A pass that outlasts it is merely done twice.
const LEASE: Duration = Duration::from_mins(2);
const CHUNK: usize = 5000;
const MAX_JOBS: usize = 1_000_000;

#[derive(Default)]
struct Pass {
    jobs: Vec<JobId>,
    /// For each job, the account whose audit log may record it. `None` after an erasure.
    audited: Vec<Option<AccountId>>,
    accounts: HashMap<AccountId, Progress>,
    retry_delay: Duration,
}

#[derive(Default)]
struct Progress {
    repeat: usize,
    /// Digests of the sessions that earlier sweeps, and then this one, have found.
    found: HashSet<String>,
    ended_now: usize,
}

pub fn run(Shared { app, stopped, .. }: &Shared) {
    let mut outage = Outage::of(Lane::Sessions.name());
    while Lane::Sessions.waker().wait(stopped) {
        outage.log_change(run_pass(app));
    }
}

/// Runs the sweeps now, for a command that cannot count on a running server. Returns how many
/// sessions it has ended.
pub fn sweep_now(
    app: &App,
    settings: &SessionSettings,
    sweeps: Vec<Sweep>,
) -> anyhow::Result<usize> {
    let mut pass = Pass::default();
    sweeps.into_iter().for_each(|sweep| pass.add(sweep));
    pass.sweep(app, settings)?;
    Ok(pass.accounts.values().map(|progress| progress.ended_now).sum())
}

fn run_pass(app: &App) -> DbResult<()> {
    let mut pass = Pass::default();
    while pass.jobs.len() < MAX_JOBS && app.db.with(|conn| pass.claim_more(conn))? {}
    if pass.jobs.is_empty() {
        return Ok(());
    }
    let swept = match &app.settings.sessions {
        Some(settings) => pass.sweep(app, settings),
        None => Err(anyhow::anyhow!("SESSION_DRIVER is neither redis nor file here")),
    };
    let result = if swept.is_ok() { "delivered" } else { "postponed" };
    METRICS.count_deliveries(Lane::Sessions.name(), result, pass.jobs.len());
    match swept {
        Ok(scanned) => {
            if let Some(reason) = scanned.doubt() {
                tracing::warn!(reason, "some of the app's sessions may not have ended");
            }
            app.db.with_transaction(|conn| pass.finish(conn, scanned))
        }
        Err(error) => {
            let reason = crate::util::text::single_line(&format!("{error:#}"));
            tracing::warn!(
                reason,
                accounts = pass.accounts.len(),
                "the app's sessions cannot be ended yet"
            );
            app.db.with(|conn| outbox::postpone_all(conn, &pass.jobs, &reason, pass.retry_delay))
        }
    }
}

impl Pass {
    fn add(&mut self, Sweep { account, repeat, found, .. }: Sweep) {
        let progress =
            self.accounts.entry(account).or_insert(Progress { repeat, ..Progress::default() });
        progress.repeat = progress.repeat.min(repeat);
        progress.found.extend(found);
    }
    /// Claims more due sweeps. Returns whether there may be more still.
    fn claim_more(&mut self, conn: &mut PgConnection) -> DbResult<bool> {
        let jobs = outbox::claim_for(conn, Lane::Sessions, CHUNK, LEASE)?;
        let is_full = jobs.len() == CHUNK;
        for leased in jobs {
            let delay = retry_delay(&leased);
            self.retry_delay =
                if self.jobs.is_empty() { delay } else { delay.min(self.retry_delay) };
            match leased.job {
                Ok(Job::Sessions(sweep)) if !leased.expired => {
                    self.jobs.push(leased.id);
                    self.audited.push((!sweep.is_erased).then(|| sweep.account.clone()));
                    self.add(sweep);
                }
                job => {
                    outbox::fail(conn, leased.id, job.err().as_deref())?;
                }
            }
        }
        Ok(is_full)
    }

    fn sweep(&mut self, app: &App, settings: &SessionSettings) -> anyhow::Result<Scanned> {
        let mut store = Sessions::open(settings)?;
        let mut theirs = Vec::new();
        let scanned = store.scan(|session| {
            if self.accounts.contains_key(&session.account) {
                theirs.push(session);
            }
        })?;
        while !theirs.is_empty() {
            let mut sessions = theirs.split_off(theirs.len().saturating_sub(CHUNK));
            let ids = Vec::from_iter(sessions.iter().map(|session| &session.account));
            let accounts = app.db.with(|conn| app.accounts()?.get_any(conn, &ids))?;
            let accounts: HashMap<_, _> =
                accounts.iter().map(|account| (&account.id, account)).collect();
            sessions.retain(|session| {
                self.must_end(session, accounts.get(&session.account).copied(), settings)
            });
            if sessions.is_empty() {
                continue;
            }
            for (session, was_there) in sessions.iter().zip(store.delete(&sessions)?) {
                self.accounts.entry(session.account.clone()).and_modify(|progress| {
                    progress.found.insert(digest(session));
                    progress.ended_now += usize::from(was_there);
                });
            }
        }
        Ok(scanned)
    }

    fn must_end(
        &self,
        session: &SignedIn,
        account: Option<&Account>,
        settings: &SessionSettings,
    ) -> bool {
        let progress = &self.accounts[&session.account];
        // The hash of an account that may not reset can be the same as before.
        let current =
            account.filter(|account| account.may_reset()).and_then(|account| account.hash.as_ref());
        match current.map_or(OpenedWith::Unknown, |hash| session.opened_with(hash, settings)) {
            OpenedWith::Current => false,
            OpenedWith::Earlier => true,
            OpenedWith::Unknown => {
                progress.repeat == 0 || progress.found.contains(&digest(session))
            }
        }
    }

    fn finish(&self, conn: &mut PgConnection, scanned: Scanned) -> DbResult<()> {
        // An account that was erased during the pass has lost its jobs.
        let mut finished = HashSet::new();
        for jobs in self.jobs.chunks(CHUNK) {
            finished.extend(outbox::finish(conn, jobs.iter().copied())?);
        }
        let audited = zip(&self.jobs, &self.audited).filter(|(job, _)| finished.contains(job));
        let audited: HashSet<_> = audited.filter_map(|(_, account)| account.as_ref()).collect();
        let audited = Vec::from_iter(self.accounts.iter().filter(|(id, _)| audited.contains(id)));
        let (action, doubt) = match scanned.doubt() {
            Some(doubt) => (Action::SessionsInDoubt, format!(" ended, but {doubt}")),
            None if scanned.readable == 0 => (
                Action::SessionsInDoubt,
                "; the store has no signed-in session, so ask `rekey doctor`".to_owned(),
            ),
            None => (Action::SessionsEnded, String::new()),
        };
        for accounts in audited.chunks(CHUNK) {
            let news = accounts
                .iter()
                .filter(|(_, progress)| progress.repeat == 0 || progress.ended_now > 0);
            let entries = news.map(|(id, progress)| {
                NewEntry::new(
                    id,
                    &Actor::Rekey,
                    Cause::Text(format!("{}{doubt}", progress.ended_now)),
                )
            });
            audit::record_each(conn, action, entries)?;

            for (repeat, delay) in REPEATS.into_iter().enumerate() {
                let again = accounts.iter().filter(|(_, progress)| {
                    progress.repeat == repeat && (repeat == 0 || !progress.found.is_empty())
                });
                let jobs = again.map(|(id, progress)| {
                    Job::Sessions(Sweep {
                        account: (*id).clone(),
                        repeat: repeat + 1,
                        found: progress.found.iter().cloned().collect(),
                        is_erased: false,
                    })
                });
                outbox::enqueue_later(conn, &Vec::from_iter(jobs), Sweep::LIFETIME, delay)?;
            }
        }
        Ok(())
    }
}

/// Returns a digest of the session's id, which is a secret and must not be stored.
fn digest(session: &SignedIn) -> String {
    hex::encode(short_digest::<16>(&session.name))
}
