//! The profile's tables and columns, resolved against the database's catalog.

use super::catalog::Table;
use super::column::Column;
use super::inspector::Inspector;
use crate::db::literal;
use crate::db::prelude::*;
use crate::profile::Placeholders;
use crate::types::Identifier;

/// Where accounts and passwords are stored. In SQL, the accounts' table has the alias `u`, and a
/// separate table of passwords has `p`.
pub struct Layout {
    pub table: Table,
    pub id: Column,
    pub email: Column,
    pub hash: Column,
    pub salt: Option<Column>,
    pub password_table: Option<PasswordTable>,
    pub uppercase_email: Option<Column>,
    pub name: Option<Column>,
    pub sign_in_name: Option<Column>,
    pub language: Option<Column>,
    pub remember_token: Option<Column>,
    pub updated_at: Option<Column>,
    pub deleted_at: Option<Column>,
    /// The column that marks an address as verified, if a reset is to set it.
    pub verified: Option<Column>,
}

pub struct PasswordTable {
    pub table: Table,
    pub account: Column,
    filters: Vec<(Column, String)>,
}

impl Layout {
    /// Resolves the profile's names. Returns `None` after a fault that makes further checks
    /// pointless.
    pub fn inspect(inspector: &mut Inspector) -> DbResult<Option<Self>> {
        let profile = inspector.profile();
        let names = &profile.accounts;
        let Some(table) = Table::find(inspector.conn, names.schema.as_ref(), &names.table)? else {
            inspector.fault(
                format!("There is no table {}.", names.table),
                "Check the database's name, REKEY_USERS_TABLE and REKEY_USERS_SCHEMA, or let `rekey attach` find it.",
            );
            return Ok(None);
        };
        let password_table = match &profile.password.table {
            Some(name) => match PasswordTable::inspect(&table, name, inspector)? {
                Some(found) => Some(found),
                None => return Ok(None),
            },
            None => None,
        };
        let hash_table = profile.password.table.as_ref().unwrap_or(&names.table);
        if let Some(stated) =
            profile.password.stated_table.as_ref().filter(|stated| *stated != hash_table)
        {
            inspector.fault(
                format!("REKEY_PASSWORD_COLUMN names the table {stated}, but the profile has the hash in {hash_table}."),
                CORRECT_THE_PROFILE,
            );
        }
        let mut find = |table: &Table, name: Option<&Identifier>, optional: bool| {
            let name = name?;
            let setting = names.from_settings.iter().find(|(named, _)| named == name);
            if table.column(name).is_none() && (setting.is_some() || !optional) {
                let fix = match setting {
                    Some((_, setting)) => {
                        format!("Set {setting} to the right name, or let `rekey attach` find it.")
                    }
                    None => CORRECT_THE_PROFILE.to_owned(),
                };
                inspector.fault(format!("{table} has no column {name}."), fix);
            }
            table.column(name).cloned()
        };
        let id = find(&table, Some(&names.id), false);
        let email = find(&table, Some(&names.email), false);
        let beside_hash = password_table.as_ref().map_or(&table, |own| &own.table);
        let hash = find(beside_hash, Some(&profile.password.column), false);
        let salt =
            find(beside_hash, profile.password.salt.as_ref().map(|salt| &salt.column), false);
        let [uppercase_email, name, sign_in_name, language, remember_token, updated_at, deleted_at] =
            [
                &names.uppercase_email,
                &names.name,
                &names.sign_in_name,
                &names.language,
                &names.remember_token,
                &names.updated_at,
                &names.deleted_at,
            ]
            .map(|name| find(&table, name.as_ref(), names.optional));
        let verified = find(&table, names.verified.as_ref().filter(|_| names.mark_verified), false);
        if names.mark_verified && names.verified.is_none() {
            inspector.fault(
                "Addresses are to be marked as verified, but no column is named for it.",
                "Set REKEY_VERIFIED_COLUMN.",
            );
        }
        let (Some(id), Some(email), Some(hash)) = (id, email, hash) else { return Ok(None) };
        // These columns only improve the mail. A column that says who may not reset is never
        // optional.
        let mut if_readable = |column: Option<Column>| -> DbResult<_> {
            let Some(column) = column else { return Ok(None) };
            let is_named = names.from_settings.iter().any(|(named, _)| *named == column.name);
            let is_kept =
                is_named || !names.optional || inspector.may_read_optional(&table, &column)?;
            Ok(is_kept.then_some(column))
        };
        let (name, sign_in_name, language) =
            (if_readable(name)?, if_readable(sign_in_name)?, if_readable(language)?);
        Ok(Some(Self {
            table,
            id,
            email,
            hash,
            salt,
            password_table,
            uppercase_email,
            name,
            sign_in_name,
            language,
            remember_token,
            updated_at,
            deleted_at,
            verified,
        }))
    }

