//! A schema of Rekey's serves one user table. With two, each Rekey would take the other's jobs.

use crate::accounts::{Finding, Table};
use crate::db::prelude::*;
use crate::db::{grants, has_own_table, own_schema};

/// Remembers the table, unless another is remembered. A standalone start that never had an account
/// was most likely meant to attach, and binds nothing for good.
pub fn bind(conn: &mut PgConnection, table: &Table) -> DbResult<()> {
    let has_accounts = has_own_accounts(conn)?;
    statement(
        "INSERT INTO $schema.user_table AS bound (name) VALUES ($1)
         ON CONFLICT (one) DO UPDATE SET name = excluded.name
         WHERE bound.name <> excluded.name AND bound.name = format('%I.users', $2) AND NOT $3",
    )
    .text(&table.to_string())
    .text(own_schema())
    .bind::<Bool>(has_accounts)
    .run(conn)
}

pub(super) fn is_bound(conn: &mut PgConnection, table: &Table) -> DbResult<bool> {
    statement("SELECT NOT EXISTS (SELECT FROM $schema.user_table WHERE name <> $1)")
        .text(&table.to_string())
        .returning::<Bool>()
        .one(conn)
}

/// Only reads, also where the schema is old or absent. It passes where `bind` would succeed.
pub fn conflict(conn: &mut PgConnection, table: &Table) -> DbResult<Option<Finding>> {
    if !has_own_table(conn, "user_table")? || !grants::missing(conn)?.is_empty() {
        return Ok(None);
    }
    let has_accounts = has_own_accounts(conn)?;
    let other: Option<String> = statement(
        "SELECT name FROM $schema.user_table
         WHERE name <> $1 AND (name <> format('%I.users', $2) OR $3)",
    )
    .text(&table.to_string())
    .text(own_schema())
    .bind::<Bool>(has_accounts)
    .returning::<Text>()
    .optional(conn)?;
    let schema = own_schema();
    Ok(other.map(|other| {
        Finding::new(
            format!("The schema {schema} serves the accounts in {other}, and not those in {table}."),
            format!(
                "Give this Rekey a schema of its own, such as REKEY_SCHEMA={schema}_2. If these are the same accounts \
                 under a new name, run: DELETE FROM {schema}.user_table;"
            ),
        )
    }))
}

/// The table is gone where its accounts have moved into an app.
fn has_own_accounts(conn: &mut PgConnection) -> DbResult<bool> {
    Ok(has_own_table(conn, "users")?
        && statement("SELECT FROM $schema.users LIMIT 1").affected(conn)? > 0)
}

/// For a standalone Rekey without accounts: a table that may be the one that was meant.
pub fn overlooked_app(conn: &mut PgConnection) -> DbResult<Option<Finding>> {
    if has_own_accounts(conn)? {
        return Ok(None);
    }
    let table: Option<String> = statement(
        "SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
         WHERE relkind IN ('r', 'p') AND nspname !~ '^(pg_|information_schema$)'
             AND NOT EXISTS (SELECT FROM pg_class WHERE relnamespace = n.oid AND relname = 'forced_runs')
         ORDER BY (SELECT count(*) FROM pg_attribute WHERE attrelid = c.oid AND attname ~* 'mail|passw') DESC LIMIT 1",
    )
    .returning::<Text>()
    .optional(conn)?;
    Ok(table.map(|table| {
        Finding::new(
            format!(
                "Rekey runs standalone on the empty table {}.users, so everyone is \
                unknown. This database also has {table}.",
                own_schema()
            ),
            "To use an app's accounts, run `rekey attach`. \
             To stay standalone, add one with `rekey user add`.",
        )
    }))
}
