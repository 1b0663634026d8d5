//! Why a row cannot be imported.

use super::columns::Field;
use crate::types::InvalidText;

/// What is wrong with a row. It names a column and never quotes it, because any cell may hold a password.
#[derive(Debug, thiserror::Error)]
pub enum RowError {
    #[error("this row has no email address. --skip-rows-without-address leaves such rows out")]
    EmptyAddress,
    #[error("this row has no email address")]
    NoAddress,
    #[error("this row has no valid email address")]
    InvalidAddress,
    #[error("the {0} {1}")]
    InvalidText(Field, InvalidText),
    #[error(
        "the column {0:?} holds neither yes or no, nor a time. Say which values disable an account with --disabled-when, or use --ignore-column"
    )]
    NotAFlag(String),
    #[error(
        "the column {0:?} holds a time that Rekey cannot read. Write it as 2024-12-31 23:59:59, or use --ignore-column"
    )]
    UnreadableTime(String),
    #[error(
        "this date has its day and month in another order than the column {0:?}, or than --date-order says"
    )]
    OtherOrder(String),
    #[error(
        "the column {0:?} holds no hash that Rekey can verify. \
         --drop-unreadable-hashes imports such accounts without a password"
    )]
    UnreadableHash(String),
    #[error(
        "the column {0:?} holds a hash that may not be the password's, or may need a salt. Name the right column with --hash-column, or say --hash-column off"
    )]
    DoubtfulHash(String),
    #[error("an earlier row has the same id, and another address")]
    RepeatedId,
    #[error(
        "a formula here has no saved value; open the workbook in a spreadsheet program and save it"
    )]
    Uncomputed,
}
