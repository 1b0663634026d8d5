//! So many in any stretch of time, counted exactly: a row holds the moments of the recent ones.

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Timestamptz};
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::db::statement;

pub struct Limit {
    key: String,
    max: u32,
    window: Duration,
    gap: Duration,
}

impl Limit {
    /// `subject` is stored only as a digest: it may be an address that someone mistyped.
    pub fn new(kind: &str, subject: impl AsRef<[u8]>, max: u32, window: Duration) -> Self {
        let key = format!("{kind}:{}", hex::encode(&Sha256::digest(subject)[..16]));
        Self { key, max, window, gap: Duration::ZERO }
    }

    /// Also keeps any two at least `gap` apart.
    pub fn spaced(self, gap: Duration) -> Self {
        Self { gap, window: self.window.max(gap), ..self }
    }

    /// Counts one, unless that would break the limit. Returns those in the window, this one last.
    pub fn take(&self, conn: &mut PgConnection) -> QueryResult<Option<Vec<Timestamp>>> {
        // Not `now()`: a transaction that waited for the row began before the hit that it then sees.
        statement(
            "INSERT INTO rekey.limits AS l VALUES ($1, ARRAY[clock_timestamp()], now() + $2)
             ON CONFLICT (key) DO UPDATE SET
                 hits = ARRAY(SELECT hit FROM unnest(l.hits) hit WHERE hit > now() - $2) || clock_timestamp(),
                 expires_at = now() + $2
             WHERE (SELECT count(*) FROM unnest(l.hits) hit WHERE hit > now() - $2) < $3
                 AND clock_timestamp() - $4 >= ALL(l.hits)
             RETURNING hits",
        )
        .text(&self.key)
        .interval(self.window)
        .bind::<BigInt>(i64::from(self.max))
        .interval(self.gap)
        .returning::<Array<Timestamptz>>()
        .get_result(conn)
        .optional()
    }

    pub fn give_back(&self, conn: &mut PgConnection, hit: Timestamp) -> QueryResult<()> {
        statement("UPDATE rekey.limits SET hits = array_remove(hits, $1) WHERE key = $2")
            .bind::<Timestamptz>(hit)
            .text(&self.key)
            .execute(conn)
            .map(drop)
    }

    pub fn clear(&self, conn: &mut PgConnection) -> QueryResult<()> {
        statement("DELETE FROM rekey.limits WHERE key = $1").text(&self.key).execute(conn).map(drop)
    }

    /// Until the oldest one leaves the window.
    pub fn seconds_to_wait(&self, conn: &mut PgConnection) -> QueryResult<u64> {
        let seconds: Option<i64> = statement(
            "SELECT ceil(extract(epoch FROM hit + $1 - now()))::bigint
             FROM rekey.limits, unnest(hits) hit WHERE key = $2 AND hit + $1 > now() ORDER BY hit LIMIT 1",
        )
        .interval(self.window)
        .text(&self.key)
        .returning::<BigInt>()
        .get_result(conn)
        .optional()?;
        Ok(seconds.map_or(1, i64::unsigned_abs))
    }
}
