//! Daily counts of the audit log, for the help desk's chart. A worker stores the counts, and a
//! reader adds the newer rows.

use diesel::Insertable;
use diesel::dsl::max;
use diesel::sql_types;
use jiff::ToSpan;
use jiff::civil::Date;

use crate::db::functions::pg_try_advisory_xact_lock;
use crate::db::prelude::*;
use crate::db::tables::daily_counts;
use crate::types::MailKind;

/// The advisory lock that lets one instance count at a time. The number spells "tally".
const LOCK_KEY: i64 = 499_850_701_945;
const ROWS_TO_STORE: i64 = 100_000;
const ROWS_TO_ADD: i64 = 30_000;

#[derive(Debug, Clone, Copy, Default, Queryable, Insertable)]
#[diesel(table_name = daily_counts)]
pub struct Day {
    #[diesel(column_name = day)]
    pub date: Date,
    pub asked: i64,
    pub sent: i64,
    pub opened: i64,
    pub completed: i64,
}

pub struct Days {
    /// Every day of the period, oldest first.
    pub days: Vec<Day>,
    /// Whether all rows are counted. They are not after a flood, or while a long audit log is first
    /// being counted.
    pub are_complete: bool,
}

/// Consecutive rows of the audit log that fall on one day.
#[derive(Queryable)]
struct Stretch {
    day: Day,
    last_id: i64,
    rows: i64,
    /// Whether no open transaction can still add a row before these.
    is_settled: bool,
}

/// Counts the next rows and stores the result. Returns whether there may be more.
pub fn store_more(conn: &mut PgConnection, zone: &str) -> DbResult<bool> {
    use daily_counts::{asked, completed, day, last_id, opened, sent};
    conn.transaction(|conn| {
        if !diesel::select(pg_try_advisory_xact_lock(LOCK_KEY)).one::<bool>(conn)? {
            return Ok(false);
        }
        let counted: Option<i64> = daily_counts::table.select(max(last_id)).one(conn)?;
        let mut stretches = count_after(conn, zone, counted, ROWS_TO_STORE)?;
        stretches.retain(|stretch| stretch.is_settled);
        for Stretch { day: new, last_id: id, .. } in &stretches {
            let added = (
                asked.eq(asked + new.asked),
                sent.eq(sent + new.sent),
                opened.eq(opened + new.opened),
                completed.eq(completed + new.completed),
            );
            insert_into(daily_counts::table)
                .values((new, last_id.eq(id)))
                .on_conflict(day)
                .do_update()
                .set((added, last_id.eq(id)))
                .run(conn)?;
        }
        Ok(rows_in(&stretches) == ROWS_TO_STORE)
    })
}

/// Returns the counts of the last `count` days, up to `today`.
pub fn latest(conn: &mut PgConnection, zone: &str, today: Date, count: usize) -> DbResult<Days> {
    use daily_counts::{asked, completed, day, last_id, opened, sent};
    // In one statement, so that the counts and how far they go belong together.
    let stored: Vec<(Day, i64)> =
        daily_counts::table.select(((day, asked, sent, opened, completed), last_id)).all(conn)?;
    let fresh = count_after(conn, zone, stored.iter().map(|(_, id)| *id).max(), ROWS_TO_ADD)?;

    let dates = today.series(-1.day()).take(count);
    let mut days = Vec::from_iter(dates.map(|date| Day { date, ..Day::default() }));
    days.reverse();
    for part in stored.iter().map(|(part, _)| part).chain(fresh.iter().map(|stretch| &stretch.day))
    {
        if let Some(whole) = days.iter_mut().find(|whole| whole.date == part.date) {
            whole.asked += part.asked;
            whole.sent += part.sent;
            whole.opened += part.opened;
            whole.completed += part.completed;
        }
    }
    Ok(Days { days, are_complete: rows_in(&fresh) < ROWS_TO_ADD })
}

fn count_after(
    conn: &mut PgConnection,
    zone: &str,
    id: Option<i64>,
    limit: i64,
) -> DbResult<Vec<Stretch>> {
    statement(
        "SELECT (created_at AT TIME ZONE $1)::date,
             count(*) FILTER (WHERE action IN ('requested', 'forced')),
             count(*) FILTER (WHERE action = 'mailed' AND (
                 (cause->'sent'->0 = ANY($2) AND cause->'sent'->1 <> '\"only_written\"')
                 OR (split_part(detail, ':', 1) = ANY($5) AND detail !~ ': written to the mail folder$'))),
             count(*) FILTER (WHERE action = 'opened'),
             count(*) FILTER (WHERE action = 'reset'),
             max(id), count(*), is_settled
         FROM (SELECT id, action, cause, detail, created_at, bool_and(created_at < now() - interval '30 s') OVER (ORDER BY id) AS is_settled
               FROM $schema.audit WHERE id > $3 ORDER BY id LIMIT $4) _
         GROUP BY 1, is_settled",
    )
    .text(zone)
    .each::<Jsonb>(MailKind::WITH_A_LINK.map(|kind| serde_json::json!(kind)))
    .bind::<BigInt>(id.unwrap_or(0))
    .bind::<BigInt>(limit)
    // Rows of earlier releases name the kind only in words.
    .each::<Text>(MailKind::WITH_A_LINK.map(|kind| kind.to_string()))
    .returning::<((sql_types::Date, BigInt, BigInt, BigInt, BigInt), BigInt, BigInt, Bool)>()
    .all(conn)
}

fn rows_in(stretches: &[Stretch]) -> i64 {
    stretches.iter().map(|stretch| stretch.rows).sum()
}
