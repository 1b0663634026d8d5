//! Every table of a database that is not Rekey's, with its keys and a sample of its values.

use itertools::Itertools;

use super::names::Name;
use crate::accounts::{Column, Kind, Table};
use crate::db::prelude::*;

use crate::password::Scheme;
use crate::types::{Identifier, PasswordHash};

const SAMPLED_ROWS: usize = 200;

pub struct Inventory {
    pub tables: Vec<Sampled>,
    /// The names of the tables that the role may not read.
    pub closed: Vec<String>,
}

pub struct Sampled {
    pub table: Table,
    /// For each column that holds text, the beginnings of its values.
    values: Vec<(Identifier, Vec<String>)>,
}

impl Inventory {
    /// Samples every table, and the view that stands for the accounts, if there is one.
    pub fn take(conn: &mut PgConnection, view: Option<Table>) -> DbResult<Self> {
        let mut inventory = Self { tables: Vec::new(), closed: Vec::new() };
        for table in Table::all(conn)?.into_iter().chain(view).unique_by(|table| table.oid) {
            if table.is_open(conn)? {
                inventory.tables.push(Sampled { values: sample(conn, &table)?, table });
            } else {
                inventory.closed.push(table.to_string());
            }
        }
        Ok(inventory)
    }

    pub fn find(&self, table: &Table) -> Option<&Sampled> {
        self.tables.iter().find(|found| found.table.oid == table.oid)
    }

    pub fn beside(&self, neighbour: &Sampled, name: &Identifier) -> Option<&Sampled> {
        self.tables
            .iter()
            .find(|other| other.table.schema == neighbour.table.schema && other.table.name == *name)
    }
}

impl Sampled {
    pub fn name(&self) -> Name {
        Name::of(self.table.name.as_str())
    }

    pub fn name_of(&self, column: &Column) -> Name {
        Name::of_column(&self.table, &column.name)
    }

    pub fn columns(&self) -> std::slice::Iter<'_, Column> {
        self.table.columns.iter()
    }

    /// Returns whether both tables are in one schema.
    pub fn is_beside(&self, other: &Self) -> bool {
        self.table.schema == other.table.schema
    }

    /// Returns the sampled values of a column, except NULLs and empty texts.
    pub fn values(&self, column: &Identifier) -> &[String] {
        self.values.iter().find(|(name, _)| name == column).map_or(&[], |(_, values)| values)
    }

    /// Returns the scheme of each sampled hash, or `None` where Rekey does not know it.
    pub fn hashes(&self, column: &Identifier) -> Vec<Option<Scheme>> {
        let stored =
            self.values(column).iter().filter(|value| !PasswordHash::is_placeholder(value));
        stored.map(|value| Scheme::of(&PasswordHash::new(value))).collect()
    }

    pub fn has_known_hashes(&self, column: &Identifier) -> bool {
        self.hashes(column).iter().any(Option::is_some)
    }

    pub fn is(&self, other: &Self) -> bool {
        self.table.oid == other.table.oid
    }

    /// Lists the values that an enum or a check allows, and up to twenty that occur. Some are rare,
    /// so this reads more rows than the sample.
    pub fn labels(&self, conn: &mut PgConnection, column: &Column) -> DbResult<Vec<String>> {
        let sql = format!(
            "WITH this AS (SELECT attnum, atttypid FROM pg_attribute WHERE attrelid = $1 AND attname = $2)
             (SELECT DISTINCT left(value, 60) COLLATE \"C\" FROM (
                  SELECT {} AS value FROM {} WHERE {column} IS NOT NULL LIMIT 100000) _
              ORDER BY 1 LIMIT 20)
             UNION SELECT enumlabel::text FROM pg_enum, this WHERE enumtypid = atttypid
             UNION SELECT (regexp_matches(rule, $$'([^']+)'::$$, 'g'))[1]
                 FROM pg_constraint c, this, pg_get_constraintdef(c.oid) rule
                 WHERE conrelid = $1 AND contype = 'c' AND conkey = ARRAY[attnum] AND rule LIKE '%= ANY%'
             ORDER BY 1",
            column.as_text(),
            self.table
        );
        statement(&sql)
            .bind::<Oid>(self.table.oid)
            .text(column.name.as_str())
            .returning::<Text>()
            .all(conn)
    }

    /// Lists this table's columns that have a foreign key into `other`.
    pub fn references(&self, other: &Self) -> impl Iterator<Item = (&Column, &Identifier)> {
        self.columns().filter_map(|column| {
            let target = column.target().filter(|target| target.oid == other.table.oid)?;
            Some((column, &target.column))
        })
    }
}

fn sample(conn: &mut PgConnection, table: &Table) -> DbResult<Vec<(Identifier, Vec<String>)>> {
    let texts = Vec::from_iter(
        table.columns.iter().filter(|column| matches!(column.kind(), Kind::Text | Kind::Bytes)),
    );
    let list = texts.iter().map(|column| format!("left({}, 400)", column.as_text())).join(", ");
    let rows: Vec<Vec<Option<String>>> =
        statement(&format!("SELECT ARRAY[{list}]::text[] FROM {table} LIMIT {SAMPLED_ROWS}"))
            .returning::<Array<Nullable<Text>>>()
            .all(conn)?;
    let values_at = |index: usize| {
        rows.iter().filter_map(|row| row[index].clone()).filter(|value| !value.is_empty()).collect()
    };
    Ok(texts
        .iter()
        .enumerate()
        .map(|(index, column)| (column.name.clone(), values_at(index)))
        .collect())
}
