//! Every table of a database that is not Rekey's, with its keys and a sample of its values.

use crate::accounts::{Column, Kind, Table};
use crate::db::prelude::*;
use crate::fit::is_placeholder;
use crate::password::Scheme;
use crate::types::{Identifier, PasswordHash};

const SAMPLED_ROWS: usize = 200;

pub struct Inventory {
    pub tables: Vec<Sampled>,
    /// Those that the role may not read.
    pub closed: Vec<String>,
}

pub struct Sampled {
    pub table: Table,
    pub primary_key: Option<Identifier>,
    pub unique: Vec<Identifier>,
    pub references: Vec<Reference>,
    /// For each column that holds text, the beginnings of its values.
    values: Vec<(Identifier, Vec<String>)>,
}

/// A foreign key of one column.
pub struct Reference {
    pub column: Identifier,
    /// As that table displays.
    pub table: String,
    pub key: Identifier,
}

impl Inventory {
    pub fn take(conn: &mut PgConnection) -> DbResult<Self> {
        let names: Vec<(String, String)> = statement(
            "SELECT nspname::text, relname::text FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
             WHERE relkind IN ('r', 'p') AND NOT relispartition AND nspname !~ '^(pg_|information_schema$)'
                 AND NOT EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = 'forced_runs')
             ORDER BY 1, 2",
        )
        .returning::<(Text, Text)>()
        .all(conn)?;
        let mut inventory = Self { tables: Vec::new(), closed: Vec::new() };
        for (schema, name) in names {
            let (Ok(schema), Ok(name)) = (Identifier::parse(&schema), Identifier::parse(&name))
            else {
                continue;
            };
            let Some(table) = Table::find(conn, Some(&schema), &name)? else { continue };
            if table.schema_is_usable(conn)?
                && table.allows(conn, "SELECT", &[])?
                && !table.hides_rows(conn)?
            {
                inventory.tables.push(Sampled::take(conn, table)?);
            } else {
                inventory.closed.push(table.to_string());
            }
        }
        Ok(inventory)
    }

    pub fn find(&self, table: &Table) -> Option<&Sampled> {
        self.tables.iter().find(|found| found.table.to_string() == table.to_string())
    }

    pub fn beside(&self, neighbour: &Sampled, name: &Identifier) -> Option<&Sampled> {
        self.tables
            .iter()
            .find(|other| other.table.schema == neighbour.table.schema && other.table.name == *name)
    }
}

impl Sampled {
    fn take(conn: &mut PgConnection, table: Table) -> DbResult<Self> {
        let keys: Vec<(String, String, Option<String>, Option<String>)> = statement(
            "WITH own AS (SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                          WHERE nspname = $1 AND relname = $2)
             SELECT CASE WHEN indisprimary THEN 'primary' ELSE 'unique' END, attname::text, NULL, NULL
             FROM own JOIN pg_index ON indrelid = own.oid JOIN pg_attribute ON attrelid = own.oid AND attnum = indkey[0]
             WHERE indisunique AND indnkeyatts = 1 AND indpred IS NULL
             UNION ALL
             SELECT 'foreign', a.attname::text, format('%I.%I', nspname, relname), k.attname::text
             FROM own JOIN pg_constraint ON conrelid = own.oid AND contype = 'f' AND cardinality(conkey) = 1
                 JOIN pg_attribute a ON a.attrelid = conrelid AND a.attnum = conkey[1]
                 JOIN pg_attribute k ON k.attrelid = confrelid AND k.attnum = confkey[1]
                 JOIN pg_class c ON c.oid = confrelid JOIN pg_namespace n ON n.oid = relnamespace",
        )
        .text(table.schema.as_str())
        .text(table.name.as_str())
        .returning::<(Text, Text, Nullable<Text>, Nullable<Text>)>()
        .all(conn)?;

        let values = sample(conn, &table)?;
        let mut sampled =
            Self { table, primary_key: None, unique: Vec::new(), references: Vec::new(), values };
        for (kind, column, table, key) in keys {
            let Ok(column) = Identifier::parse(&column) else { continue };
            match (kind.as_str(), table, key.as_deref().map(Identifier::parse)) {
                ("primary", ..) => sampled.primary_key = Some(column),
                ("unique", ..) => sampled.unique.push(column),
                (_, Some(table), Some(Ok(key))) => {
                    sampled.references.push(Reference { column, table, key })
                }
                _ => {}
            }
        }
        Ok(sampled)
    }

    /// Without NULLs and empty ones.
    pub fn values(&self, column: &Identifier) -> &[String] {
        self.values.iter().find(|(name, _)| name == column).map_or(&[], |(_, values)| values)
    }

    /// One entry for each stored password: its scheme, if Rekey knows it.
    pub fn hashes(&self, column: &Identifier) -> Vec<Option<Scheme>> {
        let stored = self.values(column).iter().filter(|value| !is_placeholder(value));
        stored.map(|value| Scheme::of(&PasswordHash::new(value))).collect()
    }

    pub fn has_known_hashes(&self, column: &Identifier) -> bool {
        self.hashes(column).iter().any(Option::is_some)
    }

    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }

    /// Up to twenty. They can be rare, so this looks far.
    pub fn distinct(&self, conn: &mut PgConnection, column: &Column) -> DbResult<Vec<String>> {
        let sql = format!(
            "SELECT DISTINCT left(value, 60) FROM (
                 SELECT {} AS value FROM {} WHERE {column} IS NOT NULL LIMIT 100000) _
             ORDER BY 1 LIMIT 20",
            column.as_text(),
            self.table
        );
        statement(&sql).returning::<Text>().all(conn)
    }

    pub fn is_unique(&self, column: &Identifier) -> bool {
        self.primary_key.as_ref() == Some(column) || self.unique.contains(column)
    }
}

fn sample(conn: &mut PgConnection, table: &Table) -> DbResult<Vec<(Identifier, Vec<String>)>> {
    let texts = Vec::from_iter(
        table.columns.iter().filter(|column| matches!(column.kind(), Kind::Text | Kind::Bytes)),
    );
    let list =
        Vec::from_iter(texts.iter().map(|column| format!("left({}, 400)", column.as_text())))
            .join(", ");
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
