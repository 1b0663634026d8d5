//! Finds the heading of a table, and tells its data from titles, comments and totals.

use anyhow::{bail, ensure};

use super::columns::{Choices, Columns, Field};
use crate::admin::table_file::escape::{is_null, unescape, whole_number};
use crate::admin::table_file::{Row, is_about_mail, plain_heading};
use crate::types::Address;
use crate::util::text::trim_pasted;

pub enum RowKind {
    Data,
    /// A title, comment or total, which the report mentions.
    Note,
    /// An empty row, or the heading.
    Layout,
}

pub struct Table {
    pub columns: Columns,
    heading_line: u64,
}

impl Table {
    /// Finds the heading among the first rows. The last of them is the first with an address, if any has one.
    pub fn find(rows: &[Row], choices: &Choices) -> anyhow::Result<Self> {
        let above = Vec::from_iter(
            rows.iter()
                .take_while(|row| !has_address(row))
                .filter(|row| !row.is_comment() && !row.may_hold_an_address()),
        );
        let by_number =
            choices.of(Field::Email).is_some_and(|choice| choice.parse::<usize>().is_ok());
        for row in above.iter().rev() {
            let columns = Columns::choose(headings_of(row), choices)?;
            if columns.has(Field::Email) && (!by_number || row.cells.len() > 1) {
                return Ok(Self { columns, heading_line: row.line });
            }
        }
        let first = rows.iter().find(|row| has_address(row));
        let mentions_mail =
            |row: &&&Row| row.cells.iter().any(|cell| is_about_mail(&plain_heading(cell)));
        let (headings, heading_line) =
            match (above.iter().rfind(mentions_mail).or(above.last()), first) {
                (Some(row), _) if !by_number => (headings_of(row), row.line),
                (_, Some(first)) => {
                    ((1..=first.cells.len()).map(|number| number.to_string()).collect(), 0)
                }
                (_, None) => bail!("the file holds no email address"),
            };
        let mut columns = Columns::choose(headings, choices)?;
        columns.guess_address(
            choices,
            columns.headings.len() == 1 && first.is_some_and(|row| row.cells.len() == 1),
        );
        if !columns.has(Field::Email) && choices.of(Field::Email).is_none() {
            ensure!(first.is_some(), "the file holds no email address");
            bail!(
                "no heading says which column holds the addresses. Give its heading or its number with \
                 --email-column. Without headings, number the other columns too, as in --hash-column 3"
            );
        }
        Ok(Self { columns, heading_line })
    }

    pub fn kind_of(&self, row: &Row) -> RowKind {
        let is_heading = || headings_of(row) == self.columns.headings;
        let is_note = row.line < self.heading_line || row.is_total() || row.row_count().is_some();
        match () {
            () if row.is_comment() => RowKind::Note,
            () if row.may_hold_an_address() && row.line > self.heading_line => RowKind::Data,
            () if row.is_blank() => RowKind::Layout,
            () if is_heading() => RowKind::Layout,
            () if is_note => RowKind::Note,
            () => RowKind::Data,
        }
    }

    /// Removes from a row's cells the padding, the marks for text and the words for NULL.
    pub fn clean<'a>(&self, row: &'a mut Row) -> &'a Row {
        let [email, id] = [Field::Email, Field::Id].map(|field| self.columns.of(field).next());
        // A name may begin with an apostrophe. One before the address shows that every text is marked.
        let is_marked = email.is_some_and(|index| trim_pasted(row.cell(index)).starts_with('\''));
        for (index, cell) in row.cells.iter_mut().enumerate() {
            let text = match (unescape(cell), trim_pasted(cell)) {
                (Some(exact), _) => exact,
                (None, text) if is_null(text) => "",
                (None, text) if is_marked && let Some(unmarked) = text.strip_prefix('\'') => {
                    unmarked
                }
                (None, text) if id == Some(index) => whole_number(text).unwrap_or(text),
                (None, text) => text,
            };
            if text.len() < cell.len() {
                *cell = text.to_owned();
            }
        }
        row
    }

    /// Fails if the row's cells do not line up with the heading.
    pub fn check_shape(&self, row: &Row) -> Result<(), String> {
        let width = self.columns.headings.len();
        let looks_like_a_row = |line: &str| {
            line.contains('@') && line.matches([',', ';', '\t', '|']).count() + 1 >= width
        };
        let mut unmarked = row.cells.iter().filter(|cell| unescape(cell).is_none());
        if unmarked.any(|cell| cell.lines().skip(1).any(looks_like_a_row)) {
            return Err("a quote opens here and is never closed".to_owned());
        }
        if row.cells.iter().skip(width).any(|cell| !trim_pasted(cell).is_empty()) {
            return Err(
                "this row has more cells than the heading; put quotes around a value with a comma"
                    .to_owned(),
            );
        }
        Ok(())
    }
}

pub fn has_address(row: &Row) -> bool {
    !row.is_comment() && row.cells.iter().any(|cell| Address::typed(trim_pasted(cell)).is_ok())
}

fn headings_of(row: &Row) -> Vec<String> {
    row.cells.iter().map(|cell| trim_pasted(cell).to_owned()).collect()
}
