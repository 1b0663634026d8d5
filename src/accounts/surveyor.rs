//! Carries what every step of an inspection needs, and notes what each finds.

use std::fmt;

use super::catalog::Table;
use super::column::Column;
use super::survey::{Finding, Privilege, Survey};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::profile::Profile;

pub struct Surveyor<'a> {
    pub conn: &'a mut PgConnection,
    pub settings: &'a Settings,
    pub survey: Survey,
    pub(super) lacks_privileges: bool,
}

impl<'a> Surveyor<'a> {
    pub fn new(conn: &'a mut PgConnection, settings: &'a Settings) -> Self {
        Self { conn, settings, survey: Survey::default(), lacks_privileges: false }
    }

    pub fn profile(&self) -> &'a Profile {
        &self.settings.profile
    }

    /// That of the app's times which have none.
    pub fn zone(&self) -> &'a str {
        self.settings.zone_name()
    }

    pub fn fault(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        push_new(&mut self.survey.faults, Finding::new(problem, fix));
    }

    pub fn obstacle(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        let finding = Finding::new(problem, fix);
        push_new(&mut self.survey.faults, finding.clone());
        self.survey.obstacles.push(finding);
    }

    pub fn warn(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        push_new(&mut self.survey.warnings, Finding::new(problem, fix));
    }

    pub fn leave_alone(&mut self, what: impl fmt::Display, why: &str) {
        push_new(&mut self.survey.plan.leaves_alone, format!("{what}: {why}"));
    }

    /// Returns whether the role has the privilege: on these columns, or without any on the table.
    pub fn require(
        &mut self,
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
            let role = role(self.conn)?;
            has_all = false;
            self.fault(
                format!("Row-level security on {table} can hide rows from Rekey's role."),
                format!(
                    "CREATE POLICY rekey ON {table} TO {role} USING (true); -- and exempt it from \
                    restrictive policies"
                ),
            );
        }
        for (need, granted) in [
            (on_schema, table.schema_is_usable),
            (on_table, table.allows(self.conn, action, columns)?),
        ] {
            if !granted {
                let role = role(self.conn)?;
                has_all = false;
                self.fault(
                    format!("Rekey's role lacks {} on {}.", need.action, need.object),
                    format!("GRANT {need} TO {role};"),
                );
            }
            self.note(need);
        }
        self.lacks_privileges |= !has_all;
        Ok(has_all)
    }

    /// For a column that Rekey can do without. Returns whether the role may read it.
    pub(super) fn wish_to_read(&mut self, table: &Table, column: &Column) -> DbResult<bool> {
        let columns = vec![column.name.to_string()];
        self.note(Privilege { action: "SELECT", object: table.to_string(), columns });
        Ok(table.schema_is_usable && table.allows(self.conn, "SELECT", &[column])?)
    }

    fn note(&mut self, need: Privilege) {
        let is_same =
            |known: &&mut Privilege| (known.action, &known.object) == (need.action, &need.object);
        match self.survey.privileges.iter_mut().find(is_same) {
            Some(known) => {
                need.columns.into_iter().for_each(|column| push_new(&mut known.columns, column))
            }
            None => self.survey.privileges.push(need),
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
