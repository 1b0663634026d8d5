//! Queues the mail with a link.
//!
//! A queued mail has no token yet. The worker issues it, so that no secret is stored in the
//! database.

use std::time::Duration;

use crate::accounts::standalone;
use crate::audit::{self, Action, Cause, NewEntry};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::events::{self, EventKind};
use crate::outbox::{self, Job, JobId, LinkMailJob, Purpose};

pub fn queue(
    conn: &mut PgConnection,
    settings: &Settings,
    links: Vec<LinkMailJob>,
) -> DbResult<Vec<JobId>> {
    if links.is_empty() {
        return Ok(Vec::new());
    }
    events::publish(
        conn,
        settings,
        EventKind::ResetRequested,
        links.iter().map(|link| &link.account),
    )?;
    let invitations =
        links.iter().filter(|link| link.purpose == Purpose::Invited && !link.was_asked_for());
    let invited = Vec::from_iter(invitations.map(|link| &link.account.id));
    if !invited.is_empty() {
        standalone::mark_invited(conn, &invited)?;
    }

    let time_in_queue = |link: &LinkMailJob| {
        if link.is_bulk { LinkMailJob::BULK_QUEUE_TIME } else { link.lifetime(settings) }
    };
    let lifetime = links.iter().map(time_in_queue).max().unwrap_or_default();
    let jobs = Vec::from_iter(links.into_iter().map(Job::Link));
    let entries = jobs.iter().filter_map(Job::mail).map(|(account, _, actor)| NewEntry {
        asked_under: Some(&account.email),
        ..NewEntry::new(&account.id, actor, Cause::None)
    });
    let record = audit::insert(Action::Requested, &Vec::from_iter(entries));
    // One statement for both, because round trips are most of a link request's cost.
    outbox::insert(&jobs, lifetime, Duration::ZERO)?.with(record).all(conn)
}
