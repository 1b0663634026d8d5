//! Marks a CSV cell as text with a leading apostrophe, as spreadsheets do, and removes that mark again.

use std::borrow::Cow;

use crate::util::text::trim_pasted;

/// Marks a text that a spreadsheet would run as a formula, or that an import would trim, drop, or take for
/// rows that an unclosed quote has swallowed.
pub fn escape(text: &str) -> Cow<'_, str> {
    if needs_escape(text) { format!("'{text}").into() } else { text.into() }
}

/// Returns the exact text of a cell that [`escape`] has marked. `'t Hooft` is not marked.
pub fn unescape(cell: &str) -> Option<&str> {
    cell.strip_prefix('\'').filter(|text| needs_escape(text))
}

/// Returns whether a cell is how databases export NULL.
pub fn is_null(cell: &str) -> bool {
    ["\\N", "NULL", "null"].contains(&cell)
}

/// Returns the digits of a whole number that a data tool has written as `12.0`.
pub fn whole_number(cell: &str) -> Option<&str> {
    cell.strip_suffix(".0").filter(|digits| digits.parse::<u64>().is_ok())
}

fn needs_escape(text: &str) -> bool {
    text.starts_with(['=', '+', '-', '@', '\'', '＝', '＋', '－', '＠'])
        || trim_pasted(text) != text
        || is_null(text)
        || text.lines().skip(1).any(|line| line.contains('@'))
        || whole_number(text).is_some()
}
