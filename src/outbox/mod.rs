//! The durable queue of mail, webhooks and other work that outlives a request.
//!
//! A job is enqueued in its cause's transaction. A worker then holds it by a lease, not a lock, so
//! no transaction stays open during SMTP and a dead worker's jobs simply fall due again.

mod job;
pub mod pause;
pub mod rejections;
pub mod review;
mod waker;

use std::time::Duration;

use diesel::dsl::auto_type;
use diesel::{AnyJsonExpressionMethods, PgExpressionMethods};
use itertools::Itertools;
use jiff::Timestamp;
use strum::VariantArray;

use crate::db::Statement;
use crate::db::functions::{Moment, coalesce, concat_ws};
use crate::db::prelude::*;
use crate::db::tables::outbox;
use crate::types::{AccountId, AccountSnapshot, Actor, MailKind};
pub use job::{Job, Lane, LinkMailJob, LinkRequest, NoticeJob, Purpose, Sweep};
pub use waker::Waker;

/// How long a claim lasts. Workers renew it while they live, so it only decides how long a crash
/// delays a job.
pub const LEASE: Duration = Duration::from_secs(10);
/// The most copies of one mail that can arrive, whatever goes wrong.
pub const MAX_SENDS: u32 = 3;

/// The stored `last_error` of a link mail that staff have cancelled. Such a job is never retried.
const LINKS_ENDED: &str = "its links were ended";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Queryable)]
pub struct JobId(pub i64);

#[derive(Debug)]
pub struct Leased {
    pub id: JobId,
    /// The job, or the reason why its stored form cannot be read.
    pub job: Result<Job, String>,
    /// The number of attempts, including this one. A worker whose lease has passed to another has a
    /// stale number.
    pub attempts: u32,
    /// The send counter: how many copies may have arrived. Its column is `handovers`.
    pub sends: u32,
    pub created_at: Timestamp,
    pub claimed_at: Timestamp,
    pub expires_at: Timestamp,
    pub expired: bool,
}

impl Leased {
    pub fn mail(&self) -> Option<(&AccountSnapshot, MailKind, &Actor)> {
        self.job.as_ref().ok()?.mail()
    }

    pub fn age(&self) -> Duration {
        self.claimed_at.duration_since(self.created_at).unsigned_abs()
    }
}

/// Adds jobs to the outbox, and wakes their workers once the transaction has ended. They are given
/// up after `lifetime`.
pub fn enqueue(conn: &mut PgConnection, jobs: &[Job], lifetime: Duration) -> DbResult<Vec<JobId>> {
    enqueue_later(conn, jobs, lifetime, Duration::ZERO)
}

/// Like `enqueue`, but the jobs are not due until `delay` has passed.
pub fn enqueue_later(
    conn: &mut PgConnection,
    jobs: &[Job],
    lifetime: Duration,
    delay: Duration,
) -> DbResult<Vec<JobId>> {
    if jobs.is_empty() { Ok(Vec::new()) } else { insert(jobs, lifetime, delay)?.all(conn) }
}

/// Returns the statement that `enqueue_later` runs, for a caller who sends another with it. The
/// workers are woken once the transaction has ended, whether or not the statement has run.
pub fn insert(
    jobs: &[Job],
    lifetime: Duration,
    delay: Duration,
) -> DbResult<Statement<'_, (BigInt,)>> {
    let json: Result<Vec<_>, _> = jobs.iter().map(serde_json::to_string).collect();
    jobs.iter().map(Job::lane).dedup().for_each(|lane| lane.wake_after_commit(delay));
    Ok(statement(
        "INSERT INTO $schema.outbox (run_at, expires_at, lane, account_id, job)
         SELECT now() + $1, now() + $2, * FROM unnest($3, $4, $5::jsonb[]) RETURNING id",
    )
    .interval(delay)
    .interval(lifetime)
    .each::<Text>(jobs.iter().map(|job| job.lane().name()))
    .each::<Nullable<Text>>(jobs.iter().map(|job| Some(job.account()?.as_str())))
    .each::<Text>(json.map_err(DbError::internal)?)
    .returning())
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = outbox)]
struct Row {
    id: i64,
    job: serde_json::Value,
    attempts: i32,
    handovers: i32,
    created_at: Timestamp,
    expires_at: Timestamp,
    #[diesel(select_expression = now())]
    now: Timestamp,
}

