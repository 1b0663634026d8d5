//! The outbox as an operator sees it.

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool, Integer, Nullable, Text, Timestamptz};
use jiff::Timestamp;
use serde::Serialize;

use super::pause::{self, Pause};
use crate::db::{DbResult, statement};
use crate::types::AccountId;

#[derive(Debug, Clone, Serialize)]
pub struct Entry {
    pub id: i64,
    pub kind: String,
    pub email: Option<String>,
    pub state: String,
    pub attempts: i32,
    pub last_error: Option<String>,
    pub created_at: Timestamp,
    /// For a mail that waits while all mail does.
    pub paused: Option<Pause>,
}

pub struct Filter<'a> {
    pub account: Option<&'a AccountId>,
    pub only_failed: bool,
}

/// Newest first.
pub fn list(conn: &mut PgConnection, filter: &Filter, limit: u32) -> DbResult<Vec<Entry>> {
    let pause = pause::on_record(conn)?;
    let rows: Vec<(i64, String, Option<String>, String, i32, Option<String>, Timestamp)> = statement(
        "SELECT id, coalesce(job->>'kind', 'unknown'), coalesce(job->'account'->>'email', job->>'email'),
             CASE WHEN failed_at IS NOT NULL THEN 'failed' WHEN leased THEN 'sending'
                  WHEN last_error IS NOT NULL THEN 'retrying' ELSE 'queued' END,
             attempts, last_error, created_at
         FROM $schema.outbox
         WHERE ($1 IS NULL OR account_id = $1) AND (NOT $2 OR failed_at IS NOT NULL)
         ORDER BY id DESC LIMIT $3",
    )
    .bind::<Nullable<Text>>(filter.account.map(AccountId::as_str))
    .bind::<Bool>(filter.only_failed)
    .bind::<BigInt>(i64::from(limit))
    .returning::<(BigInt, Text, Nullable<Text>, Text, Integer, Nullable<Text>, Timestamptz)>()
    .all(conn)?;
    let entries =
        rows.into_iter().map(|(id, kind, email, state, attempts, last_error, created_at)| {
            let paused = pause
                .clone()
                .filter(|_| state != "failed" && ["link", "notice"].contains(&kind.as_str()));
            Entry { id, kind, email, state, attempts, last_error, created_at, paused }
        });
    Ok(entries.collect())
}

/// Makes failed and postponed jobs due now, all of them if `ids` is empty, and good for at least
/// `lifetime`. Returns their ids. One that had been given up gets a new `expires_at`, and with it
/// a new Message-ID, or a mailbox might drop it as a copy.
pub fn retry(conn: &mut PgConnection, ids: &[i64], lifetime: Duration) -> DbResult<Vec<i64>> {
    statement(
        "UPDATE $schema.outbox SET failed_at = NULL, run_at = now(),
             handovers = CASE WHEN failed_at IS NULL THEN handovers ELSE 0 END,
             expires_at = CASE WHEN failed_at IS NULL AND expires_at > now() THEN expires_at
                 ELSE greatest(expires_at + '1 ms', now() + $1) END
         WHERE last_error IS NOT NULL AND NOT leased AND (cardinality($2) = 0 OR id = ANY($2))
         RETURNING id",
    )
    .interval(lifetime)
    .bind::<Array<BigInt>>(ids)
    .returning::<BigInt>()
    .all(conn)
}

#[derive(Queryable)]
pub struct Backlog {
    pub lane: String,
    pub depth: i64,
    pub oldest_seconds: i64,
}

pub fn backlog(conn: &mut PgConnection) -> DbResult<Vec<Backlog>> {
    statement(
        "SELECT lane, count(*), extract(epoch FROM now() - min(created_at))::bigint
         FROM $schema.outbox WHERE failed_at IS NULL GROUP BY lane",
    )
    .returning::<(Text, BigInt, BigInt)>()
    .all(conn)
}
