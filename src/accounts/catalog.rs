//! What PostgreSQL knows about a table that Rekey did not create.

use std::collections::HashMap;
use std::fmt;

use diesel::connection::SimpleConnection;
use diesel::prelude::*;
use diesel::sql_types::{Array, Bool, Nullable, Text};

use crate::config::Identifier;
use crate::db::{DbResult, statement};

/// Displays quoted, ready for SQL.
pub struct Table {
    name: String,
    types: HashMap<String, String>,
}

/// Displays quoted, ready for SQL.
#[derive(Clone)]
pub struct Column {
    pub name: Identifier,
    pub sql_type: String,
}

impl Table {
    pub fn find(
        conn: &mut PgConnection,
        schema: Option<&Identifier>,
        name: &Identifier,
    ) -> DbResult<Option<Self>> {
        // A role named `rekey` has Rekey's own schema, and with it another `users`, first in its path.
        let found: Option<String> = statement(
            "SELECT format('%I.%I', nspname, relname) FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
             WHERE relname = $1 AND nspname = ANY(coalesce($2::name[], array_remove(current_schemas(false), 'rekey')))
             ORDER BY array_position(current_schemas(false), nspname) LIMIT 1",
        )
        .text(name.as_str())
        .bind::<Nullable<Array<Text>>>(schema.map(|schema| vec![schema.as_str()]))
        .returning::<Text>()
        .optional(conn)?;
        let Some(name) = found else { return Ok(None) };
        // Without its length, so that a cast to the type cuts nothing off.
        let columns: Vec<(String, String)> = statement(
            "SELECT attname::text, format_type(atttypid, -1) FROM pg_attribute
             WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped",
        )
        .text(&name)
        .returning::<(Text, Text)>()
        .all(conn)?;
        Ok(Some(Self { name, types: columns.into_iter().collect() }))
    }

    pub fn column(&self, name: &Identifier) -> Option<Column> {
        Some(Column { name: name.clone(), sql_type: self.types.get(name.as_str())?.clone() })
    }

    /// All of these columns, or `None` if the table lacks one and so is not the kind expected.
    pub fn columns<const N: usize>(&self, names: [&'static str; N]) -> Option<[Column; N]> {
        let found: Vec<_> =
            names.into_iter().filter_map(|name| self.column(&Identifier::fixed(name))).collect();
        found.try_into().ok()
    }

    /// Asks the planner whether an index finds the rows for which `condition` holds.
    pub fn has_index_for(
        &self,
        conn: &mut PgConnection,
        column: &Column,
        condition: &str,
    ) -> DbResult<bool> {
        conn.transaction(|conn| {
            conn.batch_execute("SET LOCAL enable_seqscan = off")?;
            let explain = format!("EXPLAIN SELECT FROM {self} WHERE {condition}");
            let plan: Vec<String> = statement(&explain).returning::<Text>().all(conn)?;
            Ok(plan
                .iter()
                .any(|line| line.contains("Index Cond") && line.contains(column.name.as_str())))
        })
    }

    /// The `GRANT` for `privilege` on these columns (none: on the table), if the role lacks it.
    pub fn missing_grant(
        &self,
        conn: &mut PgConnection,
        privilege: &str,
        columns: &[&Column],
    ) -> DbResult<Option<String>> {
        let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
        let (granted, role): (bool, String) = statement(
            "SELECT has_table_privilege($1, $2) OR coalesce(bool_and(has_column_privilege($1, name, $2)), false),
                 quote_ident(current_user)
             FROM unnest($3) name",
        )
        .text(&self.name)
        .text(privilege)
        .bind::<Array<Text>>(&names)
        .returning::<(Bool, Text)>()
        .one(conn)?;
        let list = columns.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
        let scope = if columns.is_empty() { String::new() } else { format!(" ({list})") };
        Ok((!granted).then(|| format!("GRANT {privilege}{scope} ON {self} TO {role};")))
    }
}

impl Column {
    /// The condition that this column holds the account id `id`, whose own column is `key`.
    pub fn holds_id(&self, key: &Column, id: &str) -> String {
        if self.is_integer() && key.is_integer() {
            format!("{self} = {id}::bigint")
        } else if self.sql_type == key.sql_type || self.sql_type == "bpchar" {
            format!("{self} = {id}::{}", self.sql_type)
        } else {
            // A cast of the id could fail, as in a bigint `user_id` beside UUID keys.
            format!("{self}::text = {id}")
        }
    }

    /// The present moment as this column counts it. Laravel writes naive times in the app's `zone`.
    pub fn now(&self, zone: &str) -> Option<String> {
        match self.sql_type.as_str() {
            "timestamp without time zone" => {
                Some(format!("(now() AT TIME ZONE '{}')", zone.replace('\'', "''")))
            }
            "timestamp with time zone" => Some("now()".to_owned()),
            _ => None,
        }
    }

    pub fn is_citext(&self) -> bool {
        self.sql_type.ends_with("citext")
    }

    fn is_integer(&self) -> bool {
        matches!(self.sql_type.as_str(), "bigint" | "integer" | "smallint")
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}
