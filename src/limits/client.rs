//! So many POSTs per client in a fixed window.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use diesel::prelude::*;
use diesel::sql_types::BigInt;

use crate::config::Rate;
use crate::db::{Db, DbError, statement};

const MAX_REMEMBERED: usize = 10_000;

/// An IPv6 subscriber has a whole /64 to choose from.
pub fn network_of(ip: IpAddr) -> IpAddr {
    match ip.to_canonical() {
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}

#[derive(Default)]
pub struct ClientLimiter {
    /// Clients known to be over their limit, who cost no query until the given moment.
    over_until: Mutex<HashMap<IpAddr, Instant>>,
}

impl ClientLimiter {
    /// Counts one request. If it is over the limit, says how long the client has to wait.
    pub async fn count(
        &self,
        db: &Db,
        rate: Rate,
        ip: IpAddr,
    ) -> Result<Option<Duration>, DbError> {
        let client = network_of(ip);
        let remembered = self
            .memory()
            .get(&client)
            .and_then(|until| until.checked_duration_since(Instant::now()));
        if remembered.is_some() {
            return Ok(remembered);
        }
        let (hits, millis_left) = db.run(move |conn| hit(conn, client, rate.per)).await?;
        if hits <= i64::from(rate.count) {
            return Ok(None);
        }
        let wait = Duration::from_millis(millis_left.unsigned_abs());
        self.remember(client, Instant::now() + wait);
        Ok(Some(wait))
    }

    fn remember(&self, client: IpAddr, until: Instant) {
        let mut memory = self.memory();
        // Forgetting is safe: the database still knows, at one query for each client.
        if memory.len() >= MAX_REMEMBERED {
            memory.clear();
        }
        memory.insert(client, until);
    }

    fn memory(&self) -> MutexGuard<'_, HashMap<IpAddr, Instant>> {
        self.over_until.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn hit(conn: &mut PgConnection, client: IpAddr, window: Duration) -> QueryResult<(i64, i64)> {
    statement(
        "INSERT INTO rekey.client_limits AS l VALUES ($1, 1, now() + $2)
         ON CONFLICT (client) DO UPDATE SET
             hits = CASE WHEN l.expires_at > now() THEN l.hits + 1 ELSE 1 END,
             expires_at = CASE WHEN l.expires_at > now() THEN l.expires_at ELSE now() + $2 END
         RETURNING hits, (extract(epoch FROM expires_at - now()) * 1000)::bigint",
    )
    .text(&client.to_string())
    .interval(window)
    .returning::<(BigInt, BigInt)>()
    .get_result(conn)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_of_refused_clients_is_bounded() {
        let limiter = ClientLimiter::default();
        for n in 0..3 * MAX_REMEMBERED as u32 {
            limiter.remember(IpAddr::from(n.to_be_bytes()), Instant::now());
            assert!((1..=MAX_REMEMBERED).contains(&limiter.memory().len()));
        }
    }
}
