//! The durable queue of mail and webhooks.
//!
//! A job is enqueued in its cause's transaction. A worker then holds it by a lease, not a lock, so
//! no transaction stays open during SMTP and a dead worker's jobs simply fall due again.

mod job;
pub mod review;

use std::time::Duration;

use diesel::prelude::*;
use diesel::result::Error::SerializationError;
use diesel::sql_types::{Array, BigInt, Bool, Integer, Jsonb, Nullable, Text};

use crate::db::schema::outbox;
use crate::db::{interval, now, statement};
pub use job::{Job, Lane, Purpose};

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

/// The job is given up after `lifetime`.
pub fn enqueue(conn: &mut PgConnection, job: &Job, lifetime: Duration) -> QueryResult<JobId> {
    enqueue_later(conn, job, lifetime, Duration::ZERO)
}

pub fn enqueue_later(
    conn: &mut PgConnection,
    job: &Job,
    lifetime: Duration,
    delay: Duration,
) -> QueryResult<JobId> {
    diesel::insert_into(outbox::table)
        .values((
            outbox::lane.eq(job.lane().name()),
            outbox::account_id.eq(job.account().map(|account| account.id.as_str())),
            outbox::job
                .eq(serde_json::to_value(job).map_err(|error| SerializationError(error.into()))?),
            outbox::run_at.eq(now() + interval(delay)),
            outbox::expires_at.eq(now() + interval(lifetime)),
        ))
        .returning(outbox::id)
        .get_result(conn)
        .map(JobId)
}

/// Leases up to `limit` due jobs, longest due first.
pub fn claim(conn: &mut PgConnection, lane: Lane, limit: usize) -> QueryResult<Vec<Claimed>> {
    let rows: Vec<(i64, serde_json::Value, i32, i64, bool)> = statement(
        "UPDATE rekey.outbox SET run_at = now() + $1, leased = true, attempts = attempts + 1
         WHERE id = ANY(ARRAY(
             SELECT id FROM rekey.outbox WHERE lane = $2 AND failed_at IS NULL AND run_at <= now()
             ORDER BY run_at LIMIT $3 FOR UPDATE SKIP LOCKED))
         RETURNING id, job, attempts, extract(epoch FROM now() - created_at)::bigint, expires_at <= now()",
    )
    .interval(LEASE)
    .text(lane.name())
    .bind::<BigInt>(limit as i64)
    .returning::<(BigInt, Jsonb, Integer, BigInt, Bool)>()
    .load(conn)?;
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
pub fn reserve(conn: &mut PgConnection, id: JobId) -> QueryResult<()> {
    diesel::update(outbox::table.find(id.0))
        .set((
            outbox::leased.eq(true),
            outbox::attempts.eq(1),
            outbox::run_at.eq(now() + interval(12 * LEASE)),
        ))
        .execute(conn)
        .map(drop)
}

pub fn renew(conn: &mut PgConnection, ids: impl Iterator<Item = JobId>) -> QueryResult<()> {
    statement("UPDATE rekey.outbox SET run_at = now() + $1 WHERE id = ANY($2) AND leased")
        .interval(LEASE)
        .bind::<Array<BigInt>>(ids.map(|id| id.0).collect::<Vec<_>>())
        .execute(conn)
        .map(drop)
}

/// Returns those that were still there.
pub fn finish(
    conn: &mut PgConnection,
    ids: impl Iterator<Item = JobId>,
) -> QueryResult<Vec<JobId>> {
    let jobs = outbox::table.filter(outbox::id.eq_any(ids.map(|id| id.0)));
    Ok(diesel::delete(jobs).returning(outbox::id).load(conn)?.into_iter().map(JobId).collect())
}

pub fn postpone(
    conn: &mut PgConnection,
    id: JobId,
    reason: &str,
    delay: Duration,
) -> QueryResult<()> {
    diesel::update(outbox::table.find(id.0))
        .set((
            outbox::leased.eq(false),
            outbox::last_error.eq(reason),
            outbox::run_at.eq(now() + interval(delay)),
        ))
        .execute(conn)
        .map(drop)
}

/// Hands back a job that was claimed and never tried.
pub fn release(conn: &mut PgConnection, id: JobId) -> QueryResult<()> {
    diesel::update(outbox::table.find(id.0))
        .set((
            outbox::leased.eq(false),
            outbox::run_at.eq(now()),
            outbox::attempts.eq(outbox::attempts - 1),
        ))
        .execute(conn)
        .map(drop)
}

/// Gives a job up. Without a `reason` it has expired, and what held it up is kept. Returns the
/// recorded reason, if the job was still there.
pub fn fail(
    conn: &mut PgConnection,
    id: JobId,
    reason: Option<&str>,
) -> QueryResult<Option<String>> {
    statement(
        "UPDATE rekey.outbox SET leased = false, failed_at = now(),
             last_error = coalesce($1, concat_ws('; last error: ', 'not delivered in time', last_error))
         WHERE id = $2 RETURNING last_error",
    )
    .bind::<Nullable<Text>>(reason)
    .bind::<BigInt>(id.0)
    .returning::<Text>()
    .get_result(conn)
    .optional()
}
