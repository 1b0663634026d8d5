//! The state of one inspection: its connection, the settings, and the findings so far.

use std::fmt;

use super::catalog::Table;
use super::column::Column;
use super::inspection::Plan;
use super::inspection::{Inspection, Privilege};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::profile::Profile;
use crate::types::Finding;

pub struct Inspector<'a> {
    pub conn: &'a mut PgConnection,
    pub settings: &'a Settings,
    pub inspection: Inspection,
    pub(super) lacks_privileges: bool,
}

impl<'a> Inspector<'a> {
    pub fn new(conn: &'a mut PgConnection, settings: &'a Settings) -> Self {
        Self { conn, settings, inspection: Inspection::default(), lacks_privileges: false }
    }

    pub fn profile(&self) -> &'a Profile {
        &self.settings.profile
    }

    pub(super) fn plan(&mut self) -> &mut Plan {
        &mut self.inspection.plan
    }

    /// Returns the time zone assumed for `timestamp without time zone` columns.
    pub fn zone(&self) -> &'a str {
        if self.profile().times_in_utc { "UTC" } else { self.settings.zone_name() }
    }

    pub fn fault(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        push_new(&mut self.inspection.faults, Finding::new(problem, fix));
    }

    /// Records a fault that does no harm, and only keeps some accounts from resetting.
    pub fn partial_fault(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        let finding = Finding::new(problem, fix);
        push_new(&mut self.inspection.faults, finding.clone());
        self.inspection.partial_faults.push(finding);
    }

    pub fn warn(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        push_new(&mut self.inspection.warnings, Finding::new(problem, fix));
    }

    pub fn leave_alone(&mut self, what: impl fmt::Display, why: &str) {
        push_new(&mut self.inspection.plan.leaves_alone, format!("{what}: {why}"));
    }

    /// Runs `work` for an optional add-on. Its faults become warnings, and the result is then
    /// `None`.
    pub(super) fn for_add_on<T>(
        &mut self,
        name: &str,
        work: impl FnOnce(&mut Inspector) -> DbResult<T>,
    ) -> DbResult<Option<T>> {
        let mut apart = Inspector::new(self.conn, self.settings);
        let done = work(&mut apart)?;
        let Inspection { faults, warnings, indexes, plan, survivors, privileges, .. } =
            apart.inspection;
        privileges.into_iter().for_each(|need| self.record_need(need));
        if !faults.is_empty() {
            for Finding { problem, fix } in faults {
                self.warn(format!("A reset does nothing about {name}. {problem}"), fix);
            }
            push_new(&mut self.inspection.survivors, format!("a reset does nothing about {name}"));
            return Ok(None);
        }
        warnings.into_iter().for_each(|warning| push_new(&mut self.inspection.warnings, warning));
        indexes.into_iter().for_each(|index| push_new(&mut self.inspection.indexes, index));
        self.inspection.plan.revokes.extend(plan.revokes);
        self.inspection.plan.writes.extend(plan.writes);
        self.inspection.plan.leaves_alone.extend(plan.leaves_alone);
        self.inspection.survivors.extend(survivors);
        Ok(Some(done))
    }

    /// Records that the role needs a privilege on these columns, or on the whole table if none is
    /// given. Returns whether it has it.
    pub fn require(
        &mut self,
        table: &Table,
        action: &'static str,
        columns: &[&Column],
    ) -> DbResult<bool> {
        let mut has_all = self.sees_every_row(table)?;
        has_all &= self.demand(on_schema(table), table.schema_is_usable)?;
        let is_granted = table.allows(self.conn, action, columns)?;
        has_all &= self.demand(Privilege::new(action, table, columns), is_granted)?;
        self.lacks_privileges |= !has_all;
        Ok(has_all)
    }

    /// Records a privilege that a statement's plan uses. PostgreSQL has already checked it,
    /// possibly on a view.
    pub(super) fn record_use(&mut self, table: &Table, action: &'static str) -> DbResult<()> {
        self.record_need(on_schema(table));
        self.record_need(Privilege::new(action, table, &[]));
        self.sees_every_row(table).map(drop)
    }

    pub(super) fn require_sequence(&mut self, name: &str) -> DbResult<()> {
        let granted = statement("SELECT has_sequence_privilege($1, 'USAGE')")
            .text(name)
            .returning::<Bool>()
            .one(self.conn)?;
        self.demand(Privilege::new("USAGE", format!("SEQUENCE {name}"), &[]), granted).map(drop)
    }

    fn demand(&mut self, need: Privilege, granted: bool) -> DbResult<bool> {
        if !granted {
            let role = role(self.conn)?;
            self.fault(
                format!("Rekey's role lacks {} on {}.", need.action, need.object),
                format!("GRANT {need} TO {role};"),
            );
        }
        self.record_need(need);
        Ok(granted)
    }

    fn sees_every_row(&mut self, table: &Table) -> DbResult<bool> {
        if table.hides_rows {
            let role = role(self.conn)?;
            self.fault(
                format!("Row-level security on {table} can hide rows from Rekey's role."),
                format!(
                    "CREATE POLICY rekey ON {table} TO {role} USING (true); -- and exempt it from \
                    restrictive policies"
                ),
            );
        }
        Ok(!table.hides_rows)
    }

    /// Records that Rekey would like to read a column that it can do without. Returns whether it
    /// may.
    pub(super) fn may_read_optional(&mut self, table: &Table, column: &Column) -> DbResult<bool> {
        self.record_need(Privilege::new("SELECT", table, &[column]));
        Ok(table.schema_is_usable && table.allows(self.conn, "SELECT", &[column])?)
    }

    /// Adds the right to update a column to the printed grants, without requiring it.
    pub(super) fn suggest_update(&mut self, table: &Table, column: &Column) {
        self.record_need(Privilege::new("UPDATE", table, &[column]));
    }

    fn record_need(&mut self, need: Privilege) {
        let is_same =
            |known: &&mut Privilege| (known.action, &known.object) == (need.action, &need.object);
        match self.inspection.privileges.iter_mut().find(is_same) {
            // Without columns, it is on the whole table.
            Some(known) if known.columns.is_empty() || need.columns.is_empty() => {
                known.columns.clear()
            }
            Some(known) => {
                need.columns.into_iter().for_each(|column| push_new(&mut known.columns, column))
            }
            None => self.inspection.privileges.push(need),
        }
    }

    pub(super) fn lacks_index(&mut self, table: &Table, column: &Column, expression: &str) {
        let problem =
            format!("No index serves {table}.{column}, so Rekey has to read the whole table.");
        self.suggest_index(&problem, table, expression);
    }

    /// Warns of a problem that an index on `expression` would solve.
    pub fn suggest_index(&mut self, problem: &str, table: &Table, expression: &str) {
        if table.is_view {
            let fix =
                format!("{table} is a view. Index {expression} in the table that it comes from.");
            return self.warn(problem, fix);
        }
        let statement = format!("CREATE INDEX CONCURRENTLY ON {table} ({expression});");
        self.warn(problem, &statement);
        push_new(&mut self.inspection.indexes, statement);
    }
}

fn on_schema(table: &Table) -> Privilege {
    Privilege::new("USAGE", format!("SCHEMA {}", table.schema), &[])
}

fn role(conn: &mut PgConnection) -> DbResult<String> {
    statement("SELECT quote_ident(current_user)").returning::<Text>().one(conn)
}

fn push_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}