impl From<Row> for Leased {
    fn from(row: Row) -> Self {
        Self {
            id: JobId(row.id),
            job: serde_json::from_value(row.job)
                .map_err(|error| format!("the job is unreadable: {error}")),
            attempts: row.attempts.unsigned_abs(),
            sends: row.handovers.unsigned_abs(),
            created_at: row.created_at,
            claimed_at: row.now,
            expires_at: row.expires_at,
            expired: row.expires_at <= row.now,
        }
    }
}

/// Leases up to `limit` due jobs, longest due first.
pub fn claim(conn: &mut PgConnection, lane: Lane, limit: usize) -> DbResult<Vec<Leased>> {
    claim_for(conn, lane, limit, LEASE)
}

/// Leases due jobs for the given time. The claim also counts a first attempt as a send, which saves
/// a statement.
pub fn claim_for(
    conn: &mut PgConnection,
    lane: Lane,
    limit: usize,
    lease: Duration,
) -> DbResult<Vec<Leased>> {
    let rows: Vec<Row> = statement(
        "UPDATE $schema.outbox SET run_at = now() + $1, leased = true, attempts = attempts + 1,
             handovers = greatest(handovers, (attempts = 0)::int)
         WHERE id = ANY(ARRAY(SELECT id FROM $schema.outbox WHERE lane = $2 AND failed_at IS NULL AND run_at <= now()
             ORDER BY run_at LIMIT $3 FOR UPDATE SKIP LOCKED))
         RETURNING id, job, attempts, handovers, created_at, expires_at, now()",
    )
    .interval(lease)
    .text(lane.name())
    .bind::<BigInt>(limit as i64)
    .returning::<(BigInt, Jsonb, Integer, Integer, Timestamptz, Timestamptz, Timestamptz)>()
    .all(conn)?;
    Ok(rows.into_iter().map(Leased::from).collect())
}

/// Finds and locks the newest untried mail for a recipient whose other mail is not being rejected.
fn find_untried(conn: &mut PgConnection, lane: Lane) -> DbResult<Option<JobId>> {
    let id = statement(
        "SELECT id FROM $schema.outbox new WHERE lane = $1 AND failed_at IS NULL AND run_at <= now() AND attempts = 0
             AND NOT EXISTS (SELECT FROM $schema.refused_mail JOIN $schema.outbox ON id = job_id WHERE account_id = new.account_id)
         ORDER BY run_at DESC LIMIT 1 FOR UPDATE SKIP LOCKED",
    );
    id.text(lane.name()).returning::<(BigInt,)>().optional(conn)
}

/// Leases jobs that were never tried, and that the caller has just enqueued or locked.
pub fn claim_own(conn: &mut PgConnection, ids: &[JobId]) -> DbResult<Vec<Leased>> {
    let until = outbox::run_at.eq(from_now(LEASE));
    let rows: Vec<Row> = update(outbox::table.filter(outbox::id.eq_any(ids.iter().map(|id| id.0))))
        .set((until, outbox::leased.eq(true), outbox::attempts.eq(1), outbox::handovers.eq(1)))
        .returning(Row::as_returning())
        .all(conn)?;
    Ok(rows.into_iter().map(Leased::from).collect())
}

/// Locks due jobs until the transaction ends, for work that is done within it.
pub fn lock_due(conn: &mut PgConnection, lane: Lane, limit: usize) -> DbResult<Vec<Leased>> {
    let waiting = outbox::lane.eq(lane.name()).and(outbox::failed_at.is_null());
    let due = outbox::table.filter(waiting.and(outbox::run_at.le(now()))).order(outbox::run_at);
    let locked = due.limit(limit as i64).select(Row::as_select()).for_update().skip_locked();
    Ok(locked.all::<Row>(conn)?.into_iter().map(Leased::from).collect())
}

/// Returns the time until the next job is due, for each lane that has jobs.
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

/// Extends the leases. It skips locked rows, because those are being settled.
pub fn renew(conn: &mut PgConnection, ids: &[JobId]) -> DbResult<()> {
    statement(
        "UPDATE $schema.outbox SET run_at = now() + $1
         WHERE id = ANY(ARRAY(SELECT id FROM $schema.outbox WHERE id = ANY($2) AND leased FOR UPDATE SKIP LOCKED))",
    )
    .interval(LEASE)
    .each::<BigInt>(ids.iter().map(|id| id.0))
    .run(conn)
}

