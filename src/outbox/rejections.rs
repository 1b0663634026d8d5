//! Tracks mail that was rejected after its recipient was named, and uses other mail to decide
//! whether the recipient or the sender is at fault.

use std::time::Duration;

use diesel::dsl::auto_type;
use jiff::Timestamp;

use super::{JobId, Leased};
use crate::db::functions::{ago, clock_timestamp};
use crate::db::prelude::*;
use crate::db::tables::{outbox, refused_mail};

/// How many unrelated recipients must fail in the same way before the sender is suspected.
const SEVERAL: i64 = 3;
/// How often a mail must be rejected between others' successes before its recipient is blamed, if
/// one such rejection leaves doubt.
const STRIKES_IN_DOUBT: i32 = 3;
/// For how long another mail's success shows that the relay works. After that, a second outage may
/// have begun.
const FRESH: Duration = Duration::from_secs(30);

#[derive(Debug, PartialEq)]
pub enum AtFault {
    /// The relay has taken others' mail, and still refuses this one for good.
    Recipient,
    /// Several unrelated recipients have failed alike, with no success between them.
    Sender,
    Unknown,
}

/// Records a rejection, and says who is at fault so far. `signature` is equal for rejections of the
/// same kind, and `group` for recipients who may share the cause. A strike is a rejection that came
/// after other mail had left.
pub fn record(
    conn: &mut PgConnection,
    job: &Leased,
    signature: &str,
    is_final: bool,
    group: &[u8],
) -> DbResult<AtFault> {
    let own_row = refused_mail::table.find(job.id.0).select(refused_mail::job_id);
    let others_just_left =
        own_row.filter(refused_mail::others_left_at.gt(ago(FRESH).nullable())).affected(conn)? > 0;
    // The job is locked before its rejection, as in `cancel_links`, so that the two cannot deadlock.
    let this: Option<(i32, bool)> = statement(
        "INSERT INTO $schema.refused_mail AS was
         SELECT id, $2, $3, clock_timestamp(), NULL, 0 FROM $schema.outbox
         WHERE id = $1 AND failed_at IS NULL FOR NO KEY UPDATE
         ON CONFLICT (job_id) DO UPDATE SET signature = $2, kin = $3, refused_at = clock_timestamp(),
             others_left_at = CASE WHEN was.others_left_at >= $4 THEN was.others_left_at END,
             has_passed = was.has_passed AND was.signature = $2,
             strikes = CASE WHEN was.signature <> $2 THEN 0 WHEN was.others_left_at < $4 THEN was.strikes + 1 ELSE was.strikes END
         RETURNING strikes, has_passed",
    )
    .bind::<BigInt>(job.id.0)
    .text(signature)
    .bind::<Bytea>(group)
    .bind::<Timestamptz>(job.claimed_at)
    .returning::<(Integer, Bool)>()
    .optional(conn)?;
    let Some((strikes, has_passed)) = this else { return Ok(AtFault::Unknown) };

    let alike = refused_mail::table.filter(refused_mail::signature.eq(signature));
    let groups = alike.select(refused_mail::kin).distinct().limit(SEVERAL);
    let are_several = |found: usize| found as i64 == SEVERAL;
    // A quota refuses many alike, again and again, with successes between.
    let is_clear = others_just_left && !are_several(groups.affected(conn)?);
    let needed = if is_clear { 1 } else { STRIKES_IN_DOUBT };
    Ok(if is_final && strikes >= needed && !has_passed {
        AtFault::Recipient
    } else if are_several(groups.filter(refused_mail::others_left_at.is_null()).affected(conn)?) {
        AtFault::Sender
    } else {
        AtFault::Unknown
    })
}

/// Records that these jobs were delivered, the last of which was claimed at `claimed_at`. Call it
/// before the jobs are deleted.
pub fn record_successes(
    conn: &mut PgConnection,
    delivered: &[&Leased],
    claimed_at: Timestamp,
) -> DbResult<()> {
    let retried =
        Vec::from_iter(delivered.iter().filter(|job| job.attempts > 1).map(|job| job.id.0));
    if !retried.is_empty() {
        let were_refused = refused_mail::table.filter(refused_mail::job_id.eq_any(retried));
        let signatures: Vec<String> = were_refused.select(refused_mail::signature).all(conn)?;
        let alike = refused_mail::signature.eq_any(signatures).and(not(refused_mail::has_passed));
        let ids: Vec<i64> = unlocked().filter(alike).all(conn)?;
        update(of_jobs(ids)).set(refused_mail::has_passed.eq(true)).run(conn)?;
    }
    let earlier =
        refused_mail::others_left_at.is_null().and(refused_mail::refused_at.lt(claimed_at));
    let ids: Vec<i64> = unlocked().filter(earlier).all(conn)?;
    if !ids.is_empty() {
        retry_now(conn, &ids)?;
        update(of_jobs(ids))
            .set(refused_mail::others_left_at.eq(clock_timestamp().nullable()))
            .run(conn)?;
    }
    Ok(())
}

/// Brings forward the first retry after others' success, so that it happens while the relay is known
/// to work.
fn retry_now(conn: &mut PgConnection, ids: &[i64]) -> DbResult<()> {
    let first_time = refused_mail::job_id.eq_any(ids).and(refused_mail::strikes.eq(0));
    let first_time = refused_mail::table.filter(first_time).select(refused_mail::job_id);
    let waiting = outbox::id.eq_any(first_time).and(not(outbox::leased));
    let waiting = outbox::table.filter(waiting.and(outbox::run_at.gt(clock_timestamp())));
    let ids: Vec<i64> = waiting.select(outbox::id).for_update().skip_locked().all(conn)?;
    update(outbox::table.filter(outbox::id.eq_any(ids)))
        .set(outbox::run_at.eq(clock_timestamp()))
        .run(conn)
}

/// Selects the rows that are not locked. A locked one is being rejected again right now.
#[auto_type(no_type_alias)]
fn unlocked() -> _ {
    refused_mail::table.select(refused_mail::job_id).for_update().skip_locked()
}

#[auto_type(no_type_alias)]
fn of_jobs(ids: Vec<i64>) -> _ {
    refused_mail::table.filter(refused_mail::job_id.eq_any(ids))
}

/// Forgets the rejections of a mail that was given up, so that a retry starts afresh.
pub fn forget(conn: &mut PgConnection, id: JobId) -> DbResult<()> {
    delete(refused_mail::table.find(id.0)).run(conn)
}
