//! Migrations. All that they create, their own list too, lives in Rekey's schema.

use std::time::{Duration, Instant};

use diesel::connection::SimpleConnection;

use super::prelude::*;
use super::{Db, DbError, DbErrorKind, grants, has_own_table, own_schema};
use crate::util::text::single_line;

/// The lock by which instances that start together take turns. It spells "rekey".
const TURN: i64 = 491_327_808_889;
const LOCK_TIMEOUT: Duration = Duration::from_millis(300);
const BETWEEN_ATTEMPTS: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_mins(2);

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
///
/// Whoever wants a table queues behind a migration that waits for it. So each attempt gives up
/// soon, and lets them through.
pub fn run(db: &Db) -> DbResult<usize> {
    let began = Instant::now();
    let mut reported = String::new();
    loop {
        match db.with(attempt) {
            Err(error) if error.kind == DbErrorKind::Busy => {}
            result => return result,
        }
        let holder = db.with(lock_holder)?.unwrap_or("a busy database".to_owned());
        if began.elapsed() > PATIENCE {
            let waited = humantime::format_duration(PATIENCE);
            return Err(DbError::new(
                DbErrorKind::Busy,
                format!("it waited {waited} for {holder}"),
            ));
        }
        if holder != reported {
            tracing::warn!("the migration waits for {holder}, and keeps trying");
            reported = holder;
        }
        std::thread::sleep(BETWEEN_ATTEMPTS);
    }
}

/// Of those who hold something that a migration may need, the one who has been at it longest.
fn lock_holder(conn: &mut PgConnection) -> DbResult<Option<String>> {
    let holder: Option<String> = statement(
        "SELECT format('%s, held by process %s (role %s, application %L)',
             coalesce('a lock on ' || nspname || '.' || relname, 'another instance''s migration lock'),
             pid, usename, application_name)
         FROM pg_locks JOIN pg_stat_activity USING (pid)
             LEFT JOIN pg_class c ON c.oid = relation LEFT JOIN pg_namespace n ON n.oid = relnamespace
         WHERE granted AND pid <> pg_backend_pid() AND datname = current_database()
             AND ((nspname = $1 AND relkind = 'r') OR (locktype = 'advisory' AND (classid::int8 << 32) + objid::int8 = $2))
         ORDER BY coalesce(xact_start, now() - interval '1 s'), pid, relname LIMIT 1",
    )
    .text(own_schema())
    .bind::<BigInt>(TURN)
    .returning::<Text>()
    .optional(conn)?;
    Ok(holder.as_deref().map(single_line))
}

fn attempt(conn: &mut PgConnection) -> DbResult<usize> {
    if pending(conn)? == 0 {
        return Ok(0);
    }
    conn.transaction(|conn| {
        conn.batch_execute(&format!(
            "SET LOCAL lock_timeout = {}; SELECT pg_advisory_xact_lock({TURN})",
            LOCK_TIMEOUT.as_millis()
        ))?;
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
        conn.batch_execute(&format!("CREATE SCHEMA \"{}\"", own_schema()))?;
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
