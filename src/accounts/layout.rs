//! The user table as it really is, and the SQL built for it once, from quoted identifiers.

use diesel::prelude::*;

use super::catalog::{Column, Table};
use super::survey::Survey;
use crate::config::{Identifier, OptionalColumn, TableSettings};
use crate::db::DbResult;

pub struct Layout {
    pub table: Table,
    pub id: Column,
    email: Column,
    password: Column,
    name: Option<Column>,
    pub remember_token: Option<Column>,
    updated_at: Option<Column>,
    deleted_at: Option<Column>,
}

pub struct Statements {
    pub by_emails: String,
    pub by_ids: String,
    pub lock: String,
    pub set_password: String,
    pub first_page: String,
    pub next_page: String,
    pub count: String,
}

impl Layout {
    /// `None` after a fault that leaves nothing to work with.
    pub fn inspect(
        conn: &mut PgConnection,
        names: &TableSettings,
        survey: &mut Survey,
    ) -> DbResult<Option<Self>> {
        let Some(table) = Table::find(conn, names.schema.as_ref(), &names.users)? else {
            survey.fault(
                format!("There is no table {}.", names.users),
                "Check the database's name, REKEY_USERS_TABLE and REKEY_USERS_SCHEMA.",
            );
            return Ok(None);
        };
        let mut find = |name: &Identifier, setting: &str, required: bool| {
            let column = table.column(name);
            if column.is_none() && required {
                survey.fault(
                    format!("{table} has no column {name}."),
                    format!("Set {setting} to the right name."),
                );
            }
            column
        };
        let id = find(&names.id, "REKEY_ID_COLUMN", true);
        let email = find(&names.email, "REKEY_EMAIL_COLUMN", true);
        let password = find(&names.password, "REKEY_PASSWORD_COLUMN", true);
        let [name, remember_token, updated_at, deleted_at] =
            [&names.name, &names.remember_token, &names.updated_at, &names.deleted_at].map(
                |OptionalColumn { name, setting, required }| {
                    find(name.as_ref()?, setting, *required)
                },
            );
        let (Some(id), Some(email), Some(password)) = (id, email, password) else {
            return Ok(None);
        };

        let read = [
            Some(&id),
            Some(&email),
            Some(&password),
            name.as_ref(),
            remember_token.as_ref(),
            deleted_at.as_ref(),
        ];
        let written = [Some(&password), remember_token.as_ref(), updated_at.as_ref()];
        let can_read =
            survey.require(conn, &table, "SELECT", &Vec::from_iter(read.into_iter().flatten()))?;
        survey.require(conn, &table, "UPDATE", &Vec::from_iter(written.into_iter().flatten()))?;
        Ok(can_read.then_some(Self {
            table,
            id,
            email,
            password,
            name,
            remember_token,
            updated_at,
            deleted_at,
        }))
    }

    pub fn statements(
        &self,
        conn: &mut PgConnection,
        zone: &str,
        survey: &mut Survey,
    ) -> DbResult<Statements> {
        let Self { table, id, email, password, .. } = self;
        let text = |column: &Option<Column>| {
            column.as_ref().map_or("NULL::text".to_owned(), |column| format!("{column}::text"))
        };
        let select = format!(
            "SELECT {id}::text, coalesce({email}::text, ''), {}, {password}::text, {} FROM {table} u WHERE {}",
            text(&self.name),
            text(&self.remember_token),
            self.is_live(),
        );
        let key = &id.sql_type;
        let mut changes = format!("{password} = $1");
        if let Some((column, now)) =
            self.updated_at.as_ref().and_then(|column| Some((column, column.now(zone)?)))
        {
            changes += &format!(", {column} = {now}");
        }
        Ok(Statements {
            by_emails: format!(
                "SELECT asked.position, found.* FROM unnest($1, $2) WITH ORDINALITY asked (typed, lowered, position),
                 LATERAL ({select} AND {} ORDER BY {email}::text = asked.typed DESC LIMIT 2) found",
                self.address_condition(conn, survey)?
            ),
            by_ids: format!("{select} AND {id} = ANY($1::{key}[])"),
            // The weaker lock lets the app go on inserting rows that refer to the account.
            lock: format!("{select} AND {id} = $1::{key} FOR NO KEY UPDATE"),
            set_password: match &self.remember_token {
                Some(column) => {
                    format!("UPDATE {table} SET {changes}, {column} = $2 WHERE {id} = $3::{key}")
                }
                None => format!("UPDATE {table} SET {changes} WHERE {id} = $2::{key}"),
            },
            first_page: format!("{select} ORDER BY u.{id} LIMIT $1"),
            next_page: format!("{select} AND {id} > $1::{key} ORDER BY u.{id} LIMIT $2"),
            count: format!("SELECT count(*) FROM {table} WHERE {}", self.is_live()),
        })
    }

    /// Matches the typed address and its lowercase form, and other spellings only where
    /// an index finds them: an unknown address must never scan ten million rows.
    fn address_condition(&self, conn: &mut PgConnection, survey: &mut Survey) -> DbResult<String> {
        let Self { table, email, .. } = self;
        let live = self.is_live();
        if table.has_index_for(conn, email, &format!("{live} AND lower({email}::text) = 'a'"))? {
            return Ok(format!("lower({email}::text) IN (lower(asked.typed), asked.lowered)"));
        }
        survey.expect_index(conn, table, email, &format!("{live} AND {email} = 'a'"))?;
        if !email.is_citext() {
            survey.warn(
                "An address stored with capitals is found only when it is typed exactly so.",
                format!("CREATE INDEX CONCURRENTLY ON {table} (lower({email}));"),
            );
        }
        Ok(format!("{email} IN (asked.typed::{0}, asked.lowered::{0})", email.sql_type))
    }

    fn is_live(&self) -> String {
        match &self.deleted_at {
            Some(flag) if flag.sql_type == "boolean" => format!("{flag} IS NOT TRUE"),
            Some(moment) => format!("{moment} IS NULL"),
            None => "true".to_owned(),
        }
    }
}