/// Increases the send counter before a retry. Returns `false` if the job has passed to another
/// worker.
pub fn count_send(conn: &mut PgConnection, job: &Leased) -> DbResult<bool> {
    let held = still_held(job).filter(outbox::leased);
    Ok(update(held).set(outbox::handovers.eq(outbox::handovers + 1)).affected(conn)? == 1)
}

/// Decreases the send counter after an attempt that definitely delivered nothing.
pub fn uncount_send(conn: &mut PgConnection, id: JobId) -> DbResult<()> {
    let counted = outbox::table.find(id.0).filter(outbox::handovers.gt(0));
    update(counted).set(outbox::handovers.eq(outbox::handovers - 1)).run(conn)
}

/// Deletes finished jobs, and returns those that still existed.
pub fn finish(conn: &mut PgConnection, ids: impl Iterator<Item = JobId>) -> DbResult<Vec<JobId>> {
    let jobs = outbox::table.filter(outbox::id.eq_any(ids.map(|id| id.0)));
    delete(jobs).returning((outbox::id,)).all(conn)
}

pub fn postpone(
    conn: &mut PgConnection,
    job: &Leased,
    reason: &str,
    delay: Duration,
) -> DbResult<()> {
    update(still_held(job)).set((due_in(delay), outbox::last_error.eq(reason))).run(conn)
}

pub fn postpone_all(
    conn: &mut PgConnection,
    ids: &[JobId],
    reason: &str,
    delay: Duration,
) -> DbResult<()> {
    let jobs = outbox::table.filter(outbox::id.eq_any(ids.iter().map(|id| id.0)));
    update(jobs).set((due_in(delay), outbox::last_error.eq(reason))).run(conn)
}

/// Hands back a job that was claimed and never tried.
pub fn release(conn: &mut PgConnection, job: &Leased) -> DbResult<()> {
    let untried = outbox::attempts.eq(outbox::attempts - 1);
    update(still_held(job)).set((due_in(Duration::ZERO), untried)).run(conn)
}

/// Marks a job as failed. Without a `reason` it has expired, and its last error is kept. Returns
/// the recorded reason, if the job still existed.
pub fn fail(conn: &mut PgConnection, id: JobId, reason: Option<&str>) -> DbResult<Option<String>> {
    let expired = concat_ws("; last error: ", "not delivered in time", outbox::last_error);
    let why = outbox::last_error.eq(coalesce(reason, expired.nullable()));
    update(outbox::table.find(id.0).filter(outbox::failed_at.is_null()))
        .set((outbox::leased.eq(false), outbox::failed_at.eq(now().nullable()), why))
        .returning(outbox::last_error.assume_not_null())
        .optional(conn)
}

/// Cancels the account's link mails for good, failed ones too. Returns how many there were.
pub fn cancel_links(conn: &mut PgConnection, account: &AccountId) -> DbResult<usize> {
    let is_link = outbox::job.retrieve_as_text("kind").eq("link");
    let links = outbox::table
        .filter(outbox::account_id.eq(account).and(is_link))
        .filter(outbox::last_error.is_distinct_from(LINKS_ENDED));
    let failed = (outbox::failed_at.eq(now().nullable()), outbox::last_error.eq(LINKS_ENDED));
    let ids: Vec<JobId> =
        update(links).set((outbox::leased.eq(false), failed)).returning((outbox::id,)).all(conn)?;
    for id in &ids {
        rejections::forget(conn, *id)?;
    }
    Ok(ids.len())
}

/// Selects the job, unless it has been cancelled or its lease has passed to another worker.
#[auto_type(no_type_alias)]
fn still_held(job: &Leased) -> _ {
    let (id, attempts): (i64, i32) = (job.id.0, job.attempts as i32);
    outbox::table.find(id).filter(outbox::attempts.eq(attempts)).filter(outbox::failed_at.is_null())
}

/// Returns the changes that end a lease and make the job due after `delay`.
#[auto_type(no_type_alias)]
fn due_in(delay: Duration) -> _ {
    let moment: Moment = from_now(delay);
    (outbox::leased.eq(false), outbox::run_at.eq(moment))
}
