//! Someone asks for a link. Requests that arrive together are handled together.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use diesel::prelude::*;
use rand::RngExt;

use crate::app::App;
use crate::audit::{self, Action};
use crate::config::Settings;
use crate::db::{Batcher, DbResult};
use crate::events;
use crate::limits::Limit;
use crate::outbox::{self, Job, JobId, Purpose};
use crate::problem::Problem;
use crate::types::{Address, Client, Subject};

const MAILS_AN_HOUR: u32 = 5;
/// One runs while the other waits for its commit. More would only make the batches smaller.
const BATCHES_AT_ONCE: usize = 2;

type Request = (Address, Client);
type Outcome = Result<(), Problem>;

pub struct LinkRequests {
    app: Arc<App>,
    batcher: Batcher<Request, Outcome>,
}

impl LinkRequests {
    pub fn start(app: &Arc<App>) -> io::Result<Self> {
        let handle = if app.settings.private { look_up_later } else { look_up };
        let shared = Arc::clone(app);
        let batcher =
            Batcher::start("requests", BATCHES_AT_ONCE, &app.db, move |conn, requests| {
                handle(conn, &shared, requests)
            })?;
        Ok(Self { app: Arc::clone(app), batcher })
    }

    pub async fn request(&self, email: Address, client: Client) -> DbResult<Outcome> {
        let outcome = self.batcher.run((email, client)).await?;
        if outcome.is_ok() && !self.app.settings.private {
            self.app.mail_bell.ring();
        }
        Ok(outcome)
    }
}

/// Every address gets the same work, because nothing here knows whether it has an account. The
/// delay keeps the worker's load, which does differ, away from this request and the next.
fn look_up_later(
    conn: &mut PgConnection,
    app: &App,
    requests: &[Request],
) -> DbResult<Vec<Outcome>> {
    let delay = Duration::from_millis(rand::rng().random_range(50..250));
    let jobs: Vec<_> =
        requests.iter().cloned().map(|(email, client)| Job::Lookup { email, client }).collect();
    outbox::enqueue_later(conn, &jobs, app.settings.token_lifetime, delay)?;
    Ok(vec![Ok(()); requests.len()])
}

pub fn look_up(conn: &mut PgConnection, app: &App, requests: &[Request]) -> DbResult<Vec<Outcome>> {
    let found = app.accounts.find_each(conn, requests.iter().map(|(email, _)| email))?;
    let accounts: Vec<_> = found.iter().flatten().map(|account| account.subject()).collect();
    if accounts.is_empty() {
        return Ok(vec![Err(Problem::UnknownAccount); requests.len()]);
    }
    conn.transaction(|conn| {
        let mut verdicts = may_mail(conn, &app.settings, &accounts)?.into_iter().zip(accounts);
        let (mut outcomes, mut granted) = (Vec::new(), Vec::new());
        for (found, (_, client)) in found.iter().zip(requests) {
            outcomes.push(match found.as_ref().and_then(|_| verdicts.next()) {
                None => Err(Problem::UnknownAccount),
                Some((false, account)) => {
                    audit::record(conn, &account.id, Action::Throttled, "", client)?;
                    Err(Problem::Throttled)
                }
                Some((true, account)) => {
                    granted.push((account, client.clone()));
                    Ok(())
                }
            });
        }
        promise_links(conn, &app.settings, Purpose::Requested, granted)?;
        Ok(outcomes)
    })
}

/// Queues the intent to mail. The worker mints the token, so no secret rests in the database.
pub fn promise_links(
    conn: &mut PgConnection,
    settings: &Settings,
    purpose: Purpose,
    to: Vec<(Subject, Client)>,
) -> DbResult<Vec<JobId>> {
    let detail =
        |client: &Client| if client.ip.is_some() { "" } else { "by an operator" }.to_owned();
    let entries: Vec<_> =
        to.iter().map(|(account, client)| (&account.id, detail(client), client)).collect();
    audit::record_each(conn, Action::Requested, &entries)?;
    events::resets_requested(conn, settings, to.iter().map(|(account, _)| account))?;
    let jobs: Vec<_> =
        to.into_iter().map(|(account, client)| Job::Link { purpose, account, client }).collect();
    outbox::enqueue(conn, &jobs, settings.token_lifetime)
}

/// Counted by fingerprint: whatever ends the earlier links also lets the owner ask for a new one.
fn may_mail(
    conn: &mut PgConnection,
    settings: &Settings,
    accounts: &[Subject],
) -> DbResult<Vec<bool>> {
    if settings.throttle.is_zero() {
        return Ok(vec![true; accounts.len()]);
    }
    let limit = |account: &Subject| {
        Limit::new("mail", account.fingerprint.as_bytes(), MAILS_AN_HOUR, Duration::from_hours(1))
            .spaced(settings.throttle)
    };
    let taken = Limit::take_each(conn, &accounts.iter().map(limit).collect::<Vec<_>>())?;
    Ok(taken.iter().map(Option::is_some).collect())
}
