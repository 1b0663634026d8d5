//! Migrations. All that they create, their own list too, lives in Rekey's schema.

use diesel::connection::SimpleConnection;
use diesel::prelude::*;
use diesel::sql_types::{Bool, Text};

use super::{DbResult, grants, has_own_table, own_schema, statement};

struct Migration {
    version: &'static str,
    /// Written for a schema named `rekey`.
    sql: &'static str,
    /// A table or `table.column` that it creates. A schema-only dump has the tables, but not the list of versions.
    creates: &'static str,
}

const MIGRATIONS: &[Migration] = &[
    Migration {
        version: "0001",
        sql: include_str!("../../migrations/0001_create_tables/up.sql"),
        creates: "forced_accounts",
    },
    Migration {
        version: "0002",
        sql: include_str!("../../migrations/0002_written_hashes/up.sql"),
        creates: "written_hashes",
    },
    Migration {
        version: "0003",
        sql: include_str!("../../migrations/0003_mail_pause/up.sql"),
        creates: "mail_pause",
    },
    Migration {
        version: "0004",
        sql: include_str!("../../migrations/0004_user_table/up.sql"),
        creates: "user_table",
    },
    Migration {
        version: "0005",
        sql: include_str!("../../migrations/0005_return_to/up.sql"),
        creates: "tokens.return_to",
    },
    Migration {
        version: "0006",
        sql: include_str!("../../migrations/0006_refusals/up.sql"),
        creates: "refusals",
    },
];

/// Only reads, so it works for a role that may not create anything.
pub fn pending(conn: &mut PgConnection) -> DbResult<usize> {
    Ok(unlisted(conn)?.len())
}

/// Returns how many migrations this call applied.
pub fn run(conn: &mut PgConnection) -> DbResult<usize> {
    if pending(conn)? == 0 {
        return Ok(0);
    }
    conn.transaction(|conn| {
        // Instances that start together take turns. The number spells "rekey".
        conn.batch_execute(
            "SET LOCAL lock_timeout = 0; SELECT pg_advisory_xact_lock(491327808889)",
        )?;
        create_list(conn)?;
        let mut applied = 0;
        for migration in unlisted(conn)? {
            if !exists(conn, migration.creates)? {
                conn.batch_execute(
                    &migration.sql.replace("rekey.", &format!("\"{}\".", own_schema())),
                )?;
                grants::extend_to_new_tables(conn)?;
                applied += 1;
            }
            statement("INSERT INTO $schema.__diesel_schema_migrations (version) VALUES ($1)")
                .text(migration.version)
                .run(conn)?;
        }
        Ok(applied)
    })
}

fn exists(conn: &mut PgConnection, name: &str) -> DbResult<bool> {
    let Some((table, column)) = name.split_once('.') else { return has_own_table(conn, name) };
    statement(
        "SELECT EXISTS (SELECT FROM pg_attribute
             WHERE attrelid = to_regclass(format('%I.%I', $1, $2)) AND attname = $3)",
    )
    .text(own_schema())
    .text(table)
    .text(column)
    .returning::<Bool>()
    .one(conn)
}

fn unlisted(conn: &mut PgConnection) -> DbResult<Vec<&'static Migration>> {
    let mut listed: Vec<String> = Vec::new();
    if has_own_table(conn, "__diesel_schema_migrations")? {
        listed = statement("SELECT version FROM $schema.__diesel_schema_migrations")
            .returning::<Text>()
            .all(conn)?;
    }
    let is_listed =
        |migration: &Migration| listed.iter().any(|version| version == migration.version);
    Ok(MIGRATIONS.iter().filter(|migration| !is_listed(migration)).collect())
}

/// Not by `IF NOT EXISTS`, which needs the right to create even where there is nothing to create.
fn create_list(conn: &mut PgConnection) -> DbResult<()> {
    let has_schema: bool = statement("SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = $1)")
        .text(own_schema())
        .returning::<Bool>()
        .one(conn)?;
    if !has_schema {
        statement("CREATE SCHEMA $schema").run(conn)?;
    }
    if !has_own_table(conn, "__diesel_schema_migrations")? {
        statement(
            "CREATE TABLE $schema.__diesel_schema_migrations (
                 version varchar(50) PRIMARY KEY, run_on timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP)",
        )
        .run(conn)?;
    }
    Ok(())
}
