//! What is wrong, or could be better, about an app's tables. Collected while they are inspected.

use diesel::prelude::*;
use serde::Serialize;

use super::catalog::{Column, Table};
use crate::db::DbResult;

#[derive(Debug, Clone, Serialize)]
pub struct Finding {
    pub problem: String,
    pub fix: String,
}

#[derive(Default)]
pub struct Survey {
    /// Resets would fail, or leave someone signed in.
    pub faults: Vec<Finding>,
    pub warnings: Vec<Finding>,
}

impl Survey {
    pub(super) fn fault(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        self.faults.push(Finding { problem: problem.into(), fix: fix.into() });
    }

    pub(super) fn warn(&mut self, problem: impl Into<String>, fix: impl Into<String>) {
        self.warnings.push(Finding { problem: problem.into(), fix: fix.into() });
    }

    /// Returns whether the role has the privilege.
    pub(super) fn require(
        &mut self,
        conn: &mut PgConnection,
        table: &Table,
        privilege: &str,
        columns: &[&Column],
    ) -> DbResult<bool> {
        let Some(grant) = table.missing_grant(conn, privilege, columns)? else { return Ok(true) };
        self.fault(format!("Rekey's role lacks {privilege} on {table}."), grant);
        Ok(false)
    }

    pub(super) fn expect_index(
        &mut self,
        conn: &mut PgConnection,
        table: &Table,
        column: &Column,
        condition: &str,
    ) -> DbResult<()> {
        if !table.has_index_for(conn, column, condition)? {
            self.warn(
                format!("No index serves {table}.{column}, so Rekey has to read the whole table."),
                format!("CREATE INDEX CONCURRENTLY ON {table} ({column});"),
            );
        }
        Ok(())
    }
}
