//! What other systems are told.

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::{Jsonb, Timestamptz};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::config::Settings;
use crate::db::{DbResult, statement};
use crate::outbox::{self, Job};
use crate::types::{Subject, random_hex};

const WEBHOOK_LIFETIME: Duration = Duration::from_hours(5 * 24);

/// A row, a `NOTIFY` and a webhook, all taking effect when the caller commits.
pub fn password_reset(
    conn: &mut PgConnection,
    settings: &Settings,
    account: &Subject,
) -> DbResult<()> {
    let event = Event::new("password.reset", account);
    statement("INSERT INTO $schema.events VALUES ($1, $2, $3, $4, $5)")
        .text(&event.id)
        .text(event.kind)
        .text(account.id.as_str())
        .bind::<Jsonb>(event.data())
        .bind::<Timestamptz>(event.at)
        .run(conn)?;
    statement("SELECT pg_notify('rekey_events', $1)").text(&event.json()).run(conn)?;
    send_webhooks(conn, settings, [event])
}

/// A webhook only: strangers can cause these, and every `NOTIFY` makes commits take turns.
pub fn resets_requested<'a>(
    conn: &mut PgConnection,
    settings: &Settings,
    accounts: impl Iterator<Item = &'a Subject>,
) -> DbResult<()> {
    send_webhooks(
        conn,
        settings,
        accounts.map(|account| Event::new("password.reset_requested", account)),
    )
}

fn send_webhooks<'a>(
    conn: &mut PgConnection,
    settings: &Settings,
    events: impl IntoIterator<Item = Event<'a>>,
) -> DbResult<()> {
    if settings.webhook.is_some() {
        let job = |event: Event| Job::Webhook {
            account: event.account.clone(),
            body: event.json(),
            id: event.id,
        };
        outbox::enqueue(conn, &events.into_iter().map(job).collect::<Vec<_>>(), WEBHOOK_LIFETIME)?;
    }
    Ok(())
}

struct Event<'a> {
    id: String,
    kind: &'static str,
    at: Timestamp,
    account: &'a Subject,
}

impl<'a> Event<'a> {
    fn new(kind: &'static str, account: &'a Subject) -> Self {
        Self { id: format!("evt_{}", random_hex::<16>()), kind, at: Timestamp::now(), account }
    }

    fn data(&self) -> Value {
        json!({ "id": self.account.id, "email": self.account.email })
    }

    fn json(&self) -> String {
        let timestamp = format!("{:.6}", self.at);
        json!({ "id": self.id, "type": self.kind, "timestamp": timestamp, "data": self.data() })
            .to_string()
    }
}
