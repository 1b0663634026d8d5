//! Migrations. All that they create, their own list too, lives in Rekey's schema.

use std::any::Any;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use diesel::connection::{BoxableConnection, SimpleConnection};
use diesel::migration::MigrationSource;
use diesel::pg::Pg;
use diesel_migrations::{EmbeddedMigrations, embed_migrations};

use super::prelude::*;
use super::{Db, DbError, DbErrorKind, grants, has_own_table, own_schema};
use crate::util::text::single_line;

/// The advisory lock that lets one instance migrate at a time. The number spells "rekey".
const LOCK_KEY: i64 = 491_327_808_889;
const LOCK_TIMEOUT: Duration = Duration::from_millis(300);
const BETWEEN_ATTEMPTS: Duration = Duration::from_secs(1);
const MAX_WAIT: Duration = Duration::from_mins(2);

const MIGRATIONS: EmbeddedMigrations = embed_migrations!();

diesel::table! {
    #[sql_name = "__diesel_schema_migrations"]
    rekey.applied (version) {
        version -> Text,
    }
}

/// A stand-in connection that captures a migration's SQL, which Diesel hands only to a connection.
/// Diesel's own harness is not used: it fixes the schema's name, and needs the right to create even
/// when there is nothing to do.
#[derive(Default)]
struct Script(String);

impl SimpleConnection for Script {
    fn batch_execute(&mut self, sql: &str) -> diesel::QueryResult<()> {
        self.0 += sql;
        Ok(())
    }
}

impl BoxableConnection<Pg> for Script {
    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }
}

/// Counts all of this release's migrations.
pub fn count() -> usize {
    MigrationSource::<Pg>::migrations(&MIGRATIONS).map_or(0, |all| all.len())
}

/// Counts the pending migrations. It only reads, so it works for a role that may not create
/// anything.
pub fn pending(conn: &mut PgConnection) -> DbResult<usize> {
    Ok(unlisted(conn)?.len())
}

/// Applies the pending migrations, and returns how many this call applied.
///
/// Other sessions queue behind a migration that waits for a lock. So each attempt gives up soon,
/// lets them through, and tries again.
pub fn run(db: &Db) -> DbResult<usize> {
    let began = Instant::now();
    let mut reported = String::new();
    loop {
        match db.with(attempt) {
            Err(error) if error.kind == DbErrorKind::Busy => {}
            result => return result,
        }
        let holder = db.with(lock_holder)?.unwrap_or("a busy database".to_owned());
        if began.elapsed() > MAX_WAIT {
            let waited = humantime::format_duration(MAX_WAIT);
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

/// Describes the oldest session that holds a lock which a migration may need.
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
    .bind::<BigInt>(LOCK_KEY)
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
            "SET LOCAL lock_timeout = {}; SELECT pg_advisory_xact_lock({LOCK_KEY})",
            LOCK_TIMEOUT.as_millis()
        ))?;
        create_list(conn)?;
        let mut count = 0;
        for (version, Script(sql)) in unlisted(conn)? {
            if !is_in_place(conn, &sql)? {
                conn.batch_execute(&sql.replace("rekey.", &format!("\"{}\".", own_schema())))?;
                grants::extend_to_new_tables(conn)?;
                count += 1;
            }
            insert_into(applied::table).values(applied::version.eq(version)).run(conn)?;
        }
        Ok(count)
    })
}

/// Returns whether a migration is already applied, by the last table or column that it adds. A
/// schema-only dump has those, but not the list of versions.
fn is_in_place(conn: &mut PgConnection, sql: &str) -> DbResult<bool> {
    let words = Vec::from_iter(sql.split_whitespace().filter(|word| *word != "COLUMN"));
    let added = words.windows(5).rev().find_map(|words| match words {
        ["CREATE", "TABLE", table, ..] => Some((table.strip_prefix("rekey.")?, None)),
        ["ALTER", "TABLE", table, "ADD", column] => {
            Some((table.strip_prefix("rekey.")?, Some(*column)))
        }
        _ => None,
    });
    let Some((table, column)) = added else { return Ok(false) };
    let found = statement(
        "SELECT FROM pg_attribute
         WHERE attrelid = to_regclass(format('%I.%I', $1, $2)) AND attname = coalesce($3, attname)",
    );
    Ok(found.text(own_schema()).text(table).bind::<Nullable<Text>>(column).affected(conn)? > 0)
}

/// Returns the migrations that are not in the list of applied versions, oldest first.
fn unlisted(conn: &mut PgConnection) -> DbResult<BTreeMap<String, Script>> {
    let internal = DbError::internal;
    let mut scripts = BTreeMap::new();
    for migration in MigrationSource::<Pg>::migrations(&MIGRATIONS).map_err(internal)? {
        let script =
            scripts.entry(migration.name().version().to_string()).or_insert_with(Script::default);
        migration.run(script).map_err(internal)?;
    }
    if has_own_table(conn, "__diesel_schema_migrations")? {
        let listed: Vec<String> = applied::table.select(applied::version).all(conn)?;
        scripts.retain(|version, _| !listed.contains(version));
    }
    Ok(scripts)
}

/// Creates the table of applied versions if it is missing. `IF NOT EXISTS` would need the right to
/// create even when the table exists.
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
