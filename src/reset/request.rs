//! Someone asks for a link.

use std::sync::Arc;
use std::time::Duration;

use diesel::prelude::*;
use rand::RngExt;

use crate::app::{App, Unavailable};
use crate::audit::{self, Action};
use crate::config::Settings;
use crate::events;
use crate::limits::Limit;
use crate::outbox::{self, Job, JobId, Purpose};
use crate::problem::Problem;
use crate::types::{Address, Client, Subject};

const MAILS_AN_HOUR: u32 = 5;

pub async fn request(
    app: &Arc<App>,
    email: Address,
    client: Client,
) -> Result<Result<(), Problem>, Unavailable> {
    if app.settings.private {
        app.query(|conn, app| look_up_later(conn, &app.settings, email, client)).await?;
        return Ok(Ok(()));
    }
    let outcome = app.query(move |conn, app| look_up(conn, app, &email, client)).await?;
    if outcome.is_ok() {
        app.mail_bell.ring();
    }
    Ok(outcome)
}

/// Every address gets the same work, because nothing here knows whether it has an account. The
/// delay keeps the worker's load, which does differ, away from this request and the next.
fn look_up_later(
    conn: &mut PgConnection,
    settings: &Settings,
    email: Address,
    client: Client,
) -> QueryResult<JobId> {
    let delay = Duration::from_millis(rand::rng().random_range(50..250));
    outbox::enqueue_later(conn, &Job::Lookup { email, client }, settings.token_lifetime, delay)
}

pub fn look_up(
    conn: &mut PgConnection,
    app: &App,
    email: &Address,
    client: Client,
) -> QueryResult<Result<(), Problem>> {
    let Some(account) = app.accounts.find(conn, email)? else {
        return Ok(Err(Problem::UnknownAccount));
    };
    let account = account.subject();
    conn.transaction(|conn| {
        if !may_mail(conn, &app.settings, &account)? {
            audit::record(conn, &account.id, Action::Throttled, "", &client)?;
            return Ok(Err(Problem::Throttled));
        }
        promise_link(conn, &app.settings, account, Purpose::Requested, client)?;
        Ok(Ok(()))
    })
}

/// Queues the intent to mail. The worker mints the token, so no secret rests in the database.
pub fn promise_link(
    conn: &mut PgConnection,
    settings: &Settings,
    account: Subject,
    purpose: Purpose,
    client: Client,
) -> QueryResult<JobId> {
    let detail = if client.ip.is_some() { "" } else { "by an operator" };
    audit::record(conn, &account.id, Action::Requested, detail, &client)?;
    events::reset_requested(conn, settings, &account)?;
    outbox::enqueue(conn, &Job::Link { purpose, account, client }, settings.token_lifetime)
}

/// Counted by fingerprint: whatever ends the earlier links also lets the owner ask for a new one.
fn may_mail(conn: &mut PgConnection, settings: &Settings, account: &Subject) -> QueryResult<bool> {
    let limit =
        Limit::new("mail", account.fingerprint.as_bytes(), MAILS_AN_HOUR, Duration::from_hours(1));
    Ok(settings.throttle.is_zero() || limit.spaced(settings.throttle).take(conn)?.is_some())
}
