//! Notes what a reset would overwrite, and puts it back: the hash, and what only an owner may change.
//!
//! Stamps and versions stay renewed. Putting those back would revive the sessions that they ended.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::catalog::Table;
use super::column::Column;
use crate::db::prelude::*;
use crate::types::AccountId;

/// Values as text, by table and column. It holds a hash, and its JSON form is stored.
#[derive(Default, Serialize, Deserialize)]
pub struct Keepsake(BTreeMap<String, Option<String>>);

/// Those columns, in one table.
pub struct Kept {
    pub(super) table: Table,
    pub(super) alias: &'static str,
    /// The condition that a row is that of the account `given.id`.
    pub(super) row: String,
    pub(super) columns: Vec<Column>,
}

impl Keepsake {
    /// `None` if it was not noted, and `Some(None)` for NULL.
    pub(super) fn value(&self, table: &Table, column: &Column) -> Option<Option<&str>> {
        self.0.get(&key(table, column)).map(Option::as_deref)
    }
}

impl Kept {
    /// A column that the role may write and not read stays as the reset leaves it.
    pub fn note(
        &self,
        conn: &mut PgConnection,
        id: &AccountId,
        into: &mut Keepsake,
    ) -> DbResult<()> {
        let Self { table, alias, row, .. } = self;
        for column in &self.columns {
            if table.allows(conn, "SELECT", &[column])? {
                let sql = format!(
                    "SELECT {}::text FROM {table} {alias}, (VALUES ($1)) given (id) WHERE {row}",
                    column.of(alias)
                );
                let value = statement(&sql).text(id.as_str()).returning::<Nullable<Text>>();
                into.0.insert(key(table, column), value.one(conn)?);
            }
        }
        Ok(())
    }

    pub fn put_back(
        &self,
        conn: &mut PgConnection,
        id: &AccountId,
        from: &Keepsake,
    ) -> DbResult<()> {
        let Self { table, alias, row, .. } = self;
        let noted =
            self.columns.iter().filter_map(|column| Some((column, from.value(table, column)?)));
        let (columns, values): (Vec<_>, Vec<_>) = noted.unzip();
        if columns.is_empty() {
            return Ok(());
        }
        let assign = |(column, place): (&Column, usize)| {
            format!("{column} = $2[{place}]::{}", column.sql_type)
        };
        let list = columns.into_iter().zip(1..).map(assign).join(", ");
        let sql =
            format!("UPDATE {table} {alias} SET {list} FROM (VALUES ($1)) given (id) WHERE {row}");
        statement(&sql).text(id.as_str()).each::<Nullable<Text>>(values).run(conn)
    }
}

fn key(table: &Table, column: &Column) -> String {
    format!("{table}.{column}")
}
