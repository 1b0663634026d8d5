//! The durable queue of mail, webhooks and other work that outlives a request.
//!
//! A job is enqueued in its cause's transaction. A worker then holds it by a lease, not a lock, so
//! no transaction stays open during SMTP and a dead worker's jobs simply fall due again.

mod job;
pub mod pause;
pub mod review;
mod waker;

use std::time::Duration;

use jiff::Timestamp;
use strum::VariantArray;

use crate::db::prelude::*;
use crate::db::{DbError, DbErrorKind, Statement};
pub use job::{Job, Lane, Link, LinkRequest, Purpose, Sweep};
pub use waker::Waker;

/// Workers renew it while they live, so it is only how long a crash delays a job.
pub const LEASE: Duration = Duration::from_secs(10);
/// So many copies of one mail can arrive, whatever goes wrong.
pub const MAX_HANDOVERS: u32 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct JobId(pub i64);

#[derive(Debug)]
pub struct Leased {
    pub id: JobId,
    /// The error is why the stored job cannot be read.
    pub job: Result<Job, String>,
    /// Counting this one. A worker whose lease has passed to another has a stale number.
    pub attempts: u32,
    pub handovers: u32,
    pub age: Duration,
    pub expires_at: Timestamp,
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
    .each::<Nullable<Text>>(jobs.iter().map(|job| Some(job.account()?.as_str())))
    .each::<Text>(json.map_err(|error| DbError::new(DbErrorKind::Internal, error))?)
    .returning::<BigInt>()
    .all(conn)?;
    Ok(ids.into_iter().map(JobId).collect())
}

/// A first attempt counts as a handover from its claim on, which costs no statement of its own.
macro_rules! lease {
    ($which:literal) => {
        statement(concat!(
            "UPDATE $schema.outbox SET run_at = now() + $1, leased = true, attempts = attempts + 1,
                 handovers = greatest(handovers, (attempts = 0)::int) WHERE ",
            $which,
            " RETURNING id, job, attempts, handovers, extract(epoch FROM now() - created_at)::bigint,
                 expires_at, expires_at <= now()"
        ))
    };
}

/// Leases up to `limit` due jobs, longest due first.
pub fn claim(conn: &mut PgConnection, lane: Lane, limit: usize) -> DbResult<Vec<Leased>> {
    claim_for(conn, lane, limit, LEASE)
}

pub fn claim_for(
    conn: &mut PgConnection,
    lane: Lane,
    limit: usize,
    lease: Duration,
) -> DbResult<Vec<Leased>> {
    let due = lease!(
        "id = ANY(ARRAY(SELECT id FROM $schema.outbox WHERE lane = $2 AND failed_at IS NULL AND run_at <= now()
             ORDER BY run_at LIMIT $3 FOR UPDATE SKIP LOCKED))"
    );
    leased(conn, due.interval(lease).text(lane.name()).bind::<BigInt>(limit as i64))
}

/// Leases jobs that the caller has just enqueued.
pub fn claim_own(conn: &mut PgConnection, ids: &[JobId]) -> DbResult<Vec<Leased>> {
    leased(conn, lease!("id = ANY($2)").interval(LEASE).each::<BigInt>(ids.iter().map(|id| id.0)))
}

/// Locks due jobs until the transaction ends, for work that is done within it.
pub fn lock_due(conn: &mut PgConnection, lane: Lane, limit: usize) -> DbResult<Vec<Leased>> {
    let due = statement(
        "SELECT id, job, attempts, handovers, extract(epoch FROM now() - created_at)::bigint, expires_at, expires_at <= now()
         FROM $schema.outbox WHERE lane = $1 AND failed_at IS NULL AND run_at <= now()
         ORDER BY run_at LIMIT $2 FOR UPDATE SKIP LOCKED",
    );
    leased(conn, due.text(lane.name()).bind::<BigInt>(limit as i64))
}

