//! Reads a whole file, and checks each account in it. It needs no database.

use std::collections::{HashMap, HashSet};
use std::io::{Read, Seek};

use anyhow::{Context, bail};
use itertools::Itertools;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::account::AccountReader;
use super::columns::{self, Choices, Columns, Field};
use super::file::{self, Record};
use super::hashes;
use super::report::{Report, SkipReason};
use super::row_error::RowError;
use super::shut_out::Survey;
use super::staging::{Staged, Staging};
use super::table::{self, RowKind, Table};
use super::times::{DateOrder, DateOrders};
use crate::accounts::standalone::ImportedPassword;
use crate::admin::table_file::{MAX_HEADING_ROWS, Row};
use crate::password::Hasher;
use crate::util::digest::short_digest;
use crate::util::files::Mebibytes;

pub const MAX_FILE: Mebibytes = Mebibytes(1024);
/// For how many sets of keys the columns of JSON objects are remembered.
const MAX_SHAPES: usize = 64;

pub struct Options {
    pub sheet: Option<String>,
    pub choices: Choices,
    pub date_order: Option<DateOrder>,
    pub drops_unreadable_hashes: bool,
    pub skips_rows_without_address: bool,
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

/// Reads the file once, or again where a later row has shown how to read an earlier one.
pub fn check(
    mut input: impl Read + Seek,
    options: &Options,
    hasher: &Hasher,
    zone: &TimeZone,
) -> anyhow::Result<Checked> {
    let (mut orders, mut superseded) = (DateOrders::new(options.date_order), HashSet::new());
    loop {
        let known = superseded.len();
        let mut checker = Checker {
            options,
            hasher,
            reader: AccountReader {
                zone,
                now: Timestamp::now(),
                orders: &mut orders,
                unread_times: 0,
            },
            survey: Survey::new(zone),
            missing: options.choices.required().collect(),
            checked: Checked {
                accounts: Staging::new().context("cannot create a temporary file")?,
                report: Report::default(),
            },
            addresses: HashMap::new(),
            ids: HashSet::new(),
            superseded: &mut superseded,
        };
        checker.read(&mut input)?;
        let checked = checker.finish()?;
        if checked.report.bad > 0 {
            return Ok(checked);
        } else if orders.has_misread()? {
            // A misread date may have made a row look shut out, or live.
            superseded.clear();
        } else if superseded.len() == known {
            return Ok(checked);
        }
    }
}

/// The digest of an address's key or of an id. The texts would take several times the memory.
type Key = [u8; 16];

struct Checker<'a> {
    options: &'a Options,
    hasher: &'a Hasher,
    reader: AccountReader<'a>,
    survey: Survey<'a>,
    /// The flags whose column has not been seen yet.
    missing: Vec<(String, &'a str)>,
    checked: Checked,
    /// The addresses so far, each with whether its row is shut out.
    addresses: HashMap<Key, bool>,
    ids: HashSet<Key>,
    /// The addresses whose live row comes after one that is shut out.
    superseded: &'a mut HashSet<Key>,
}

impl Checker<'_> {
    fn read(&mut self, input: &mut (impl Read + Seek)) -> anyhow::Result<()> {
        let (mut first_rows, mut table, mut shapes) = (Vec::new(), None, Vec::<Columns>::new());
        file::read(input, self.options.sheet.as_deref(), |record| match (record, &table) {
            (Record::TableRow(row), Some(table)) => self.take_table_row(table, row),
            (Record::TableRow(row), None) => {
                let has_heading_passed =
                    table::has_address(&row) || first_rows.len() >= MAX_HEADING_ROWS;
                first_rows.extend((!row.is_blank()).then_some(row));
                if has_heading_passed {
                    table = Some(self.start_table(std::mem::take(&mut first_rows))?);
                }
                Ok(())
            }
            (Record::JsonObject { keys, values }, _) => {
                // Columns without an address are chosen again, because this object may show which one holds it.
                let fits =
                    |columns: &&Columns| columns.headings == keys && columns.has(Field::Email);
                if let Some(columns) = shapes.iter().find(fits) {
                    return self.take(columns, &values);
                }
                let chosen = Columns::choose(keys, &self.options.choices);
                let mut columns = chosen.with_context(|| format!("line {}", values.line))?;
                if columns.unused.iter().any(|(index, _)| values.cell(*index).contains('@')) {
                    columns.guess_address(&self.options.choices, false);
                }
                self.note_columns(&columns);
                shapes.truncate(MAX_SHAPES);
                shapes.insert(0, columns);
                self.take(&shapes[0], &values)
            }
        })?;
        if !first_rows.is_empty() {
            self.start_table(first_rows)?;
        }
        Ok(())
    }

