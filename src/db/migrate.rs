//! Migrations. All that they create, their own table too, lives in the schema `rekey`.

use anyhow::Context;
use diesel::connection::SimpleConnection;
use diesel::migration::MigrationSource;
use diesel::pg::Pg;
use diesel::prelude::*;
use diesel::result::Error::QueryBuilderError;
use diesel::sql_types::{Bool, Text};
use diesel_migrations::{EmbeddedMigrations, MigrationHarness, embed_migrations};

use super::{Db, statement};

const MIGRATIONS: EmbeddedMigrations = embed_migrations!();

/// Only reads, so it works for a role that may not create anything.
pub fn pending(conn: &mut PgConnection) -> QueryResult<usize> {
    let applied: Vec<String> =
        if ask(conn, "SELECT to_regclass('rekey.__diesel_schema_migrations') IS NOT NULL")? {
            statement("SELECT version FROM rekey.__diesel_schema_migrations")
                .returning::<Text>()
                .load(conn)?
        } else {
            Vec::new()
        };
    let all = MigrationSource::<Pg>::migrations(&MIGRATIONS).map_err(QueryBuilderError)?;
    Ok(all
        .iter()
        .filter(|migration| !applied.contains(&migration.name().version().to_string()))
        .count())
}

/// Returns how many migrations this call applied.
pub fn run(db: &Db) -> anyhow::Result<usize> {
    let migrate = |conn: &mut PgConnection| {
        if pending(conn)? == 0 {
            return Ok(0);
        }
        conn.transaction(|conn| {
            // Instances that start together take turns. The number spells "rekey".
            conn.batch_execute(
                "SET LOCAL lock_timeout = 0; SELECT pg_advisory_xact_lock(491327808889)",
            )?;
            // `IF NOT EXISTS` would need the right to create schemas even where this one exists.
            if ask(conn, "SELECT NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'rekey')")? {
                conn.batch_execute("CREATE SCHEMA rekey")?;
            }
            let search_path: String =
                statement("SHOW search_path").returning::<Text>().get_result(conn)?;
            conn.batch_execute("SET LOCAL search_path = rekey")?;
            let applied = conn.run_pending_migrations(MIGRATIONS).map_err(QueryBuilderError)?.len();
            // Diesel has made that path the session's, and under a pooler the app may get this session next.
            statement("SELECT set_config('search_path', $1, false)")
                .text(&search_path)
                .execute(conn)?;
            Ok(applied)
        })
    };
    db.with(migrate).context(
        "cannot migrate (run `rekey migrate` as a role that may create the schema rekey, \
         and check the grants with `rekey doctor`)",
    )
}

fn ask(conn: &mut PgConnection, question: &'static str) -> QueryResult<bool> {
    statement(question).returning::<Bool>().get_result(conn)
}
