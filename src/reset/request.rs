//! Someone asks for a link: find their accounts, ask the throttle, and queue the mail.
//!
//! Each step takes a list, because requests that arrive together share their statements.

use std::time::Duration;

use diesel::prelude::*;

use crate::accounts::Account;
use crate::app::App;
use crate::audit::{self, Action};
use crate::config::Settings;
use crate::db::DbResult;
use crate::events;
use crate::limits::Limit;
use crate::outbox::{self, Job, JobId, Link, LinkRequest, Purpose};

const MAILS_AN_HOUR: u32 = 5;

/// The best that became of any of the address's accounts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Requested {
    UnknownAccount,
    Throttled,
    Queued,
}

/// One account that a request has found.
struct Match<'a> {
    /// Of the request in its list.
    position: usize,
    request: &'a LinkRequest,
    account: Account,
    shares_address: bool,
}

pub fn handle(
    conn: &mut PgConnection,
    app: &App,
    requests: &[LinkRequest],
) -> DbResult<Vec<Requested>> {
    let mut answers = vec![Requested::UnknownAccount; requests.len()];
    let matches = find_accounts(conn, app, requests)?;
    if matches.is_empty() {
        return Ok(answers);
    }
    conn.transaction(|conn| {
        let (allowed, barred): (Vec<_>, Vec<_>) =
            matches.into_iter().partition(|found| found.account.may_reset());
        let (granted, throttled) = throttle(conn, &app.settings, allowed)?;

        record_refusals(conn, Action::Barred, &barred)?;
        record_refusals(conn, Action::Throttled, &throttled)?;
        queue_links(conn, &app.settings, granted.iter().map(Match::link).collect())?;

        throttled.iter().for_each(|found| answers[found.position] = Requested::Throttled);
        granted.iter().for_each(|found| answers[found.position] = Requested::Queued);
        Ok(answers)
    })
}

fn find_accounts<'a>(
    conn: &mut PgConnection,
    app: &App,
    requests: &'a [LinkRequest],
) -> DbResult<Vec<Match<'a>>> {
    let addresses = Vec::from_iter(requests.iter().map(|request| &request.email));
    let found = app.fit.current()?.accounts.search_each(conn, &addresses)?;
    let mut matches = Vec::new();
    for (position, (request, accounts)) in requests.iter().zip(found).enumerate() {
        let shares_address = accounts.len() > 1;
        matches.extend(accounts.into_iter().map(|account| Match {
            position,
            request,
            account,
            shares_address,
        }));
    }
    Ok(matches)
}

/// Splits them into those that may have a mail now, and the rest. The count is by fingerprint:
/// whatever ends the earlier links also lets the owner ask for a new one.
fn throttle<'a>(
    conn: &mut PgConnection,
    settings: &Settings,
    matches: Vec<Match<'a>>,
) -> DbResult<(Vec<Match<'a>>, Vec<Match<'a>>)> {
    if settings.throttle.is_zero() {
        return Ok((matches, Vec::new()));
    }
    let limit = |Match { account, shares_address, .. }: &Match| {
        // Accounts with one address and no password have one fingerprint too.
        let id = if *shares_address { account.id.as_str() } else { "" };
        let subject = [account.fingerprint().as_bytes(), id.as_bytes()].concat();
        Limit::new("mail", subject, MAILS_AN_HOUR, Duration::from_hours(1))
            .spaced(settings.throttle)
            // Or a stranger could leave the owner without any live link.
            .lifted_after(settings.token_lifetime)
    };
    let taken = Limit::take_each(conn, &Vec::from_iter(matches.iter().map(limit)))?;
    let (mut granted, mut throttled) = (Vec::new(), Vec::new());
    for (found, taken) in matches.into_iter().zip(taken) {
        match taken {
            Some(_) => granted.push(found),
            None => throttled.push(found),
        }
    }
    Ok((granted, throttled))
}

fn record_refusals(conn: &mut PgConnection, action: Action, refused: &[Match]) -> DbResult<()> {
    let entries = refused.iter().map(|Match { account, request, .. }| {
        let detail = account.barred.as_ref().map(|barred| barred.reason.to_string());
        (&account.id, detail.unwrap_or_default(), &request.client)
    });
    audit::record_each(conn, action, &Vec::from_iter(entries))
}

/// Queues the intent to mail. The worker mints the token, so no secret rests in the database.
pub fn queue_links(
    conn: &mut PgConnection,
    settings: &Settings,
    links: Vec<Link>,
) -> DbResult<Vec<JobId>> {
    let entries = links.iter().map(|Link { account, client, .. }| {
        let detail = if client.ip.is_some() { "" } else { "by an operator" };
        (&account.id, detail.to_owned(), client)
    });
    audit::record_each(conn, Action::Requested, &Vec::from_iter(entries))?;
    events::resets_requested(conn, settings, links.iter().map(|link| &link.account))?;
    outbox::enqueue(
        conn,
        &Vec::from_iter(links.into_iter().map(Job::Link)),
        settings.token_lifetime,
    )
}

impl Match<'_> {
    fn link(&self) -> Link {
        Link {
            purpose: Purpose::Requested,
            account: self.account.subject(),
            client: self.request.client.clone(),
            shares_address: self.shares_address,
            return_to: self.request.return_to.clone(),
        }
    }
}
