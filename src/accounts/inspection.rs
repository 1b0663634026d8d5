//! The result of inspecting the app's tables: faults, warnings, and what a reset will do there.

use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use super::column::Column;
use crate::types::Finding;

pub fn faults_to_error(faults: &[Finding]) -> anyhow::Error {
    let mut faults = faults.iter().map(|fault| format!("{}\n  Fix: {}", fault.problem, fault.fix));
    anyhow::anyhow!(faults.join("\n"))
}

#[derive(Default)]
pub struct Inspection {
    /// Problems that would make resets fail, lock someone out, or leave someone signed in.
    pub faults: Vec<Finding>,
    /// The faults that do no harm, and only keep some accounts from resetting.
    pub(super) partial_faults: Vec<Finding>,
    pub warnings: Vec<Finding>,
    /// The fixes among the warnings that are statements to create an index.
    pub indexes: Vec<String>,
    pub plan: Plan,
    /// The credentials that are known to survive a reset, each described in a clause.
    pub(super) survivors: Vec<String>,
    /// Every privilege that Rekey's role needs.
    pub privileges: Vec<Privilege>,
}

/// A privilege on a table or its columns. It displays as in a `GRANT`.
pub struct Privilege {
    pub(super) action: &'static str,
    pub(super) object: String,
    pub(super) columns: Vec<String>,
}

impl Privilege {
    pub(super) fn new(action: &'static str, object: impl ToString, columns: &[&Column]) -> Self {
        let columns = columns.iter().map(|column| column.name.to_string()).unique().collect();
        Self { action, object: object.to_string(), columns }
    }
}

impl fmt::Display for Privilege {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.columns.as_slice() {
            [] => write!(f, "{} ON {}", self.action, self.object),
            columns => write!(f, "{} ({}) ON {}", self.action, columns.join(", "), self.object),
        }
    }
}

/// What a reset will do, in plain words for `rekey attach`.
#[derive(Default, Serialize)]
pub struct Plan {
    pub refuses: Vec<String>,
    pub writes: Vec<String>,
    pub revokes: Vec<String>,
    /// What a reader might expect a reset to change, each with the reason why it does not.
    pub leaves_alone: Vec<String>,
}

impl Inspection {
    /// Turns the harmless faults into warnings. A running server would otherwise refuse every
    /// account because of a few.
    pub fn tolerate_partial_faults(&mut self) {
        self.faults.retain(|fault| !self.partial_faults.contains(fault));
        self.warnings.append(&mut self.partial_faults);
    }
}
