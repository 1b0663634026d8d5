//! An exact sliding-window rate limiter. Each row stores the times of the recent hits.

use std::collections::HashMap;
use std::time::Duration;

use diesel::dsl::array_remove;
use itertools::Itertools;
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::db::prelude::*;
use crate::db::tables::limits;

#[derive(Clone)]
pub struct Limit {
    key: String,
    /// The key without the client, if each client is counted separately.
    group_key: Option<String>,
    max: u32,
    window: Duration,
    gap: Duration,
    lifted_after: Duration,
}

impl Limit {
    /// Allows `max` hits per `window`. `subject` is stored only as a digest: it may be an address
    /// that someone mistyped.
    pub fn new(kind: &str, subject: impl AsRef<[u8]>, max: u32, window: Duration) -> Self {
        let key = format!("{kind}:{}", digest(subject));
        Self { key, group_key: None, max, window, gap: Duration::ZERO, lifted_after: window }
    }

    /// Counts separately for this client.
    pub fn of_client(self, client: impl AsRef<[u8]>) -> Self {
        Self { key: format!("{}:{}", self.key, digest(client)), group_key: Some(self.key), ..self }
    }

    /// Allows one more hit, whatever the count, after `quiet` has passed without any.
    pub fn lifted_after(self, quiet: Duration) -> Self {
        Self { lifted_after: quiet, ..self }
    }

    /// Requires at least `gap` between any two hits.
    pub fn spaced(self, gap: Duration) -> Self {
        Self { gap, window: self.window.max(gap), ..self }
    }

    /// Records a hit, unless that would exceed the limit. Returns the times of the hits in the
    /// window, this one last.
    pub fn take(&self, conn: &mut PgConnection) -> DbResult<Option<Vec<Timestamp>>> {
        Ok(Self::take_each(conn, std::slice::from_ref(self))?.pop().flatten())
    }

    /// Like `take`, but returns the time of this hit, or else how long to wait.
    pub fn take_or_wait(&self, conn: &mut PgConnection) -> DbResult<Result<Timestamp, Duration>> {
        Ok(match self.take(conn)?.and_then(|mut hits| hits.pop()) {
            Some(hit) => Ok(hit),
            None => Err(self.wait(conn)?.unwrap_or(Duration::from_secs(1))),
        })
    }

    /// Like `take`, for many limits of one kind. If several have the same subject, only the first
    /// can succeed.
    pub fn take_each(
        conn: &mut PgConnection,
        limits: &[Self],
    ) -> DbResult<Vec<Option<Vec<Timestamp>>>> {
        let Some(Self { max, window, gap, lifted_after, .. }) = limits.first() else {
            return Ok(Vec::new());
        };
        // In order, so that two instances cannot deadlock. And not `now()`: a transaction that
        // waited for a row began before the hit that it then sees.
        let rows: Vec<(String, Vec<Timestamp>)> = statement(
            "INSERT INTO $schema.limits AS l (key, group_key, hits, expires_at)
             SELECT key, group_key, ARRAY[clock_timestamp()], now() + $1
             FROM unnest($2, $6) _ (key, group_key) GROUP BY 1, 2 ORDER BY 1
             ON CONFLICT (key) DO UPDATE SET
                 hits = ARRAY(SELECT hit FROM unnest(l.hits) hit WHERE hit > now() - $1) || clock_timestamp(),
                 expires_at = excluded.expires_at
             WHERE ((SELECT count(*) FROM unnest(l.hits) hit WHERE hit > now() - $1) < $3
                     OR clock_timestamp() - $4 >= ALL(l.hits))
                 AND clock_timestamp() - $5 >= ALL(l.hits || coalesce(l.spared, '-infinity'))
             RETURNING key, hits",
        )
        .interval(*window)
        .each::<Text>(limits.iter().map(|limit| &limit.key))
        .bind::<BigInt>(i64::from(*max))
        .interval(*lifted_after)
        .interval(*gap)
        .each::<Nullable<Text>>(limits.iter().map(|limit| limit.group_key.as_deref()))
        .returning::<(Text, Array<Timestamptz>)>()
        .all(conn)?;
        let mut taken: HashMap<_, _> = rows.into_iter().collect();
        Ok(limits.iter().map(|limit| taken.remove(&limit.key)).collect())
    }

