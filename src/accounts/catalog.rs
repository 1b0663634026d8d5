//! What PostgreSQL knows about a table that Rekey did not create.

use diesel::connection::SimpleConnection;
use serde::Deserialize;
use serde_json::Value;

use super::column::Column;
use crate::db::own_schema;
use crate::db::prelude::*;
use crate::types::Identifier;

/// A table or view in PostgreSQL's catalog. It displays with its schema, quoted where SQL needs
/// that.
#[derive(Clone, Deserialize, derive_more::Display)]
#[display("{qualified}")]
pub struct Table {
    pub schema: Identifier,
    pub name: Identifier,
    #[serde(skip)]
    pub columns: Vec<Column>,
    pub oid: u32,
    qualified: String,
    /// Whether it is an ordinary table. Views, foreign tables and inheritance parents are not, and
    /// no single index covers their rows.
    pub is_plain: bool,
    pub is_view: bool,
    pub has_heirs: bool,
    pub has_primary_key: bool,
    /// Whether a trigger or rule could keep a row from being deleted, and raise no error.
    pub may_intercept: bool,
    /// Whether row-level security may keep rows from this role. Neither reads nor writes would say so.
    pub hides_rows: bool,
    pub schema_is_usable: bool,
}

/// Finds a table by name. It skips Rekey's own schema, which has a `users` table too and comes
/// first in the search path of a role named `rekey`.
const TABLE: &str = "
    SELECT nspname AS schema, relname AS name, c.oid::int8, format('%I.%I', nspname, relname) AS qualified,
        relkind = 'r' AND NOT relhassubclass AS is_plain, relkind <> 'p' AND relhassubclass AS has_heirs,
        relkind = 'v' AS is_view, EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary) AS has_primary_key,
        relhasrules OR relhassubclass
            OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal) AS may_intercept,
        row_security_active(c.oid) AND NOT coalesce((
            SELECT bool_or(polcmd = '*' AND pg_get_expr(polqual, polrelid) = 'true') AND bool_and(polpermissive)
            FROM pg_policy WHERE polrelid = c.oid
                AND EXISTS (SELECT FROM unnest(polroles) role WHERE role = 0 OR pg_has_role(role, 'USAGE'))
        ), false) AS hides_rows,
        has_schema_privilege(n.oid, 'USAGE') AS schema_is_usable
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relname = $1 AND relkind IN ('r', 'p', 'v', 'f') AND nspname = ANY(coalesce(
        $2::name[], array_remove(array_remove(current_schemas(false), 'rekey'), $3::name)))
    ORDER BY array_position(current_schemas(false), nspname) LIMIT 1";

