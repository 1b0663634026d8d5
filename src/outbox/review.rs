//! The outbox as an operator sees it.

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool, Integer, Nullable, Text, Timestamptz};
use jiff::Timestamp;
use serde::Serialize;

use crate::db::{DbResult, statement};
use crate::types::AccountId;

#[derive(Debug, Clone, Queryable, Serialize)]
pub struct Entry {
    pub id: i64,
    pub kind: String,
    pub email: Option<String>,
    pub state: String,
    pub attempts: i32,
    pub last_error: Option<String>,
    pub created_at: Timestamp,
}

pub struct Filter<'a> {
    pub account: Option<&'a AccountId>,
    pub only_failed: bool,
}

/// Newest first.
pub fn list(conn: &mut PgConnection, filter: &Filter, limit: u32) -> DbResult<Vec<Entry>> {
    statement(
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
    .all(conn)
}

/// Makes failed and postponed jobs due now, all of them if `ids` is empty, and good for at least
/// `lifetime`. Returns their ids.
pub fn retry(conn: &mut PgConnection, ids: &[i64], lifetime: Duration) -> DbResult<Vec<i64>> {
    statement(
        "UPDATE $schema.outbox SET failed_at = NULL, run_at = now(), expires_at = greatest(expires_at, now() + $1)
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