    pub fn refund(&self, conn: &mut PgConnection, hit: Timestamp) -> DbResult<()> {
        let without = limits::hits.eq(array_remove(limits::hits, hit));
        update(limits::table.find(&self.key)).set(without).run(conn)
    }

    /// Removes the hit that was taken in the transaction which began at `moment`. The minimum gap
    /// after it still applies.
    pub fn refund_keeping_gap(&self, conn: &mut PgConnection, moment: Timestamp) -> DbResult<()> {
        let row = limits::table.find(&self.key);
        let found = row.select((limits::hits, limits::spared)).for_update().optional(conn)?;
        let (hits, spared): (Vec<Option<Timestamp>>, Option<Timestamp>) = found.unwrap_or_default();
        let soon_after = moment..=moment + Duration::from_secs(10);
        let Some(hit) = hits.into_iter().flatten().filter(|hit| soon_after.contains(hit)).min()
        else {
            return Ok(());
        };
        self.refund(conn, hit)?;
        update(row).set(limits::spared.eq(spared.max(Some(hit)))).run(conn)
    }

    pub fn clear(&self, conn: &mut PgConnection) -> DbResult<()> {
        delete(limits::table.find(&self.key)).run(conn)
    }

    pub fn clear_for_all_clients(&self, conn: &mut PgConnection) -> DbResult<()> {
        delete(limits::table.filter(limits::group_key.eq(&self.key))).run(conn)
    }

    /// Returns the whole seconds until the next hit is allowed, unless it is now.
    pub fn wait(&self, conn: &mut PgConnection) -> DbResult<Option<Duration>> {
        let (hits, spared, now) = self.read(conn)?;
        let left = |span: Duration, hit: &Timestamp| {
            span.as_secs_f64() - now.duration_since(*hit).as_secs_f64().max(0.0)
        };
        let counted =
            Vec::from_iter(hits.iter().filter(|hit| left(self.window, hit) > 0.0).sorted());
        let until_free = match (
            counted.iter().nth_back((self.max as usize).saturating_sub(1)),
            counted.last(),
        ) {
            (Some(oldest), Some(latest)) => {
                left(self.window, oldest).min(left(self.lifted_after, latest))
            }
            _ => 0.0,
        };
        let until_gap_ends =
            hits.iter().chain(&spared).max().map_or(0.0, |latest| left(self.gap, latest));
        let seconds = until_free.max(until_gap_ends).ceil();
        Ok((seconds > 0.0).then(|| Duration::from_secs(seconds as u64)))
    }

    /// Returns whether the latest hit was refunded, and only its gap still applies.
    pub fn was_last_refunded(&self, conn: &mut PgConnection) -> DbResult<bool> {
        let (hits, spared, _) = self.read(conn)?;
        Ok(spared > hits.into_iter().max())
    }

    /// Returns the hits, the latest refunded one, and the database's time.
    fn read(
        &self,
        conn: &mut PgConnection,
    ) -> DbResult<(Vec<Timestamp>, Option<Timestamp>, Timestamp)> {
        let row = limits::table.find(&self.key).select((limits::hits, limits::spared, now()));
        let (hits, spared, now): (Vec<Option<Timestamp>>, _, _) =
            row.optional(conn)?.unwrap_or_default();
        Ok((hits.into_iter().flatten().collect(), spared, now))
    }
}

fn digest(subject: impl AsRef<[u8]>) -> String {
    hex::encode(&Sha256::digest(subject)[..16])
}
