//! While the relay is away or refuses our account, all mail waits, and one job at a time probes.

use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;

use super::{Lane, Leased};
use crate::db::has_own_table;
use crate::db::prelude::*;

/// A probe that takes longer than this no longer holds the next one back.
const PROBE_TIME: Duration = Duration::from_secs(15);

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Cause {
    Unreachable,
    AccountRefused,
}

#[derive(Debug, Clone, Queryable, Serialize)]
pub struct Pause {
    pub cause: String,
    pub reason: String,
    pub since: Timestamp,
    pub probe_at: Timestamp,
    #[serde(skip)]
    pub seconds: i64,
    #[serde(skip)]
    failures: i32,
}

pub fn current(conn: &mut PgConnection) -> DbResult<Option<Pause>> {
    statement(
        "SELECT cause, reason, since, probe_at, ceil(extract(epoch FROM clock_timestamp() - since))::bigint, failures
         FROM $schema.mail_pause",
    )
    .returning::<(Text, Text, Timestamptz, Timestamptz, BigInt, Integer)>()
    .optional(conn)
}

/// For commands that only read, and so may meet an old schema.
pub fn on_record(conn: &mut PgConnection) -> DbResult<Option<Pause>> {
    if has_own_table(conn, "mail_pause")? { current(conn) } else { Ok(None) }
}

/// Pauses, or after a failed probe waits longer. Other failures were under way together with the first.
pub fn begin(conn: &mut PgConnection, cause: Cause, reason: &str, was_probe: bool) -> DbResult<()> {
    let (failures, age) = current(conn)?
        .map_or((0, 0), |pause| (pause.failures.unsigned_abs(), pause.seconds.unsigned_abs()));
    statement(
        "INSERT INTO $schema.mail_pause AS p (cause, reason, failures, probe_at) VALUES ($1, $2, 1, now() + $3)
         ON CONFLICT (one) DO UPDATE SET
             cause = excluded.cause, reason = excluded.reason, failures = p.failures + 1, probe_at = excluded.probe_at
         WHERE $4",
    )
    .text(cause.into())
    .text(reason)
    .interval(wait(cause, failures, Duration::from_secs(age)))
    .bind::<Bool>(was_probe)
    .run(conn)
}

pub fn end(conn: &mut PgConnection) -> DbResult<()> {
    statement("DELETE FROM $schema.mail_pause").run(conn)
}

/// For when something may have been repaired.
pub fn probe_now(conn: &mut PgConnection) -> DbResult<()> {
    statement("UPDATE $schema.mail_pause SET probe_at = now()").run(conn)
}

/// One job, if a probe is due and no other worker has it.
pub fn claim_probe(conn: &mut PgConnection, lane: Lane) -> DbResult<Vec<Leased>> {
    conn.transaction(|conn| {
        if statement(
            "SELECT FROM $schema.mail_pause WHERE probe_at <= now() FOR UPDATE SKIP LOCKED",
        )
        .affected(conn)?
            == 0
        {
            return Ok(Vec::new());
        }
        let jobs = super::claim(conn, lane, 1)?;
        if !jobs.is_empty() {
            statement("UPDATE $schema.mail_pause SET probe_at = now() + $1")
                .interval(PROBE_TIME)
                .run(conn)?;
        }
        Ok(jobs)
    })
}

/// Someone is waiting, so a relay that is away is tried often at first. But providers lock an
/// account that keeps failing to sign in.
fn wait(cause: Cause, earlier_failures: u32, age: Duration) -> Duration {
    let longest = match cause {
        Cause::Unreachable if age < Duration::from_mins(10) => Duration::from_secs(15),
        Cause::Unreachable => (age / 20).min(Duration::from_mins(10)),
        Cause::AccountRefused => Duration::from_mins(10),
    };
    Duration::from_secs(2u64.saturating_pow(earlier_failures)).min(longest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_its_causes_limit() {
        let seconds = |cause, minutes| {
            [0, 1, 2, 4, 9, 999]
                .map(|failures| wait(cause, failures, Duration::from_mins(minutes)).as_secs())
        };
        assert_eq!(seconds(Cause::Unreachable, 9), [1, 2, 4, 15, 15, 15]);
        assert_eq!(seconds(Cause::Unreachable, 9999), [1, 2, 4, 16, 512, 600]);
        assert_eq!(seconds(Cause::AccountRefused, 0), [1, 2, 4, 16, 512, 600]);
    }
}
