//! What an inspection of the app's tables finds: faults, advice, and what a reset will do there.

use std::fmt;

use serde::Serialize;

use super::catalog::Table;
use super::column::Column;
use crate::db::prelude::*;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Finding {
    pub problem: String,
    pub fix: String,
}

impl Finding {
    pub fn new(problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { problem: problem.into(), fix: fix.into() }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} Fix: {}", self.problem, self.fix)
    }
}

pub fn refusal(faults: &[Finding]) -> anyhow::Error {
    let faults = faults.iter().map(|fault| format!("{}\n  Fix: {}", fault.problem, fault.fix));
    anyhow::anyhow!(Vec::from_iter(faults).join("\n"))
}

#[derive(Default)]
pub struct Survey {
    /// Resets would fail, lock someone out, or leave someone signed in.
    pub faults: Vec<Finding>,
    /// Those of the faults that harm nothing, and only keep some accounts from resetting.
    obstacles: Vec<Finding>,
    pub warnings: Vec<Finding>,
    pub plan: Plan,
    /// All that Rekey's role needs.
    pub privileges: Vec<Privilege>,
    pub(super) lacks_privileges: bool,
}

/// Displays as in a `GRANT`.
pub struct Privilege {
    action: &'static str,
    object: String,
    columns: Vec<String>,
}

impl fmt::Display for Privilege {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.columns.as_slice() {
            [] => write!(f, "{} ON {}", self.action, self.object),
            columns => write!(f, "{} ({}) ON {}", self.action, columns.join(", "), self.object),
        }
    }
}

/// In plain words.
#[derive(Default, Serialize)]
pub struct Plan {
    pub refuses: Vec<String>,
    pub writes: Vec<String>,
    pub revokes: Vec<String>,
    /// What a reader might expect among those, each with the reason.
    pub leaves_alone: Vec<String>,
}

impl Survey {
    pub fn fault(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        push_new(&mut self.faults, Finding::new(problem, fix));
    }

    pub fn obstacle(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        let finding = Finding::new(problem, fix);
        push_new(&mut self.faults, finding.clone());
        self.obstacles.push(finding);
    }

    /// For a Rekey that serves already, and would otherwise turn everyone away for the sake of some.
    pub fn tolerate_obstacles(&mut self) {
        self.faults.retain(|fault| !self.obstacles.contains(fault));
        self.warnings.append(&mut self.obstacles);
    }

    pub fn warn(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        push_new(&mut self.warnings, Finding::new(problem, fix));
    }

    pub fn leave_alone(&mut self, what: impl fmt::Display, why: &str) {
        push_new(&mut self.plan.leaves_alone, format!("{what}: {why}"));
    }

    /// Returns whether the role has the privilege: on these columns, or without any on the table.
    pub fn require(
        &mut self,
        conn: &mut PgConnection,
        table: &Table,
        action: &'static str,
        columns: &[&Column],
    ) -> DbResult<bool> {
        let mut on_table = Privilege { action, object: table.to_string(), columns: Vec::new() };
        columns.iter().for_each(|column| push_new(&mut on_table.columns, column.name.to_string()));
        let on_schema = Privilege {
            action: "USAGE",
            object: format!("SCHEMA {}", table.schema),
            columns: Vec::new(),
        };
        let mut has_all = true;
        if table.hides_rows {
            has_all = false;
            self.fault(
                format!("Row-level security on {table} can hide rows from Rekey's role."),
                format!(
                    "CREATE POLICY rekey ON {table} TO {} USING (true); -- and exempt it from \
                    restrictive policies",
                    role(conn)?
                ),
            );
        }
        for (need, granted) in
            [(on_schema, table.schema_is_usable), (on_table, table.allows(conn, action, columns)?)]
        {
            if !granted {
                has_all = false;
                self.fault(
                    format!("Rekey's role lacks {} on {}.", need.action, need.object),
                    format!("GRANT {need} TO {};", role(conn)?),
                );
            }
            self.note(need);
        }
        self.lacks_privileges |= !has_all;
        Ok(has_all)
    }

    /// For a column that Rekey can do without. Returns whether the role may read it.
    pub(super) fn wish_to_read(
        &mut self,
        conn: &mut PgConnection,
        table: &Table,
        column: &Column,
    ) -> DbResult<bool> {
        let columns = vec![column.name.to_string()];
        self.note(Privilege { action: "SELECT", object: table.to_string(), columns });
        Ok(table.schema_is_usable && table.allows(conn, "SELECT", &[column])?)
    }

    fn note(&mut self, need: Privilege) {
        let is_same =
            |known: &&mut Privilege| (known.action, &known.object) == (need.action, &need.object);
        match self.privileges.iter_mut().find(is_same) {
            Some(known) => {
                need.columns.into_iter().for_each(|column| push_new(&mut known.columns, column))
            }
            None => self.privileges.push(need),
        }
    }

    pub(super) fn lacks_index(&mut self, table: &Table, column: &Column, expression: &str) {
        self.warn(
            format!("No index serves {table}.{column}, so Rekey has to read the whole table."),
            format!("CREATE INDEX CONCURRENTLY ON {table} ({expression});"),
        );
    }
}

fn role(conn: &mut PgConnection) -> DbResult<String> {
    statement("SELECT quote_ident(current_user)").returning::<Text>().one(conn)
}

fn push_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}
