//! What an import has found and done.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::columns::Field;
use crate::types::Address;

/// How many entries each list keeps. The counts go on beyond that.
const MAX_LISTED: usize = 10_000;

#[derive(Default, Serialize)]
pub struct Report {
    pub dry_run: bool,
    /// The headings from which each field was taken.
    pub columns: BTreeMap<Field, BTreeSet<String>>,
    pub ignored_columns: BTreeSet<String>,
    /// The lines that were taken for titles, comments or totals.
    pub ignored_lines: Vec<u64>,
    pub imported: u64,
    pub without_password: u64,
    pub disabled: u64,
    pub invited: u64,
    pub skipped: u64,
    pub skipped_rows: Vec<SkippedRow>,
    pub without_address: u64,
    pub without_address_lines: Vec<u64>,
    pub dropped_hashes: u64,
    pub dropped_hash_lines: Vec<u64>,
    /// The number of times of creation or verification that could not be read, or lie in the future.
    pub unread_times: u64,
    pub bad: u64,
    pub bad_rows: Vec<BadRow>,
    /// What `--update` has changed.
    pub updated: Updates,
}

#[derive(Default, Serialize)]
pub struct Updates {
    pub passwords: u64,
    pub addresses: u64,
    pub names: u64,
    pub disabled: u64,
    pub enabled: u64,
    /// The accounts that keep a password which was set in Rekey, although the file has a newer hash.
    pub kept_passwords: u64,
    pub unchanged: u64,
}

#[derive(Serialize)]
pub struct SkippedRow {
    pub line: u64,
    pub email: Address,
    pub reason: SkipReason,
}

#[derive(Clone, Copy, Serialize, strum::Display)]
#[serde(rename_all = "snake_case")]
pub enum SkipReason {
    #[strum(to_string = "has an account already")]
    AddressExists,
    #[strum(to_string = "has an id that an existing account was imported with")]
    IdExists,
    #[strum(to_string = "is on an earlier line too")]
    Repeated,
    #[strum(to_string = "is shut out on this line, and live on a later one")]
    Superseded,
}

#[derive(Serialize)]
pub struct BadRow {
    pub line: u64,
    pub problem: String,
}

impl Report {
    pub fn skip(&mut self, line: u64, email: Address, reason: SkipReason) {
        self.skipped += 1;
        list(&mut self.skipped_rows, SkippedRow { line, email, reason });
    }

    pub fn skip_without_address(&mut self, line: u64) {
        self.without_address += 1;
        list(&mut self.without_address_lines, line);
    }

    pub fn use_column(&mut self, field: Field, heading: &str) {
        let headings = self.columns.entry(field).or_default();
        if headings.len() < MAX_LISTED && !headings.contains(heading) {
            headings.insert(heading.to_owned());
        }
    }

    pub fn reject(&mut self, line: u64, problem: String) {
        self.bad += 1;
        list(&mut self.bad_rows, BadRow { line, problem });
    }

    pub fn drop_hash(&mut self, line: u64) {
        self.dropped_hashes += 1;
        list(&mut self.dropped_hash_lines, line);
    }

    pub fn ignore_line(&mut self, line: u64) {
        list(&mut self.ignored_lines, line);
    }

    pub fn ignore_column(&mut self, heading: &str) {
        if self.ignored_columns.len() < MAX_LISTED && !heading.is_empty() {
            self.ignored_columns.insert(heading.to_owned());
        }
    }
}

fn list<T>(entries: &mut Vec<T>, entry: T) {
    if entries.len() < MAX_LISTED {
        entries.push(entry);
    }
}