    /// Returns whether `table` stores the accounts or their passwords, directly or beneath a view.
    /// A view may also join other tables, which have neither the address nor the hash.
    pub(super) fn is_stored_in(&self, conn: &mut PgConnection, table: &Table) -> DbResult<bool> {
        for (named, column) in [(&self.table, &self.email), (self.table_of_hash(), &self.hash)] {
            if named.oid == table.oid
                || (table.column(&column.name).is_some()
                    && named.with_underlying(conn)?.contains(&table.oid))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns the column with the account's id, in a table that stores accounts or passwords.
    pub(super) fn id_column_in<'a>(&self, table: &'a Table) -> Option<&'a Column> {
        match &self.password_table {
            Some(own) if table.column(&self.hash.name).is_some() && table.oid != self.table.oid => {
                table.column(&own.account.name)
            }
            _ => table.column(&self.id.name),
        }
    }

    pub fn table_of_hash(&self) -> &Table {
        self.password_table.as_ref().map_or(&self.table, |own| &own.table)
    }

    /// Builds the placeholders of a profile's SQL from expressions for the account's id and
    /// address.
    pub(super) fn placeholders(&self, id: String, email: String) -> Placeholders {
        Placeholders { id, email, app_schema: self.table.schema.to_string() }
    }

    /// Returns the SQL that reads the hash or the salt of the account `u`, as text.
    pub(super) fn of_password(&self, column: &Column) -> String {
        match &self.password_table {
            None => column.of("u").as_text(),
            Some(own) => format!(
                "(SELECT {} FROM {} p WHERE {} LIMIT 1)",
                column.of("p").as_text(),
                own.table,
                own.row_of(&self.id, &self.id.of("u").to_string())
            ),
        }
    }
}

pub(super) const CORRECT_THE_PROFILE: &str =
    "Correct the profile, or let `rekey attach` write one.";

impl PasswordTable {
    fn inspect(
        accounts: &Table,
        name: &Identifier,
        inspector: &mut Inspector,
    ) -> DbResult<Option<Self>> {
        let profile = inspector.profile();
        let place = &profile.password;
        let found = Table::find(inspector.conn, Some(&accounts.schema), name)?.and_then(|table| {
            let account = table.column(place.account.as_ref()?)?.clone();
            let filter =
                |(name, value): (_, &String)| Some((table.column(name)?.clone(), value.clone()));
            let filters = place.equal.iter().map(filter).collect::<Option<_>>()?;
            Some(Self { table, account, filters })
        });
        if found.is_none() {
            inspector.fault(
                format!("There is no table {name} with the columns that [password] names."),
                CORRECT_THE_PROFILE,
            );
        }
        Ok(found)
    }

    /// Returns the condition that `p` holds the password of the account `id`, whose own column is
    /// `key`.
    pub(super) fn row_of(&self, key: &Column, id: &str) -> String {
        self.account.of("p").holds_id(key, id) + &self.filter()
    }

    /// Returns the SQL that the profile's `where` adds to a condition on `p`.
    pub(super) fn filter(&self) -> String {
        let equals = |(column, value): &(Column, String)| {
            format!(" AND {}::text = {}", column.of("p"), literal(value))
        };
        self.filters.iter().map(equals).collect()
    }

    pub(super) fn searched_columns(&self) -> impl Iterator<Item = &Column> {
        self.filters.iter().map(|(column, _)| column).chain([&self.account])
    }
}
