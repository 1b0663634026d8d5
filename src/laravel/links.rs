//! Links that Laravel has mailed. Its table holds a slow hash of each token.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::accounts::{Inspector, Writer};
use crate::db::prelude::*;
use crate::profile::{Extension, RevokeKind};
use crate::types::{Address, Identifier, PasswordHash};

/// Up to this many rows, reading them all costs no more than an index would.
const FEW_ROWS: usize = 1000;

#[derive(Default)]
pub struct Links {
    tables: Vec<Statements>,
    lifetime: Duration,
    /// A live link in a table that is too big to search, and when it was seen.
    last_seen: Mutex<Option<(PasswordHash, Instant)>>,
}

struct Statements {
    /// A query for any live link. It is `None` if that would let an anonymous caller cause a scan
    /// of a large table.
    any_live: Option<String>,
    live: String,
}

impl Links {
    /// Prepares the queries. For any framework but Laravel, the result finds no links.
    pub fn inspect(writer: &Writer, inspector: &mut Inspector) -> DbResult<Self> {
        let settings = inspector.settings;
        let is_laravel = settings.profile.extension == Some(Extension::Laravel);
        let lifetime = settings.token_lifetime;
        let mut links = Self { tables: Vec::new(), lifetime, last_seen: Mutex::default() };
        for (_, table) in
            writer.revoked_tables().filter(|(kind, _)| is_laravel && *kind == RevokeKind::Links)
        {
            let columns =
                ["email", "token", "created_at"].map(|name| table.column(&Identifier::fixed(name)));
            let [Some(email), Some(token), Some(created_at)] = columns else { continue };
            let Some(now) = created_at.now(settings.zone_name()) else { continue };
            let may_read = inspector.require(table, "SELECT", &[email, token, created_at])?;
            // A NULL `created_at` fails the comparison, and so counts as expired.
            let select =
                format!("SELECT {token}::text FROM {table} WHERE {created_at} > {now} - $1");
            let mut any_live = Some(format!("{select} LIMIT 1"));
            let beyond_a_few = format!("SELECT FROM {table} OFFSET {FEW_ROWS} LIMIT 1");
            if settings.private
                && may_read
                && statement(&beyond_a_few).affected(inspector.conn)? > 0
                && !table.has_index_for(
                    inspector.conn,
                    created_at,
                    &format!("{created_at} > {now}"),
                )?
            {
                let problem = format!(
                    "Response times could reveal which addresses have a link that the app \
                     adds to {table} from now on."
                );
                inspector.suggest_index(&problem, table, &created_at.to_string());
                links.remember(links.first(inspector.conn, any_live.take().as_deref(), None)?);
            }
            let of_address = format!("{email} = $2::{}", email.sql_type);
            let live = format!("{select} AND {of_address} ORDER BY {created_at} DESC LIMIT 1");
            links.tables.push(Statements { any_live, live });
        }
        Ok(links)
    }

    /// Returns the hash of this address's live token.
    pub fn live(&self, conn: &mut PgConnection, email: &Address) -> DbResult<Option<PasswordHash>> {
        self.first(conn, self.tables.iter().map(|table| table.live.as_str()), Some(email))
    }

    /// Returns the hash of anyone's live token. A big table is searched only for the address
    /// `at_hand`.
    pub fn any_live(
        &self,
        conn: &mut PgConnection,
        at_hand: &Address,
    ) -> DbResult<Option<PasswordHash>> {
        let big = self.tables.iter().filter(|table| table.any_live.is_none());
        self.remember(self.first(conn, big.map(|table| table.live.as_str()), Some(at_hand))?);
        let last_seen = self.last_seen.lock().clone();
        match last_seen.filter(|(_, seen)| seen.elapsed() < self.lifetime) {
            Some((hash, _)) => Ok(Some(hash)),
            None => self.first(
                conn,
                self.tables.iter().flat_map(|table| table.any_live.as_deref()),
                None,
            ),
        }
    }

    fn remember(&self, found: Option<PasswordHash>) {
        if let Some(hash) = found {
            *self.last_seen.lock() = Some((hash, Instant::now()));
        }
    }

    fn first<'a>(
        &self,
        conn: &mut PgConnection,
        queries: impl IntoIterator<Item = &'a str>,
        email: Option<&Address>,
    ) -> DbResult<Option<PasswordHash>> {
        for sql in queries {
            let query = statement(sql).interval(self.lifetime);
            let query = match email {
                Some(email) => query.text(email.as_str()),
                None => query,
            };
            if let Some(hash) = query.returning::<Text>().optional::<String>(conn)? {
                return Ok(Some(hash.into()));
            }
        }
        Ok(None)
    }
}
