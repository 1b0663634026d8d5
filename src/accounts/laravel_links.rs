//! Links that Laravel mailed before the switch. Its table holds a slow hash of each token.

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::Text;

use super::catalog::Table;
use super::survey::Survey;
use crate::config::TableSettings;
use crate::db::{DbResult, statement};
use crate::types::{Address, PasswordHash};

pub struct LaravelLinks {
    tables: Vec<Statements>,
    lifetime: Duration,
}

struct Statements {
    any_live: String,
    live: String,
    delete: String,
}

impl LaravelLinks {
    pub(super) fn inspect(
        conn: &mut PgConnection,
        names: &TableSettings,
        zone: &str,
        lifetime: Duration,
        survey: &mut Survey,
    ) -> DbResult<Self> {
        let mut tables = Vec::new();
        for name in &names.legacy_tokens {
            let Some(table) = Table::find(conn, names.schema.as_ref(), name)? else { continue };
            let Some([email, token, created_at]) = table.columns(["email", "token", "created_at"])
            else {
                continue;
            };
            let Some(now) = created_at.now(zone) else { continue };
            survey.require(conn, &table, "SELECT", &[&email, &token, &created_at])?;
            survey.require(conn, &table, "DELETE", &[])?;
            // A NULL `created_at` fails the comparison, and so counts as expired.
            let select =
                format!("SELECT {token}::text FROM {table} WHERE {created_at} > {now} - $1");
            tables.push(Statements {
                any_live: format!("{select} LIMIT 1"),
                live: format!(
                    "{select} AND {email} = $2::{} ORDER BY {created_at} DESC LIMIT 1",
                    email.sql_type
                ),
                delete: format!("DELETE FROM {table} WHERE {email} = $1::{}", email.sql_type),
            });
        }
        Ok(Self { tables, lifetime })
    }

    /// The hash of this address's live token.
    pub fn live(&self, conn: &mut PgConnection, email: &Address) -> DbResult<Option<PasswordHash>> {
        self.first(|table| {
            let query = statement(&table.live).interval(self.lifetime).text(email.as_str());
            query.returning::<Text>().optional(conn)
        })
    }

    /// The hash of anyone's live token.
    pub fn any_live(&self, conn: &mut PgConnection) -> DbResult<Option<PasswordHash>> {
        self.first(|table| {
            statement(&table.any_live).interval(self.lifetime).returning::<Text>().optional(conn)
        })
    }

    pub(super) fn delete(&self, conn: &mut PgConnection, email: &Address) -> DbResult<()> {
        self.tables
            .iter()
            .try_for_each(|table| statement(&table.delete).text(email.as_str()).run(conn))
    }

    fn first(
        &self,
        query: impl FnMut(&Statements) -> DbResult<Option<String>>,
    ) -> DbResult<Option<PasswordHash>> {
        let hash = self.tables.iter().map(query).find_map(Result::transpose).transpose()?;
        Ok(hash.map(PasswordHash::new))
    }
}
