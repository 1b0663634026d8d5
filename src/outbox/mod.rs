//! The durable queue of mail and webhooks.
//!
//! A job is enqueued in its cause's transaction. A worker then holds it by a lease, not a lock, so
//! no transaction stays open during SMTP and a dead worker's jobs simply fall due again.

mod job;
pub mod review;

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Bool, Integer, Jsonb, Nullable, Text};

use crate::db::{DbError, DbErrorKind, DbResult, statement};
pub use job::{Job, Lane, Link, LinkRequest, Purpose};

/// Workers renew it while they live, so it is only how long a crash delays a job.
pub const LEASE: Duration = Duration::from_secs(10);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct JobId(pub i64);

#[derive(Debug)]
pub struct Claimed {
    pub id: JobId,
    /// The error is why the stored job cannot be read.
    pub job: Result<Job, String>,
    /// Counting this one.
    pub attempts: u32,
    pub age: Duration,
    pub expired: bool,
}

/// The jobs are given up after `lifetime`.
pub fn enqueue(conn: &mut PgConnection, jobs: &[Job], lifetime: Duration) -> DbResult<Vec<JobId>> {
    enqueue_later(conn, jobs, lifetime, Duration::ZERO)
}

pub fn enqueue_later(
    conn: &mut PgConnection,
    jobs: &[Job],
    lifetime: Duration,
    delay: Duration,
) -> DbResult<Vec<JobId>> {
    if jobs.is_empty() {
        return Ok(Vec::new());
    }
    let json: Result<Vec<_>, _> = jobs.iter().map(serde_json::to_string).collect();
    let ids: Vec<i64> = statement(
        "INSERT INTO $schema.outbox (run_at, expires_at, lane, account_id, job)
         SELECT now() + $1, now() + $2, * FROM unnest($3, $4, $5::jsonb[]) RETURNING id",
    )
    .interval(delay)
    .interval(lifetime)
    .each::<Text>(jobs.iter().map(|job| job.lane().name()))
    .each::<Nullable<Text>>(jobs.iter().map(|job| Some(job.account()?.id.as_str())))
    .bind::<Array<Text>>(json.map_err(|error| DbError::new(DbErrorKind::Internal, error))?)
    .returning::<BigInt>()
    .all(conn)?;
    Ok(ids.into_iter().map(JobId).collect())
}

/// Leases up to `limit` due jobs, longest due first.
pub fn claim(conn: &mut PgConnection, lane: Lane, limit: usize) -> DbResult<Vec<Claimed>> {
    let rows: Vec<(i64, serde_json::Value, i32, i64, bool)> = statement(
        "UPDATE $schema.outbox SET run_at = now() + $1, leased = true, attempts = attempts + 1
         WHERE id = ANY(ARRAY(
             SELECT id FROM $schema.outbox WHERE lane = $2 AND failed_at IS NULL AND run_at <= now()
             ORDER BY run_at LIMIT $3 FOR UPDATE SKIP LOCKED))
         RETURNING id, job, attempts, extract(epoch FROM now() - created_at)::bigint, expires_at <= now()",
    )
    .interval(LEASE)
    .text(lane.name())
    .bind::<BigInt>(limit as i64)
    .returning::<(BigInt, Jsonb, Integer, BigInt, Bool)>()
    .all(conn)?;
    let claimed = rows.into_iter().map(|(id, job, attempts, age, expired)| Claimed {
        id: JobId(id),
        job: serde_json::from_value(job).map_err(|error| format!("the job is unreadable: {error}")),
        attempts: attempts.unsigned_abs(),
        age: Duration::from_secs(age.unsigned_abs()),
        expired,
    });
    Ok(claimed.collect())
}

/// Claims a job that the caller has just enqueued, for longer than one attempt can take.
pub fn reserve(conn: &mut PgConnection, id: JobId) -> DbResult<()> {
    statement(
        "UPDATE $schema.outbox SET leased = true, attempts = 1, run_at = now() + $1 WHERE id = $2",
    )
    .interval(12 * LEASE)
    .bind::<BigInt>(id.0)
    .run(conn)
}

pub fn renew(conn: &mut PgConnection, ids: impl Iterator<Item = JobId>) -> DbResult<()> {
    statement("UPDATE $schema.outbox SET run_at = now() + $1 WHERE id = ANY($2) AND leased")
        .interval(LEASE)
        .bind::<Array<BigInt>>(ids.map(|id| id.0).collect::<Vec<_>>())
        .run(conn)
}

/// Returns those that were still there.
pub fn finish(conn: &mut PgConnection, ids: impl Iterator<Item = JobId>) -> DbResult<Vec<JobId>> {
    let ids: Vec<i64> = statement("DELETE FROM $schema.outbox WHERE id = ANY($1) RETURNING id")
        .each::<BigInt>(ids.map(|id| id.0))
        .returning::<BigInt>()
        .all(conn)?;
    Ok(ids.into_iter().map(JobId).collect())
}

pub fn postpone(conn: &mut PgConnection, id: JobId, reason: &str, delay: Duration) -> DbResult<()> {
    statement("UPDATE $schema.outbox SET leased = false, last_error = $1, run_at = now() + $2 WHERE id = $3")
        .text(reason)
        .interval(delay)
        .bind::<BigInt>(id.0)
        .run(conn)
}

/// Hands back a job that was claimed and never tried.
pub fn release(conn: &mut PgConnection, id: JobId) -> DbResult<()> {
    statement("UPDATE $schema.outbox SET leased = false, run_at = now(), attempts = attempts - 1 WHERE id = $1")
        .bind::<BigInt>(id.0)
        .run(conn)
}

/// Gives a job up. Without a `reason` it has expired, and what held it up is kept. Returns the
/// recorded reason, if the job was still there.
pub fn fail(conn: &mut PgConnection, id: JobId, reason: Option<&str>) -> DbResult<Option<String>> {
    statement(
        "UPDATE $schema.outbox SET leased = false, failed_at = now(),
             last_error = coalesce($1, concat_ws('; last error: ', 'not delivered in time', last_error))
         WHERE id = $2 RETURNING last_error",
    )
    .bind::<Nullable<Text>>(reason)
    .bind::<BigInt>(id.0)
    .returning::<Text>()
    .optional(conn)
}
