//! Picks one address out of each row of a table, always from the same column.

use std::collections::HashSet;

use super::{AddressList, ListError, Skipped, mailbox};
use crate::admin::table_file::{MAX_HEADING_ROWS, Row, is_about_mail, plain_heading};
use crate::types::Address;
use crate::util::text::single_line;

#[derive(Default)]
pub struct Picker<'a> {
    wanted: Option<&'a str>,
    heading: Vec<Row>,
    column: Option<AddressColumn>,
    /// The line of the first totals row below the addresses.
    footer: Option<u64>,
    /// The line of the first row with a formula that has no saved value.
    uncomputed: Option<u64>,
    list: AddressList,
    seen: HashSet<Address>,
    rows: usize,
    error: Option<ListError>,
}

#[derive(Clone, Copy)]
enum AddressColumn {
    Named(usize),
    /// The column in which the first row has its address.
    Found(usize),
}

impl<'a> Picker<'a> {
    pub fn new(wanted: Option<&'a str>) -> Self {
        Self { wanted, ..Self::default() }
    }

    pub fn add(&mut self, row: Row) {
        let row = row.trimmed();
        if self.error.is_some() || row.is_blank() {
            return;
        }
        let has_uncomputed = !row.uncomputed.is_empty();
        self.uncomputed = self.uncomputed.or(has_uncomputed.then_some(row.line));
        if !row.is_comment() {
            self.error = self.take(row).err();
        } else if row.may_hold_an_address() {
            self.skip(&row, "a comment");
        }
    }

    pub fn finish(self) -> Result<AddressList, ListError> {
        match self.error {
            Some(error) => Err(error),
            None if self.list.addresses.is_empty() => {
                Err(self.uncomputed.map_or(ListError::Empty, ListError::Uncomputed))
            }
            None => Ok(self.list),
        }
    }

    fn take(&mut self, row: Row) -> Result<(), ListError> {
        let holders =
            Vec::from_iter((0..row.cells.len()).filter(|index| row.cells[*index].contains('@')));
        let column = match (self.column, holders.first()) {
            (Some(column), _) => column,
            (None, Some(first)) => *self.column.insert(self.choose_column(*first)?),
            (None, None) => {
                if self.heading.len() <= MAX_HEADING_ROWS {
                    // An ordinary header needs no mention.
                    if !row.cells.iter().any(|cell| self.is_wanted(&plain_heading(cell))) {
                        self.skip(&row, "a heading or a total");
                    }
                    self.heading.push(row);
                }
                return Ok(());
            }
        };
        if self.heading.last().is_some_and(|heading| heading.cells == row.cells) {
            return Ok(());
        }
        if holders.is_empty() && self.sums_up(&row)? {
            self.footer.get_or_insert(row.line);
            self.skip(&row, "a heading or a total");
            return Ok(());
        }
        let (AddressColumn::Named(usual) | AddressColumn::Found(usual)) = column;
        if row.uncomputed.contains(&usual) {
            return Err(ListError::Uncomputed(row.line));
        }
        if let Some(line) = self.footer {
            return Err(ListError::NoAddress(line));
        }
        let index = match (column, holders.as_slice()) {
            (AddressColumn::Named(index), _) => index,
            (AddressColumn::Found(_), []) => return Err(ListError::NoAddress(row.line)),
            (AddressColumn::Found(index), [only]) if index == *only => index,
            (AddressColumn::Found(_), [_]) => return Err(ListError::AnotherColumn(row.line)),
            (AddressColumn::Found(_), _) => return Err(ListError::SeveralAddresses(row.line)),
        };
        let address = mailbox(row.cell(index), row.line)?;
        self.rows += 1;
        if self.seen.insert(address.clone()) {
            self.list.addresses.push(address);
        }
        Ok(())
    }

    /// Returns whether this is the heading that `--column` names, or else a usual one for addresses.
    fn is_wanted(&self, heading: &str) -> bool {
        let is_usual = ["email", "emailaddress", "mail"].contains(&heading);
        self.wanted.map_or(is_usual, |wanted| heading == plain_heading(wanted))
    }

    fn choose_column(&self, first_with_address: usize) -> Result<AddressColumn, ListError> {
        if let Some(last) = self.heading.get(MAX_HEADING_ROWS) {
            return Err(ListError::NoAddress(last.line));
        }
        let headed = |row: &Row, fits: &dyn Fn(&str) -> bool| {
            Vec::from_iter(
                (0..row.cells.len()).filter(|index| fits(&plain_heading(&row.cells[*index]))),
            )
        };
        for row in self.heading.iter().rev() {
            match headed(row, &|name| self.is_wanted(name))[..] {
                // Under a lone heading, a second address in a row is a mistake, and no other column.
                [index] if row.cells.len() == 1 => return Ok(AddressColumn::Found(index)),
                [index] => return Ok(AddressColumn::Named(index)),
                _ => {}
            }
        }
        if let Some(name) = self.wanted {
            return Err(ListError::NoSuchColumn(name.to_owned()));
        }
        match self
            .heading
            .last()
            .filter(|row| row.cells.len() > 1)
            .map(|row| (row.line, headed(row, &is_about_mail)))
        {
            Some((line, columns)) if columns.len() > 1 => Err(ListError::SeveralColumns(line)),
            Some((_, columns)) => {
                Ok(AddressColumn::Found(columns.first().copied().unwrap_or(first_with_address)))
            }
            None => Ok(AddressColumn::Found(first_with_address)),
        }
    }

    /// Returns whether this is a totals row or psql's `(2 rows)`. Fails if that count shows that
    /// rows are missing.
    fn sums_up(&self, row: &Row) -> Result<bool, ListError> {
        match row.row_count() {
            Some(count) if count != self.rows => {
                Err(ListError::Incomplete { line: row.line, promised: count, found: self.rows })
            }
            Some(_) => Ok(true),
            None => Ok(row.is_total()),
        }
    }

    fn skip(&mut self, row: &Row, taken_for: &'static str) {
        let letters = row.cells.iter().flat_map(|cell| cell.chars().chain([' ']));
        let formula =
            if row.uncomputed.is_empty() { "" } else { "(a formula with no saved value)" };
        let text = single_line(&(String::from_iter(letters.take(200)) + formula));
        self.list.skipped.push(Skipped { line: row.line, taken_for, text });
    }
}
