//! Turns one row into an account.

use std::cell::Cell;

use itertools::Itertools;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::columns::{Choices, Columns, Field};
use super::values::{self, Flag};
use crate::accounts::standalone::NewUser;
use crate::admin::table_file::{Row, plain_heading};
use crate::admin::users;
use crate::password::{Hasher, Scheme};
use crate::types::{Address, ExternalId, InvalidText, PasswordHash};
use crate::util::text::trim_pasted;

/// What is wrong with a row. It names a column and never quotes it, because any cell may hold a password.
#[derive(Debug, thiserror::Error)]
pub enum RowError {
    #[error("this row has no email address")]
    NoAddress,
    #[error("this row has no valid email address")]
    InvalidAddress,
    #[error("the {0} {1}")]
    InvalidText(Field, InvalidText),
    #[error("the column {0:?} holds neither yes or no, nor a time")]
    NotAFlag(String),
    #[error(
        "the column {0:?} holds no hash that Rekey can verify. \
         --drop-unreadable-hashes imports such accounts without a password"
    )]
    UnreadableHash(String),
    #[error(
        "the column {0:?} holds a password hash. Name it with --hash-column, or say --hash-column off"
    )]
    OverlookedHash(String),
    #[error("an earlier row has the same id, and another address")]
    RepeatedId,
    #[error(
        "a formula here has no saved value; open the workbook in a spreadsheet program and save it"
    )]
    Uncomputed,
}

pub struct AccountReader<'a> {
    pub hasher: &'a Hasher,
    pub zone: &'a TimeZone,
    pub now: Timestamp,
    pub choices: &'a Choices,
    pub unread_times: Cell<u64>,
}

impl AccountReader<'_> {
    pub fn without_hash(&self, columns: &Columns, row: &Row) -> Result<NewUser, RowError> {
        if columns.fields.iter().any(|(_, index)| row.uncomputed.contains(index)) {
            return Err(RowError::Uncomputed);
        }
        let text = |field| columns.of(field).next().map_or("", |index| cell(row, index));
        let email = match trim_pasted(text(Field::Email)) {
            typed if !typed.contains(['@', '＠']) => return Err(RowError::NoAddress),
            typed => Address::typed(typed).map_err(|_| RowError::InvalidAddress)?,
        };
        let name = match text(Field::Name) {
            "" => [Field::FirstName, Field::LastName]
                .map(text)
                .iter()
                .filter(|part| !part.is_empty())
                .join(" "),
            whole => whole.to_owned(),
        };
        let id = Some(text(Field::Id))
            .filter(|id| !id.is_empty())
            .map(|id| ExternalId::try_from(id.to_owned()));
        let verified =
            columns.of(Field::Verified).next().map(|index| self.flag(columns, row, index));
        Ok(NewUser {
            email,
            name: name.try_into().map_err(|problem| RowError::InvalidText(Field::Name, problem))?,
            hash: None,
            external_id: id
                .transpose()
                .map_err(|problem| RowError::InvalidText(Field::Id, problem))?,
            verified_at: match verified.transpose()? {
                Some(Flag::At(time)) => Some(time),
                Some(Flag::Yes | Flag::SomeTime) => Some(self.now),
                Some(Flag::No | Flag::Empty) | None => None,
            },
            created_at: match self.read_flag(text(Field::Created)) {
                Some(Flag::At(time)) => Some(time),
                _ => None,
            },
            is_disabled: self.is_disabled(columns, row)?,
        })
    }

    /// Returns the row's hash, or `None` if the account has no password.
    pub fn hash(&self, columns: &Columns, row: &Row) -> Result<Option<PasswordHash>, RowError> {
        let Some(index) = columns.of(Field::Hash).next() else {
            // Otherwise an unusual heading would silently cost everyone their password.
            let is_hash =
                |index: &usize| Scheme::of(&PasswordHash::new(cell(row, *index))).is_some();
            let overlooked = columns
                .unused()
                .find(is_hash)
                .filter(|_| !self.choices.0.contains_key(&Field::Hash));
            return overlooked.map_or(Ok(None), |index| {
                Err(RowError::OverlookedHash(columns.headings[index].clone()))
            });
        };
        let text = trim_pasted(cell(row, index));
        if PasswordHash::is_placeholder(text) {
            return Ok(None);
        }
        let hash = PasswordHash::new(text);
        if users::can_store(self.hasher, &hash) {
            Ok(Some(hash))
        } else {
            Err(RowError::UnreadableHash(columns.headings[index].clone()))
        }
    }

    fn is_disabled(&self, columns: &Columns, row: &Row) -> Result<bool, RowError> {
        let mut is_disabled = false;
        for index in columns.of(Field::Disabled) {
            let expires = || plain_heading(&columns.headings[index]).ends_with("until");
            is_disabled |= match self.flag(columns, row, index)? {
                Flag::Empty | Flag::No => false,
                Flag::At(end) if expires() => end > self.now,
                Flag::At(_) | Flag::SomeTime | Flag::Yes => true,
            };
        }
        for index in columns.of(Field::Active) {
            is_disabled |= match self.flag(columns, row, index)? {
                // An empty cell may mean either.
                Flag::Empty => return Err(RowError::NotAFlag(columns.headings[index].clone())),
                flag => flag == Flag::No,
            };
        }
        Ok(is_disabled)
    }

    fn flag(&self, columns: &Columns, row: &Row, index: usize) -> Result<Flag, RowError> {
        self.read_flag(cell(row, index))
            .ok_or_else(|| RowError::NotAFlag(columns.headings[index].clone()))
    }

    fn read_flag(&self, text: &str) -> Option<Flag> {
        let flag = values::flag(trim_pasted(text), self.zone);
        self.unread_times.update(|count| count + u64::from(flag == Some(Flag::SomeTime)));
        flag
    }
}

/// Returns a cell's text. Spreadsheets leave out the empty cells at the end of a row.
fn cell(row: &Row, index: usize) -> &str {
    row.cells.get(index).map_or("", String::as_str)
}