    fn finish(mut self) -> anyhow::Result<Checked> {
        self.require_named_columns()?;
        let report = &mut self.checked.report;
        report.unread_times = self.reader.unread_times;
        report
            .ignored_columns
            .retain(|heading| !report.columns.values().flatten().any(|used| used == heading));
        if report.bad == 0 {
            let addresses =
                report.columns.get(&Field::Email).context("the file holds no email address")?;
            // An object without an address of its own must not get that of its manager, say.
            let is_usual =
                |heading: &&String| !heading.contains('.') && Field::Email.is_usual(heading);
            let sources =
                addresses.iter().unique_by(|heading| (!is_usual(heading)).then_some(*heading));
            columns::require_one(
                Field::Email,
                sources.filter(|_| self.options.choices.of(Field::Email).is_none()),
            )?;
            self.survey.finish()?;
        }
        Ok(self.checked)
    }

    fn require_named_columns(&self) -> anyhow::Result<()> {
        match self.missing.first() {
            Some((flag, choice)) => bail!("{flag}: the file has no column {choice:?}"),
            None => Ok(()),
        }
    }

    fn start_table(&mut self, first_rows: Vec<Row>) -> anyhow::Result<Table> {
        let table = Table::find(&first_rows, &self.options.choices)?;
        self.note_columns(&table.columns);
        self.require_named_columns()?;
        first_rows.into_iter().try_for_each(|row| self.take_table_row(&table, row))?;
        Ok(table)
    }

    fn note_columns(&mut self, columns: &Columns) {
        let report = &mut self.checked.report;
        let ruled = columns.disabled_when.iter().map(|(index, _)| (Field::Disabled, *index));
        for (field, index) in columns.fields.iter().copied().chain(ruled) {
            report.use_column(field, &columns.headings[index]);
        }
        columns.headings.iter().for_each(|heading| report.ignore_column(heading));
        self.missing.retain(|(_, choice)| columns.find(choice).is_none());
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
        let read = self.read_account(columns, row);
        let Checked { accounts, report } = &mut self.checked;
        let staged = match read {
            Ok(staged) => staged,
            Err(RowError::EmptyAddress) if self.options.skips_rows_without_address => {
                report.skip_without_address(row.line);
                return Ok(());
            }
            Err(error) => {
                report.reject(row.line, error.to_string());
                return Ok(());
            }
        };
        self.survey.add(columns, row, staged.user.is_disabled);
        let (user, key) = (&staged.user, short_digest(&staged.user.email.key()));
        if user.is_disabled && self.superseded.contains(&key) {
            report.skip(row.line, staged.user.email, SkipReason::Superseded);
        } else if let Some(is_first_shut_out) = self.addresses.get(&key) {
            self.superseded.extend((*is_first_shut_out && !user.is_disabled).then_some(key));
            report.skip(row.line, staged.user.email, SkipReason::Repeated);
        } else if user
            .external_id
            .as_ref()
            .is_some_and(|id| !self.ids.insert(short_digest(id.as_str())))
        {
            report.reject(row.line, RowError::RepeatedId.to_string());
        } else {
            self.addresses.insert(key, user.is_disabled);
            accounts.push(staged).context("cannot write a temporary file")?;
        }
        Ok(())
    }

    fn read_account(&mut self, columns: &Columns, row: &Row) -> Result<Staged, RowError> {
        let mut user = self.reader.without_hash(columns, row)?;
        let password = match hashes::find(columns, &self.options.choices, row, self.hasher) {
            Err(RowError::UnreadableHash(_)) if self.options.drops_unreadable_hashes => {
                self.checked.report.drop_hash(row.line);
                Some(ImportedPassword::Removed)
            }
            found => found?.map(|(index, password)| {
                self.checked.report.use_column(Field::Hash, &columns.headings[index]);
                password
            }),
        };
        let has_lost_password = matches!(password, Some(ImportedPassword::Removed));
        user.hash = password.and_then(ImportedPassword::into_hash);
        Ok(Staged { line: row.line, user, has_lost_password })
    }
}
