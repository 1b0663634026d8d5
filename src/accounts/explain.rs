//! Checks a reset's statement with `EXPLAIN`. Nothing runs, so no trigger fires.

use diesel::sql_types::Json;
use serde_json::Value;

use super::catalog::Table;
use super::inspector::Inspector;
use crate::db::Statement;
use crate::db::prelude::*;
use crate::util::text::single_line;

/// Has PostgreSQL plan the statement. `bind` supplies its values, which may be empty lists.
pub fn plan(
    table: &Table,
    sql: &str,
    bind: fn(Statement) -> Statement,
    inspector: &mut Inspector,
) -> DbResult<()> {
    // It would only fail again, in worse words.
    if inspector.lacks_privileges {
        return Ok(());
    }
    match top_step(inspector.conn, sql, bind)? {
        // A statement that a rule rewrites to nothing has no plan.
        Ok(Value::Null) => inspector.partial_fault(
            format!("A rule on {table} discards what a reset would change there."),
            "Drop the rule, or name a table without one.",
        ),
        Ok(_) => {}
        Err(error) => inspector.fault(
            format!("Every reset would fail on {table}: {}.", single_line(&error.to_string())),
            format!(
                "For a view, name the table beneath it in REKEY_USERS_TABLE or the profile. Take a \
                 column that cannot be written out of the profile, or set its setting to off. For \
                 replication, add a primary key, or run: ALTER TABLE {table} REPLICA IDENTITY FULL;"
            ),
        ),
    }
    Ok(())
}

/// Returns the top step of the statement's plan, or the error with which PostgreSQL refuses the
/// statement. The outer error means that the database is busy or unreachable.
pub fn top_step(
    conn: &mut PgConnection,
    sql: &str,
    bind: fn(Statement) -> Statement,
) -> DbResult<Result<Value, DbError>> {
    let explain = format!("EXPLAIN (VERBOSE, FORMAT JSON) {sql}");
    match conn.transaction(|conn| bind(statement(&explain)).returning::<Json>().one::<Value>(conn))
    {
        Err(error) if matches!(error.kind, DbErrorKind::Busy | DbErrorKind::Unreachable) => {
            Err(error)
        }
        planned => Ok(planned.map(|plan| plan[0]["Plan"].clone())),
    }
}

/// Returns the table that a step of a plan reads or changes, if any.
pub fn table_of(conn: &mut PgConnection, step: &Value) -> DbResult<Option<Table>> {
    match step["Schema"].as_str().zip(step["Relation Name"].as_str()) {
        Some((schema, name)) => Table::find_or_partition_parent(conn, schema, name),
        None => Ok(None),
    }
}

/// Returns the table that a `DELETE` on `view` would delete from, if PostgreSQL can plan one.
pub fn table_beneath(conn: &mut PgConnection, view: &Table) -> DbResult<Option<Table>> {
    match top_step(conn, &format!("DELETE FROM {view}"), |unbound| unbound)? {
        Ok(step) => table_of(conn, &step),
        Err(_) => Ok(None),
    }
}

/// Binds an empty list, for a statement that takes one list of ids or addresses.
pub fn with_no_ids(statement: Statement) -> Statement {
    statement.each::<Text>(Vec::<String>::new())
}
