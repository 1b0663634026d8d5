//! Links that Laravel has mailed. Its table holds a slow hash of each token.

use std::time::Duration;

use crate::accounts::{Accounts, Surveyor};
use crate::db::prelude::*;
use crate::profile::{Extension, RevokeKind};
use crate::types::{Address, Identifier, PasswordHash};

pub struct Links {
    tables: Vec<Statements>,
    lifetime: Duration,
}

struct Statements {
    any_live: String,
    live: String,
}

impl Links {
    /// For any other framework there are none.
    pub fn inspect(accounts: &Accounts, surveyor: &mut Surveyor) -> DbResult<Self> {
        let settings = surveyor.settings;
        let is_laravel = settings.profile.extension == Some(Extension::Laravel);
        let mut tables = Vec::new();
        for (_, table) in
            accounts.revoked_tables().filter(|(kind, _)| is_laravel && *kind == RevokeKind::Links)
        {
            let columns =
                ["email", "token", "created_at"].map(|name| table.column(&Identifier::fixed(name)));
            let [Some(email), Some(token), Some(created_at)] = columns else { continue };
            let Some(now) = created_at.now(settings.zone_name()) else { continue };
            surveyor.require(table, "SELECT", &[email, token, created_at])?;
            // A NULL `created_at` fails the comparison, and so counts as expired.
            let select =
                format!("SELECT {token}::text FROM {table} WHERE {created_at} > {now} - $1");
            tables.push(Statements {
                any_live: format!("{select} LIMIT 1"),
                live: format!(
                    "{select} AND {email} = $2::{} ORDER BY {created_at} DESC LIMIT 1",
                    email.sql_type
                ),
            });
        }
        Ok(Self { tables, lifetime: settings.token_lifetime })
    }

    /// The hash of this address's live token.
    pub fn live(&self, conn: &mut PgConnection, email: &Address) -> DbResult<Option<PasswordHash>> {
        self.first(|table| {
            statement(&table.live)
                .interval(self.lifetime)
                .text(email.as_str())
                .returning::<Text>()
                .optional(conn)
        })
    }

    /// The hash of anyone's live token.
    pub fn any_live(&self, conn: &mut PgConnection) -> DbResult<Option<PasswordHash>> {
        self.first(|table| {
            statement(&table.any_live).interval(self.lifetime).returning::<Text>().optional(conn)
        })
    }

    fn first(
        &self,
        mut query: impl FnMut(&Statements) -> DbResult<Option<String>>,
    ) -> DbResult<Option<PasswordHash>> {
        for table in &self.tables {
            if let Some(hash) = query(table)? {
                return Ok(Some(PasswordHash::new(hash)));
            }
        }
        Ok(None)
    }
}
