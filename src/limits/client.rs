//! A fixed-window rate limiter for each client's POST requests.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::config::Rate;
use crate::db::prelude::*;
use crate::db::tables::client_limits::{self, hits};
use crate::db::{Batcher, Db};
use crate::types::Actor;

const MAX_REMEMBERED: usize = 10_000;

/// Returns the text that identifies an actor in a `Limit`. All but visitors count as one, so that an
/// address has one allowance however many back ends check its password.
pub fn client_key(actor: &Actor) -> String {
    actor.visitor().map(|client| network_of(client.ip).to_string()).unwrap_or_default()
}

/// Returns the address to count by. That is the /64 for IPv6, because a subscriber can use all of
/// it.
pub fn network_of(ip: IpAddr) -> IpAddr {
    match ip.to_canonical() {
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}

pub struct ClientLimiter {
    counter: Batcher<IpAddr, Option<Duration>>,
    over_limit: OverLimit,
}

impl ClientLimiter {
    pub fn start(db: &Db, rate: Rate) -> io::Result<Self> {
        let counter =
            Batcher::start("limiter", 1, db, move |conn, clients| count_each(conn, clients, rate))?;
        Ok(Self { counter, over_limit: OverLimit::default() })
    }

    /// Counts one request. If it is over the limit, says how long the client has to wait.
    pub async fn count(&self, ip: IpAddr) -> DbResult<Option<Duration>> {
        let client = network_of(ip);
        if let Some(wait) = self.over_limit.wait_of(client) {
            return Ok(Some(wait));
        }
        Ok(self.counter.run(client).await?.inspect(|wait| self.over_limit.remember(client, *wait)))
    }

    pub fn uncount(conn: &mut PgConnection, ip: IpAddr) -> DbResult<()> {
        let counted = client_limits::table.find(network_of(ip).to_string()).filter(hits.gt(0));
        update(counted).set(hits.eq(hits - 1)).run(conn)
    }
}

/// Clients known to be over their limit, who cost no query until the given moment.
#[derive(Default)]
struct OverLimit(Mutex<HashMap<IpAddr, Instant>>);

impl OverLimit {
    fn wait_of(&self, client: IpAddr) -> Option<Duration> {
        self.0.lock().get(&client)?.checked_duration_since(Instant::now())
    }

    fn remember(&self, client: IpAddr, wait: Duration) {
        let mut memory = self.0.lock();
        // Forgetting is safe: the database still knows, at one query for each client.
        if memory.len() >= MAX_REMEMBERED {
            memory.clear();
        }
        memory.insert(client, Instant::now() + wait);
    }
}

fn count_each(
    conn: &mut PgConnection,
    clients: &[IpAddr],
    rate: Rate,
) -> DbResult<Vec<Option<Duration>>> {
    let clients: Vec<_> = clients.iter().map(IpAddr::to_string).collect();
    // In order, so that two instances cannot deadlock. It returns how many more each client had left.
    let rows: Vec<(String, (i64, i64))> = statement(
        "INSERT INTO $schema.client_limits AS l
         SELECT client, count(*), now() + $1 FROM unnest($2) client GROUP BY client ORDER BY client
         ON CONFLICT (client) DO UPDATE SET
             hits = excluded.hits + CASE WHEN l.expires_at > now() THEN l.hits ELSE 0 END,
             expires_at = CASE WHEN l.expires_at > now() THEN l.expires_at ELSE excluded.expires_at END
         RETURNING client, $3 - hits + cardinality(array_positions($2, client)),
             (extract(epoch FROM expires_at - now()) * 1000)::bigint",
    )
    .interval(rate.per)
    .bind::<Array<Text>>(&clients)
    .bind::<BigInt>(i64::from(rate.count))
    .returning::<(Text, (BigInt, BigInt))>()
    .all(conn)?;

    let mut allowances: HashMap<_, _> = rows.into_iter().collect();
    let waits = clients.into_iter().map(|client| {
        let (left, millis) = allowances.entry(client).or_default();
        *left -= 1;
        (*left < 0).then(|| Duration::from_millis(millis.unsigned_abs()))
    });
    Ok(waits.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_of_refused_clients_is_bounded() {
        let over_limit = OverLimit::default();
        for n in 0..3 * MAX_REMEMBERED as u32 {
            over_limit.remember(IpAddr::from(n.to_be_bytes()), Duration::from_mins(1));
            assert!((1..=MAX_REMEMBERED).contains(&over_limit.0.lock().len()));
        }
    }
}
