//! What PostgreSQL knows about a table that Rekey did not create.

use std::fmt;

use diesel::connection::SimpleConnection;

use super::column::Column;
use crate::db::own_schema;
use crate::db::prelude::*;
use crate::types::Identifier;

/// Displays with its schema, quoted where SQL needs that.
#[derive(Clone)]
pub struct Table {
    pub schema: Identifier,
    pub name: Identifier,
    pub columns: Vec<Column>,
    pub(super) oid: u32,
    qualified: String,
}

/// What a foreign key refers to.
#[derive(Queryable)]
pub struct Target {
    pub oid: u32,
    pub table: String,
    pub column: String,
}

impl Table {
    pub fn find(
        conn: &mut PgConnection,
        schema: Option<&Identifier>,
        name: &Identifier,
    ) -> DbResult<Option<Self>> {
        // A role named `rekey` has Rekey's own schema, and with it another `users`, first in its path.
        let found: Option<(u32, String, String)> = statement(
            "SELECT pg_class.oid, nspname::text, format('%I.%I', nspname, relname)
             FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
             WHERE relname = $1 AND relkind IN ('r', 'p', 'v', 'f') AND nspname = ANY(coalesce(
                 $2::name[], array_remove(array_remove(current_schemas(false), 'rekey'), $3::name)))
             ORDER BY array_position(current_schemas(false), nspname) LIMIT 1",
        )
        .text(name.as_str())
        .bind::<Nullable<Array<Text>>>(schema.map(|schema| vec![schema.as_str()]))
        .text(own_schema())
        .returning::<(Oid, Text, Text)>()
        .optional(conn)?;
        let Some((oid, schema, qualified)) = found else { return Ok(None) };
        let Ok(schema) = Identifier::parse(&schema) else { return Ok(None) };
        Ok(Some(Self { schema, name: name.clone(), columns: columns(conn, oid)?, oid, qualified }))
    }

    pub fn column(&self, name: &Identifier) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == *name)
    }

    pub(super) fn targets_of(
        &self,
        conn: &mut PgConnection,
        column: &Column,
    ) -> DbResult<Vec<Target>> {
        statement(
            "SELECT c.oid, format('%I.%I', nspname, relname), there.attname::text
             FROM pg_constraint CROSS JOIN unnest(conkey, confkey) pair (own, other)
                 JOIN pg_attribute here ON here.attrelid = conrelid AND here.attnum = own
                 JOIN pg_attribute there ON there.attrelid = confrelid AND there.attnum = other
                 JOIN pg_class c ON c.oid = confrelid JOIN pg_namespace n ON n.oid = relnamespace
             WHERE conrelid = $1 AND contype = 'f' AND here.attname = $2 AND NOT relispartition",
        )
        .bind::<Oid>(self.oid)
        .text(column.name.as_str())
        .returning::<(Oid, Text, Text)>()
        .all(conn)
    }

    /// Whether an index keeps every value of the column apart, in this table but not in its heirs.
    pub(super) fn has_unique(&self, conn: &mut PgConnection, column: &Column) -> DbResult<bool> {
        statement(
            "SELECT EXISTS (SELECT FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
                 WHERE indrelid = $1 AND attname = $2
                     AND indisunique AND indisvalid AND indnkeyatts = 1 AND indpred IS NULL)",
        )
        .bind::<Oid>(self.oid)
        .text(column.name.as_str())
        .returning::<Bool>()
        .one(conn)
    }

    /// Asks the planner whether an index on `column` finds the rows for which `condition` holds.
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

    /// On these columns, or without any on the whole table.
    pub fn allows(
        &self,
        conn: &mut PgConnection,
        privilege: &str,
        columns: &[&Column],
    ) -> DbResult<bool> {
        statement(
            "SELECT coalesce(has_table_privilege($1, $2) OR bool_and(has_column_privilege($1, name, $2)), false)
             FROM unnest($3) name",
        )
        .bind::<Oid>(self.oid)
        .text(privilege)
        .each::<Text>(columns.iter().map(|column| column.name.as_str()))
        .returning::<Bool>()
        .one(conn)
    }

    /// Whether row-level security may keep rows from this role. Neither reads nor writes would say so.
    pub fn hides_rows(&self, conn: &mut PgConnection) -> DbResult<bool> {
        statement(
            "SELECT row_security_active($1) AND NOT coalesce(
                 bool_or(polcmd = '*' AND pg_get_expr(polqual, polrelid) = 'true') AND bool_and(polpermissive), false)
             FROM pg_policy WHERE polrelid = $1
                 AND EXISTS (SELECT FROM unnest(polroles) role WHERE role = 0 OR pg_has_role(role, 'USAGE'))",
        )
        .bind::<Oid>(self.oid)
        .returning::<Bool>()
        .one(conn)
    }

    /// Whether a trigger or rule could keep a row from being deleted, and raise no error.
    pub(super) fn may_intercept(&self, conn: &mut PgConnection) -> DbResult<bool> {
        statement(
            "SELECT EXISTS (SELECT FROM pg_class WHERE oid = $1 AND (relhasrules OR relhassubclass))
                 OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = $1 AND NOT tgisinternal)",
        )
        .bind::<Oid>(self.oid)
        .returning::<Bool>()
        .one(conn)
    }

    pub fn schema_is_usable(&self, conn: &mut PgConnection) -> DbResult<bool> {
        statement("SELECT has_schema_privilege($1, 'USAGE')")
            .text(self.schema.as_str())
            .returning::<Bool>()
            .one(conn)
    }
}

/// A domain counts as its base type, and no type has a length: a cast to it then neither fails a
/// check nor cuts anything off. Columns with names that no profile could hold are left out.
fn columns(conn: &mut PgConnection, table: u32) -> DbResult<Vec<Column>> {
    let rows: Vec<(String, String, Option<i32>, bool, bool)> = statement(
        "WITH RECURSIVE typed AS (
             SELECT attnum, attname, attgenerated, attnotnull, atttypid AS type, atttypmod AS length
             FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
             UNION ALL
             SELECT attnum, attname, attgenerated, attnotnull OR typnotnull, typbasetype, typtypmod
             FROM typed JOIN pg_type t ON t.oid = type WHERE typtype = 'd')
         SELECT attname::text, format_type(type, -1),
             CASE WHEN typname IN ('varchar', 'bpchar') AND length > 4 THEN length - 4 END,
             NOT attnotnull, attgenerated <> ''
         FROM typed JOIN pg_type t ON t.oid = type WHERE typtype <> 'd' ORDER BY attnum",
    )
    .bind::<Oid>(table)
    .returning::<(Text, Text, Nullable<Integer>, Bool, Bool)>()
    .all(conn)?;
    let columns =
        rows.into_iter().filter_map(|(name, sql_type, max_chars, nullable, is_generated)| {
            let max_chars = max_chars.map(|max| max.unsigned_abs() as usize);
            Some(Column::new(
                Identifier::parse(&name).ok()?,
                sql_type,
                max_chars,
                nullable,
                is_generated,
            ))
        });
    Ok(columns.collect())
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.qualified)
    }
}