fn leased(conn: &mut PgConnection, query: Statement) -> DbResult<Vec<Leased>> {
    let rows: Vec<(i64, serde_json::Value, i32, i32, i64, Timestamp, bool)> = query
        .returning::<(BigInt, Jsonb, Integer, Integer, BigInt, Timestamptz, Bool)>()
        .all(conn)?;
    let jobs =
        rows.into_iter().map(|(id, job, attempts, handovers, age, expires_at, expired)| Leased {
            id: JobId(id),
            job: serde_json::from_value(job)
                .map_err(|error| format!("the job is unreadable: {error}")),
            attempts: attempts.unsigned_abs(),
            handovers: handovers.unsigned_abs(),
            age: Duration::from_secs(age.unsigned_abs()),
            expires_at,
            expired,
        });
    Ok(jobs.collect())
}

/// For each lane that has jobs, how long until the next is due.
pub fn next_due(conn: &mut PgConnection) -> DbResult<Vec<(Lane, Duration)>> {
    let millis: Vec<Option<i64>> = statement(
        "SELECT (SELECT greatest(0, ceil(extract(epoch FROM run_at - now()) * 1000))::bigint FROM $schema.outbox
                 WHERE lane = asked AND failed_at IS NULL ORDER BY run_at LIMIT 1)
         FROM unnest($1) WITH ORDINALITY _ (asked, position) ORDER BY position",
    )
    .each::<Text>(Lane::VARIANTS.iter().map(|lane| lane.name()))
    .returning::<Nullable<BigInt>>()
    .all(conn)?;
    let due = Lane::VARIANTS.iter().zip(millis);
    Ok(due
        .filter_map(|(lane, millis)| Some((*lane, Duration::from_millis(millis?.unsigned_abs()))))
        .collect())
}

/// It waits for no lock: a row that is locked is being settled.
pub fn renew(conn: &mut PgConnection, ids: &[JobId]) -> DbResult<()> {
    statement(
        "UPDATE $schema.outbox SET run_at = now() + $1
         WHERE id = ANY(ARRAY(SELECT id FROM $schema.outbox WHERE id = ANY($2) AND leased FOR UPDATE SKIP LOCKED))",
    )
    .interval(LEASE)
    .each::<BigInt>(ids.iter().map(|id| id.0))
    .run(conn)
}

/// Before a later attempt at a mail. Returns `false` if the job has passed to another worker.
pub fn count_handover(conn: &mut PgConnection, job: &Leased) -> DbResult<bool> {
    let counted = statement(
        "UPDATE $schema.outbox SET handovers = handovers + 1
         WHERE id = $1 AND attempts = $2 AND leased",
    )
    .bind::<BigInt>(job.id.0)
    .bind::<BigInt>(i64::from(job.attempts))
    .affected(conn)?;
    Ok(counted == 1)
}

/// After an attempt that was counted, and certainly delivered nothing.
pub fn uncount_handover(conn: &mut PgConnection, id: JobId) -> DbResult<()> {
    statement("UPDATE $schema.outbox SET handovers = greatest(handovers - 1, 0) WHERE id = $1")
        .bind::<BigInt>(id.0)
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

pub fn postpone(
    conn: &mut PgConnection,
    job: &Leased,
    reason: &str,
    delay: Duration,
) -> DbResult<()> {
    statement(
        "UPDATE $schema.outbox SET leased = false, last_error = $1, run_at = now() + $2
         WHERE id = $3 AND attempts = $4",
    )
    .text(reason)
    .interval(delay)
    .bind::<BigInt>(job.id.0)
    .bind::<BigInt>(i64::from(job.attempts))
    .run(conn)
}

pub fn postpone_all(
    conn: &mut PgConnection,
    ids: &[JobId],
    reason: &str,
    delay: Duration,
) -> DbResult<()> {
    statement("UPDATE $schema.outbox SET leased = false, last_error = $1, run_at = now() + $2 WHERE id = ANY($3)")
        .text(reason)
        .interval(delay)
        .each::<BigInt>(ids.iter().map(|id| id.0))
        .run(conn)
}

/// Hands back a job that was claimed and never tried.
pub fn release(conn: &mut PgConnection, job: &Leased) -> DbResult<()> {
    statement(
        "UPDATE $schema.outbox SET leased = false, run_at = now(), attempts = attempts - 1
         WHERE id = $1 AND attempts = $2",
    )
    .bind::<BigInt>(job.id.0)
    .bind::<BigInt>(i64::from(job.attempts))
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
