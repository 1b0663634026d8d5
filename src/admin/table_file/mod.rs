//! Reads the rows of CSV files and workbooks, as people save them.

pub mod csv;
pub mod escape;
mod row;
pub mod workbook;

pub use row::{MAX_COLUMNS, MAX_HEADING_ROWS, MAX_LINE_BYTES, Row, is_about_mail, plain_heading};
