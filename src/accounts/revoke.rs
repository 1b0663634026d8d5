//! Ends the sessions and API tokens that an app keeps in tables of its own.

use diesel::prelude::*;

use super::catalog::{Column, Table};
use super::survey::Survey;
use crate::config::{Identifier, TableSettings};
use crate::db::{DbResult, statement};
use crate::types::AccountId;

#[derive(Default)]
pub struct Revocations(Vec<Revocation>);

struct Revocation {
    /// `$1` is the account's id.
    sql: String,
    /// `$2`, for Sanctum.
    owner_type: Option<String>,
}

struct Inspector<'a> {
    conn: &'a mut PgConnection,
    names: &'a TableSettings,
    key: &'a Column,
    survey: &'a mut Survey,
    found: Revocations,
}

impl Revocations {
    pub fn inspect(
        conn: &mut PgConnection,
        names: &TableSettings,
        key: &Column,
        survey: &mut Survey,
    ) -> DbResult<Self> {
        let mut inspector = Inspector { conn, names, key, survey, found: Self::default() };
        if let Some(table) = &names.sessions {
            inspector.sessions(table)?;
        }
        if let Some(owner_type) = &names.sanctum_type {
            inspector.sanctum(owner_type)?;
        }
        if names.passport {
            inspector.passport()?;
        }
        Ok(inspector.found)
    }

    pub fn run(&self, conn: &mut PgConnection, account: &AccountId) -> DbResult<()> {
        for Revocation { sql, owner_type } in &self.0 {
            let by_account = statement(sql).text(account.as_str());
            owner_type
                .iter()
                .fold(by_account, |statement, value| statement.text(value))
                .run(conn)?;
        }
        Ok(())
    }
}

impl Inspector<'_> {
    fn sessions(&mut self, name: &Identifier) -> DbResult<()> {
        let found = self.table(name, ["user_id"])?;
        if found.is_none() || self.names.session_driver != "database" {
            self.survey.warn(
                format!("Rekey cannot end the app's sessions: they are not in a table {name} with a user_id."),
                "Set SESSION_DRIVER=database, or have the app end them: Laravel's AuthenticateSession \
                 middleware (auth.session) on every signed-in route does, when the password changes.",
            );
        }
        let Some((table, [user])) = found else { return Ok(()) };
        self.survey.require(self.conn, &table, "DELETE", &[])?;
        if self.survey.require(self.conn, &table, "SELECT", &[&user])? {
            self.survey.expect_index(
                self.conn,
                &table,
                &user,
                &user.holds_id(self.key, "(SELECT NULL::text)"),
            )?;
        }
        self.add(format!("DELETE FROM {table} WHERE {}", user.holds_id(self.key, "$1")), None);
        Ok(())
    }

    fn sanctum(&mut self, owner_type: &str) -> DbResult<()> {
        let name = Identifier::fixed("personal_access_tokens");
        let Some((table, [id, kind])) = self.table(&name, ["tokenable_id", "tokenable_type"])?
        else {
            return Ok(());
        };
        self.survey.require(self.conn, &table, "DELETE", &[])?;
        self.survey.require(self.conn, &table, "SELECT", &[&id, &kind])?;
        let sql =
            format!("DELETE FROM {table} WHERE {} AND {kind} = $2", id.holds_id(self.key, "$1"));
        self.add(sql, Some(owner_type));
        Ok(())
    }

    fn passport(&mut self) -> DbResult<()> {
        // A code that is still out could be traded for a fresh token.
        for name in ["oauth_access_tokens", "oauth_auth_codes", "oauth_device_codes"] {
            let Some((table, [id, user, revoked])) =
                self.table(&Identifier::fixed(name), ["id", "user_id", "revoked"])?
            else {
                continue;
            };
            self.survey.require(self.conn, &table, "SELECT", &[&id, &user])?;
            self.survey.require(self.conn, &table, "UPDATE", &[&revoked])?;
            let of_account = user.holds_id(self.key, "$1");
            self.add(format!("UPDATE {table} SET {revoked} = true WHERE {of_account}"), None);
            if name == "oauth_access_tokens" {
                self.refresh_tokens(&format!("SELECT {id} FROM {table} WHERE {of_account}"))?;
            }
        }
        Ok(())
    }

    fn refresh_tokens(&mut self, access_tokens: &str) -> DbResult<()> {
        let name = Identifier::fixed("oauth_refresh_tokens");
        let Some((table, [access, revoked])) = self.table(&name, ["access_token_id", "revoked"])?
        else {
            return Ok(());
        };
        self.survey.require(self.conn, &table, "SELECT", &[&access])?;
        self.survey.require(self.conn, &table, "UPDATE", &[&revoked])?;
        self.add(
            format!("UPDATE {table} SET {revoked} = true WHERE {access} IN ({access_tokens})"),
            None,
        );
        Ok(())
    }

    fn table<const N: usize>(
        &mut self,
        name: &Identifier,
        columns: [&'static str; N],
    ) -> DbResult<Option<(Table, [Column; N])>> {
        let table = Table::find(self.conn, self.names.schema.as_ref(), name)?;
        Ok(table.and_then(|table| table.columns(columns).map(|columns| (table, columns))))
    }

    fn add(&mut self, sql: String, owner_type: Option<&str>) {
        self.found.0.push(Revocation { sql, owner_type: owner_type.map(str::to_owned) });
    }
}
