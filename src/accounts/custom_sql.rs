//! Checks custom SQL from a profile by reading PostgreSQL's plan for it. The SQL is not run.

use itertools::Itertools;
use serde_json::Value;

use super::catalog::Table;
use super::explain;
use super::inspector::Inspector;
use super::layout::Layout;
use crate::db::prelude::*;
use crate::db::{Statement, own_schema};
use crate::profile::Sql;
use crate::util::text::single_line;

/// Runs the SQL for an id and an address, and returns the number of rows in its command tag.
pub type Runner<'a> = &'a dyn Fn(&mut PgConnection, &str, &str) -> DbResult<usize>;

/// What a statement changes.
#[derive(Default)]
pub struct Reach {
    pub emptied: Vec<Table>,
    pub targets: Vec<Target>,
    /// Whether its plan changes nothing. It may still call a function that does.
    pub is_query: bool,
    /// How often its plan reads a table. More than once means a join or a subquery.
    pub scans: usize,
}

/// A table in which a statement updates or deletes rows.
pub struct Target {
    pub table: Table,
    /// Whether the statement's own count of rows is about this table.
    pub is_main: bool,
}

/// Plans `sql`, which contains the profile's SQL `written`, and records the grants that it needs.
/// Returns `None` after recording a fault.
pub fn inspect(
    written: &Sql,
    sql: &str,
    bind: fn(Statement) -> Statement,
    layout: &Layout,
    inspector: &mut Inspector,
) -> DbResult<Option<Reach>> {
    let written = written.in_one_line();
    let plan = match explain::top_step(inspector.conn, sql, bind)? {
        Ok(plan) => plan,
        Err(error) => {
            inspector.fault(
                format!("PostgreSQL refuses the profile's `{written}`: {}.", single_line(&error.to_string())),
                "Correct it, or grant what it needs: `rekey attach --grants` prints that when it runs as the tables' owner.",
            );
            return Ok(None);
        }
    };
    let mut reach = Reach { is_query: true, ..Reach::default() };
    for (depth, step) in steps(&plan, 0) {
        let Some(table) = explain::table_of(inspector.conn, step)? else { continue };
        // A role named `rekey` finds Rekey's own `users` and `sessions` before the app's.
        if table.schema.as_str() == own_schema() && table.schema != layout.table.schema {
            inspector.fault(
                format!(
                    "The profile's `{written}` uses {table}, which is Rekey's own table and \
                     not the app's."
                ),
                format!("Write $app_schema.{} there.", table.name.as_str()),
            );
            return Ok(None);
        }
        let actions = actions(step);
        for action in actions {
            inspector.record_use(&table, action)?;
        }
        let is_accounts = layout.is_stored_in(inspector.conn, &table)?;
        reach.is_query &= actions == ["SELECT"];
        if actions.iter().any(|action| ["UPDATE", "DELETE"].contains(action)) {
            let is_main = depth == 0 && actions.len() == 1;
            reach.targets.push(Target { table: table.clone(), is_main });
        }
        match actions {
            ["SELECT"] => reach.scans += 1,
            ["UPDATE"] if depth == 0 => {}
            _ if is_accounts => {
                inspector.fault(
                    format!("The profile's `{written}` could change more in {table} than the account's row."),
                    "Let it be a plain UPDATE there, or use a [[write]].",
                );
                return Ok(None);
            }
            ["DELETE"] => reach.emptied.push(table),
            _ => {}
        }
    }
    // A plan is made without the right to draw from a sequence, and only running it fails.
    let calls = plan.to_string();
    let sequences = calls.split("nextval('").skip(1).filter_map(|call| call.split_once('\''));
    for (name, _) in
        sequences.filter(|(_, rest)| rest.starts_with("::regclass")).unique_by(|(name, _)| *name)
    {
        inspector.require_sequence(&name.replace("\\\"", "\""))?;
    }
    Ok(Some(reach))
}

fn steps(step: &Value, depth: usize) -> Vec<(usize, &Value)> {
    let below = step["Plans"].as_array().into_iter().flatten();
    [(depth, step)].into_iter().chain(below.flat_map(|step| steps(step, depth + 1))).collect()
}

fn actions(step: &Value) -> &'static [&'static str] {
    match step["Operation"].as_str() {
        Some("Delete") => &["DELETE"],
        Some("Update") => &["UPDATE"],
        Some("Insert") if step["Conflict Resolution"] == "UPDATE" => {
            &["SELECT", "INSERT", "UPDATE"]
        }
        Some("Insert") => &["SELECT", "INSERT"],
        Some("Merge") => &["INSERT", "UPDATE", "DELETE"],
        _ => &["SELECT"],
    }
}