/// Lists a table's columns. A domain is reported as its base type, and types have no length, so
/// that a cast to them neither fails a check nor truncates a value.
const COLUMNS: &str = "
    WITH RECURSIVE typed AS (
        SELECT attnum, attname, attgenerated, attnotnull, atttypid AS type, atttypmod AS length
        FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
        UNION ALL
        SELECT attnum, attname, attgenerated, attnotnull OR typnotnull, typbasetype, typtypmod
        FROM typed JOIN pg_type t ON t.oid = type WHERE typtype = 'd'),
    keys AS (
        SELECT indkey[0] AS key, indisprimary FROM pg_index
        WHERE indrelid = $1 AND indisunique AND indisvalid AND indnkeyatts = 1 AND indpred IS NULL)
    SELECT attname AS name, format_type(type, -1) AS sql_type, NOT attnotnull AS nullable,
        CASE WHEN typname IN ('varchar', 'bpchar') AND length > 4 THEN length - 4 END AS max_chars,
        attgenerated <> '' AS is_generated, attnum IN (SELECT key FROM keys) AS is_unique,
        attnum IN (SELECT key FROM keys WHERE indisprimary) AS is_primary_key,
        EXISTS (SELECT FROM pg_attrdef WHERE adrelid = $1 AND adnum = attnum
                AND starts_with(pg_get_expr(adbin, adrelid), '''''::')) AS is_empty_by_default,
        ARRAY(SELECT jsonb_build_object('oid', c.oid::int8, 'table', format('%I.%I', nspname, relname),
                  'column', there.attname, 'is_whole_key', cardinality(conkey) = 1, 'cascades', confdeltype = 'c',
                   'sets_null', confdeltype = 'n')
              FROM pg_constraint JOIN pg_class c ON c.oid = confrelid JOIN pg_namespace n ON n.oid = relnamespace
                  JOIN pg_attribute there ON attrelid = c.oid AND there.attnum = confkey[array_position(conkey, typed.attnum)]
              WHERE conrelid = $1 AND contype = 'f' AND NOT relispartition) AS targets
    FROM typed JOIN pg_type t ON t.oid = type WHERE typtype <> 'd' ORDER BY attnum";

impl Table {
    /// Looks a table up in the catalog. A table or column whose name is not a valid `Identifier`
    /// counts as absent.
    pub fn find(
        conn: &mut PgConnection,
        schema: Option<&Identifier>,
        name: &Identifier,
    ) -> DbResult<Option<Self>> {
        let found: Option<Value> = statement(&format!("SELECT to_jsonb(_) FROM ({TABLE}) _"))
            .text(name.as_str())
            .bind::<Nullable<Array<Text>>>(schema.map(|schema| vec![schema.as_str()]))
            .text(own_schema())
            .returning::<Jsonb>()
            .optional(conn)?;
        let Some(Ok(table)) = found.map(Self::deserialize) else { return Ok(None) };
        let columns: Vec<Value> = statement(&format!("SELECT to_jsonb(_) FROM ({COLUMNS}) _"))
            .bind::<Oid>(table.oid)
            .returning::<Jsonb>()
            .all(conn)?;
        Ok(Some(Self { columns: columns.iter().flat_map(Column::deserialize).collect(), ..table }))
    }

    /// Looks a table up by name, and returns the partitioned table if it is one of its partitions.
    pub(super) fn find_or_partition_parent(
        conn: &mut PgConnection,
        schema: &str,
        name: &str,
    ) -> DbResult<Option<Self>> {
        let (schema, name): (String, String) = statement(
            "SELECT whole.relnamespace::regnamespace::text, whole.relname::text
             FROM pg_class part JOIN pg_namespace n ON n.oid = part.relnamespace
                 JOIN pg_class whole ON whole.oid = coalesce(pg_partition_root(part.oid), part.oid)
             WHERE nspname = $1 AND part.relname = $2",
        )
        .text(schema)
        .text(name)
        .returning::<(Text, Text)>()
        .one(conn)?;
        Self::named(conn, schema.trim_matches('"'), &name)
    }

    fn named(conn: &mut PgConnection, schema: &str, name: &str) -> DbResult<Option<Self>> {
        match (Identifier::parse(schema), Identifier::parse(name)) {
            (Ok(schema), Ok(name)) => Self::find(conn, Some(&schema), &name),
            _ => Ok(None),
        }
    }

    /// Lists every table of the database, except those in a schema of Rekey's.
    pub fn all(conn: &mut PgConnection) -> DbResult<Vec<Self>> {
        let names: Vec<(String, String)> = statement(
            "SELECT nspname::text, relname::text FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
             WHERE relkind IN ('r', 'p') AND NOT relispartition AND nspname !~ '^(pg_|information_schema$)'
                 AND NOT EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = 'forced_runs')
             ORDER BY 1, 2",
        )
        .returning::<(Text, Text)>()
        .all(conn)?;
        let mut tables = Vec::new();
        for (schema, name) in names {
            tables.extend(Self::named(conn, &schema, &name)?);
        }
        Ok(tables)
    }

    /// Returns this table's oid and, for a view, the oids of all the tables and views that it reads.
    pub fn with_underlying(&self, conn: &mut PgConnection) -> DbResult<Vec<u32>> {
        statement(
            "WITH RECURSIVE found (oid) AS (
                 SELECT $1
                 UNION
                 SELECT refobjid FROM found JOIN pg_rewrite r ON ev_class = found.oid AND ev_type = '1'
                 JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid
                 WHERE refclassid = 'pg_class'::regclass)
             SELECT oid FROM found",
        )
        .bind::<Oid>(self.oid)
        .returning::<Oid>()
        .all(conn)
    }

    /// Returns whether the connected role can read every row and column.
    pub fn is_open(&self, conn: &mut PgConnection) -> DbResult<bool> {
        Ok(self.schema_is_usable && !self.hides_rows && self.allows(conn, "SELECT", &[])?)
    }

    pub fn column(&self, name: &Identifier) -> Option<&Column> {
        self.columns.iter().find(|column| column.name == *name)
    }

    /// Finds the type column of a polymorphic reference, such as `owner_type` for `owner_id`.
    pub fn kind_of_owner(&self, owner: &Column) -> Option<&Column> {
        let letters = |column: &Column| column.name.as_str().to_lowercase().replace('_', "");
        let wanted = format!("{}type", letters(owner).strip_suffix("id")?);
        self.columns.iter().find(|column| letters(column) == wanted)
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

    /// Returns whether the role has the privilege on these columns, or on the whole table if none
    /// is given.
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
}
