//! While the relay is away or refuses our account, all mail waits, and one job at a time probes.

use std::time::Duration;

use jiff::Timestamp;
use serde::Serialize;

use super::{Lane, Leased};
use crate::db::functions::clock_timestamp;
use crate::db::has_own_table;
use crate::db::prelude::*;
use crate::db::tables::mail_pause::{self, probe_at};

/// A probe that takes longer than this no longer holds the next one back.
const PROBE_TIME: Duration = Duration::from_secs(15);

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Cause {
    Unreachable,
    AccountRefused,
}

#[derive(Debug, Clone, HasQuery, Serialize)]
#[diesel(table_name = mail_pause)]
pub struct Pause {
    pub cause: String,
    pub reason: String,
    pub since: Timestamp,
    pub probe_at: Timestamp,
    #[serde(skip)]
    #[diesel(select_expression = clock_timestamp())]
    seen_at: Timestamp,
    #[serde(skip)]
    failures: i32,
}

impl Pause {
    pub fn seconds(&self) -> i64 {
        self.seen_at.duration_since(self.since).as_secs_f64().ceil() as i64
    }
}

pub fn current(conn: &mut PgConnection) -> DbResult<Option<Pause>> {
    Pause::query().optional(conn)
}

/// For commands that only read, and so may meet an old schema.
pub fn on_record(conn: &mut PgConnection) -> DbResult<Option<Pause>> {
    if has_own_table(conn, "mail_pause")? { current(conn) } else { Ok(None) }
}

/// Pauses, or after a failed probe waits longer. Other failures were under way together with the first.
pub fn begin(conn: &mut PgConnection, cause: Cause, reason: &str, was_probe: bool) -> DbResult<()> {
    let (failures, age) = current(conn)?
        .map_or((0, 0), |pause| (pause.failures.unsigned_abs(), pause.seconds().unsigned_abs()));
    let news = (
        mail_pause::cause.eq(<&str>::from(cause)),
        mail_pause::reason.eq(reason),
        probe_at.eq(from_now(wait(cause, failures, Duration::from_secs(age)))),
    );
    let first = insert_into(mail_pause::table).values((news.clone(), mail_pause::failures.eq(1)));
    if !was_probe {
        return first.on_conflict_do_nothing().run(conn);
    }
    let one_more = mail_pause::failures.eq(mail_pause::failures + 1);
    first.on_conflict(mail_pause::one).do_update().set((news, one_more)).run(conn)
}

pub fn end(conn: &mut PgConnection) -> DbResult<()> {
    delete(mail_pause::table).run(conn)
}

/// For when something may have been repaired.
pub fn probe_now(conn: &mut PgConnection) -> DbResult<()> {
    update(mail_pause::table).set(probe_at.eq(now())).run(conn)
}

/// One job, if a probe is due and no other worker has it.
pub fn claim_probe(conn: &mut PgConnection, lane: Lane) -> DbResult<Vec<Leased>> {
    conn.transaction(|conn| {
        let due = mail_pause::table.filter(probe_at.le(now())).for_update().skip_locked();
        if due.affected(conn)? == 0 {
            return Ok(Vec::new());
        }
        let jobs = super::claim(conn, lane, 1)?;
        if !jobs.is_empty() {
            update(mail_pause::table).set(probe_at.eq(from_now(PROBE_TIME))).run(conn)?;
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
