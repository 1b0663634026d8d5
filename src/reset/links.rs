//! Queues the intent to mail a link. The worker mints the token, so no secret rests in the database.

use crate::audit::{self, Action, addresses};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::events;
use crate::outbox::{self, Job, JobId, Link};

pub fn queue(
    conn: &mut PgConnection,
    settings: &Settings,
    links: Vec<Link>,
) -> DbResult<Vec<JobId>> {
    let entries = links.iter().map(|Link { account, client, .. }| {
        let detail = if client.ip.is_some() { "" } else { "by an operator" };
        (&account.id, detail.to_owned(), client)
    });
    audit::record_each(conn, Action::Requested, &Vec::from_iter(entries))?;
    addresses::remember(conn, links.iter().map(|link| (&link.account.email, &link.account.id)))?;
    events::resets_requested(conn, settings, links.iter().map(|link| &link.account))?;
    let lifetime = links.iter().map(|link| link.lifetime(settings)).max().unwrap_or_default();
    let jobs = Vec::from_iter(links.into_iter().map(Job::Link));
    outbox::enqueue(conn, &jobs, lifetime)
}
