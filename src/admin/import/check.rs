//! Reads a whole file, and checks each account in it. It needs no database.

use std::collections::HashSet;
use std::io::Read;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use sha2::{Digest, Sha256};

use super::account::{AccountReader, RowError};
use super::columns::{Choices, Columns};
use super::file::{self, Record};
use super::report::{Report, SkipReason};
use super::staging::Staging;
use super::table::{self, MAX_HEADING_ROWS, RowKind, Table};
use crate::admin::table_file::Row;
use crate::password::Hasher;
use crate::util::files::Mebibytes;

pub const MAX_FILE: Mebibytes = Mebibytes(1024);

pub struct Options {
    pub sheet: Option<String>,
    pub choices: Choices,
    pub drops_unreadable_hashes: bool,
}

/// A file's accounts, which are ready to be stored unless the report has bad rows.
pub struct Checked {
    pub(super) accounts: Staging,
    pub report: Report,
}

impl Checked {
    pub fn count(&self) -> u64 {
        self.accounts.count
    }
}

pub fn check(
    input: impl Read,
    options: &Options,
    hasher: &Hasher,
    zone: &TimeZone,
) -> anyhow::Result<Checked> {
    let accounts = Staging::new().context("cannot create a temporary file")?;
    let mut checker = Checker {
        options,
        reader: AccountReader {
            hasher,
            zone,
            now: Timestamp::now(),
            choices: &options.choices,
            unread_times: Default::default(),
        },
        checked: Checked { accounts, report: Report::default() },
        addresses: HashSet::new(),
        ids: HashSet::new(),
    };
    let (mut first_rows, mut table, mut json_columns) = (Vec::new(), None, None::<Columns>);
    file::read(input, options.sheet.as_deref(), |record| match (record, &table) {
        (Record::TableRow(row), Some(table)) => checker.take_table_row(table, row),
        (Record::TableRow(row), None) => {
            let has_heading_passed =
                table::has_address(&row) || first_rows.len() >= MAX_HEADING_ROWS;
            first_rows.extend((!row.is_blank()).then_some(row));
            if has_heading_passed {
                table = Some(checker.start_table(std::mem::take(&mut first_rows))?);
            }
            Ok(())
        }
        (Record::JsonObject { keys, values }, _) => {
            let columns = match json_columns.take().filter(|columns| columns.headings == keys) {
                Some(same) => same,
                None => {
                    let chosen = Columns::choose(keys, &options.choices);
                    checker.note_columns(chosen.with_context(|| format!("line {}", values.line))?)
                }
            };
            checker.take(json_columns.insert(columns), &values)
        }
    })?;
    if !first_rows.is_empty() {
        checker.start_table(first_rows)?;
    }

    let report = &mut checker.checked.report;
    report.unread_times = checker.reader.unread_times.get();
    ensure!(!report.columns.is_empty() || report.bad > 0, "the file holds no email address");
    Columns::require_named(&options.choices, |field| report.columns.contains_key(&field))?;
    report
        .ignored_columns
        .retain(|heading| !report.columns.values().flatten().any(|used| used == heading));
    Ok(checker.checked)
}

struct Checker<'a> {
    options: &'a Options,
    reader: AccountReader<'a>,
    checked: Checked,
    /// Digests of the address keys and the ids so far. The texts would take several times the memory.
    addresses: HashSet<[u8; 16]>,
    ids: HashSet<[u8; 16]>,
}

impl Checker<'_> {
    fn start_table(&mut self, first_rows: Vec<Row>) -> anyhow::Result<Table> {
        let mut table = Table::find(&first_rows, &self.options.choices)?;
        Columns::require_named(&self.options.choices, |field| table.columns.has(field))?;
        table.columns = self.note_columns(table.columns);
        first_rows.into_iter().try_for_each(|row| self.take_table_row(&table, row))?;
        Ok(table)
    }

    fn note_columns(&mut self, columns: Columns) -> Columns {
        let report = &mut self.checked.report;
        for (field, index) in &columns.fields {
            report.columns.entry(*field).or_default().insert(columns.headings[*index].clone());
        }
        columns.unused().for_each(|index| report.ignore_column(&columns.headings[index]));
        columns
    }

    fn take_table_row(&mut self, table: &Table, mut row: Row) -> anyhow::Result<()> {
        match table.kind_of(&row) {
            RowKind::Layout => {}
            RowKind::Note => self.checked.report.ignore_line(row.line),
            RowKind::Data => match table.check_shape(&row) {
                Ok(()) => self.take(&table.columns, table.clean(&mut row))?,
                Err(problem) => self.checked.report.reject(row.line, problem),
            },
        }
        Ok(())
    }

    fn take(&mut self, columns: &Columns, row: &Row) -> anyhow::Result<()> {
        let Checked { accounts, report } = &mut self.checked;
        let read = self.reader.without_hash(columns, row).and_then(|mut user| {
            match self.reader.hash(columns, row) {
                Err(RowError::UnreadableHash(_)) if self.options.drops_unreadable_hashes => {
                    report.drop_hash(row.line)
                }
                hash => user.hash = hash?,
            }
            Ok(user)
        });
        match read {
            Err(error) => report.reject(row.line, error.to_string()),
            Ok(user) if !self.addresses.insert(digest(&user.email.key())) => {
                report.skip(row.line, user.email, SkipReason::Repeated)
            }
            Ok(user)
                if user
                    .external_id
                    .as_ref()
                    .is_some_and(|id| !self.ids.insert(digest(id.as_str()))) =>
            {
                report.reject(row.line, RowError::RepeatedId.to_string())
            }
            Ok(user) => accounts.push(row.line, user).context("cannot write a temporary file")?,
        }
        Ok(())
    }
}

fn digest(text: &str) -> [u8; 16] {
    let whole = Sha256::digest(text);
    std::array::from_fn(|index| whole[index])
}
