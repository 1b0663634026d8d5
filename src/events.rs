//! Events for other systems: a table, `NOTIFY` and webhooks.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::json;

use crate::config::Settings;
use crate::db::own_schema;
use crate::db::prelude::*;
use crate::outbox::{self, Job};
use crate::types::{AccountSnapshot, random_hex};

const WEBHOOK_LIFETIME: Duration = Duration::from_hours(5 * 24);

#[derive(Clone, Copy, PartialEq, strum::IntoStaticStr)]
pub enum EventKind {
    /// It gets only a webhook, because anonymous callers can cause it and every `NOTIFY` serialises commits.
    #[strum(serialize = "password.reset_requested")]
    ResetRequested,
    #[strum(serialize = "password.reset")]
    Reset,
    #[strum(serialize = "password.reset_forced")]
    ResetForced,
    #[strum(serialize = "password.changed")]
    Changed,
}

/// Stores an event for each account, and queues its `NOTIFY` and webhook. All take effect when the
/// caller commits.
pub fn publish<'a>(
    conn: &mut PgConnection,
    settings: &Settings,
    kind: EventKind,
    accounts: impl IntoIterator<Item = &'a AccountSnapshot>,
) -> DbResult<()> {
    let is_stored = kind != EventKind::ResetRequested;
    if !is_stored && settings.webhook.is_none() {
        return Ok(());
    }
    let (mut bodies, mut webhooks) = (Vec::new(), Vec::new());
    for account in accounts {
        let (id, timestamp) =
            (format!("evt_{}", random_hex::<16>()), format!("{:.6}", Timestamp::now()));
        let data =
            json!({ "id": account.id, "email": account.email, "external_id": account.external_id });
        let body =
            json!({ "id": id, "type": <&str>::from(kind), "timestamp": timestamp, "data": data });
        bodies.push(body.to_string());
        if settings.webhook.is_some() {
            webhooks.push(Job::Webhook { account: account.clone(), id, body: body.to_string() });
        }
    }
    if is_stored {
        statement(
            "WITH given AS (SELECT text, text::jsonb AS event FROM unnest($1) text),
             stored AS (INSERT INTO $schema.events
                 SELECT event->>'id', event->>'type', event->'data'->>'id', event->'data',
                     (event->>'timestamp')::timestamptz FROM given)
             SELECT pg_notify($2, text) FROM given",
        )
        .each::<Text>(bodies)
        .text(&format!("{}_events", own_schema()))
        .run(conn)?;
    }
    outbox::enqueue(conn, &webhooks, WEBHOOK_LIFETIME).map(drop)
}
