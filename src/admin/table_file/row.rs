//! One row of a table, and the kinds of rows that hold no data.

use crate::util::text::trim_pasted;

pub const MAX_LINE_BYTES: usize = 1 << 20;
/// As many as a spreadsheet has.
pub const MAX_COLUMNS: usize = 1 << 14;
/// The most rows that may stand above the first address.
pub const MAX_HEADING_ROWS: usize = 100;
const TOTALS: [&str; 10] =
    ["total", "totals", "grand", "sum", "count", "gesamt", "summe", "totale", "totaal", "合計"];

pub struct Row {
    pub line: u64,
    pub cells: Vec<String>,
    /// The cells that hold a formula without a saved value. That could be anything, including an address.
    pub uncomputed: Vec<usize>,
}

impl Row {
    pub fn new(line: u64, cells: Vec<String>) -> Self {
        Self { line, cells, uncomputed: Vec::new() }
    }

    /// Returns a cell's text. Spreadsheets leave out the empty cells at the end of a row.
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", String::as_str)
    }

    /// Trims each cell, and drops the empty cells at the end.
    pub fn trimmed(mut self) -> Self {
        for cell in &mut self.cells {
            let trimmed = trim_pasted(cell);
            if trimmed.len() < cell.len() {
                *cell = trimmed.to_owned();
            }
        }
        while self.cells.pop_if(|cell| cell.is_empty()).is_some() {}
        self
    }

    /// Returns whether the row is empty, or a rule such as psql's `---+---`.
    pub fn is_blank(&self) -> bool {
        self.uncomputed.is_empty()
            && self.cells.iter().all(|cell| trim_pasted(cell).chars().all(|c| "-+=:".contains(c)))
    }

    pub fn is_comment(&self) -> bool {
        self.cells.first().is_some_and(|cell| cell.starts_with("# "))
    }

    pub fn may_hold_an_address(&self) -> bool {
        let has_at_sign = |cell: &String| cell.contains('@') || cell.contains('＠');
        !self.uncomputed.is_empty() || self.cells.iter().any(has_at_sign)
    }

    /// Returns whether the row begins like a spreadsheet's totals.
    pub fn is_total(&self) -> bool {
        let first = self.first_text().to_lowercase();
        first.split([' ', ':']).next().is_some_and(|word| TOTALS.contains(&word))
    }

    /// Returns the count in psql's `(2 rows)`, if this is that row.
    pub fn row_count(&self) -> Option<usize> {
        self.first_text().strip_prefix('(')?.strip_suffix(')')?.split(' ').next()?.parse().ok()
    }

    fn first_text(&self) -> &str {
        self.cells
            .iter()
            .map(|cell| trim_pasted(cell))
            .find(|text| !text.is_empty())
            .unwrap_or_default()
    }
}

/// Reduces a heading to lowercase letters and digits, so that `E-Mail` equals `email`.
pub fn plain_heading(heading: &str) -> String {
    heading.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// Returns whether a plain heading mentions mail.
pub fn is_about_mail(heading: &str) -> bool {
    ["mail", "correo", "courriel", "メール"].iter().any(|word| heading.contains(word))
}
