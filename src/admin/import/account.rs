//! Turns one row into an account.

use itertools::Itertools;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::columns::{Columns, Field};
use super::row_error::RowError;
use super::times::{DateOrders, OtherOrder};
use super::values::{self, Flag};
use crate::accounts::standalone::{NewUser, Origin};
use crate::admin::table_file::Row;
use crate::types::{Address, ExternalId};
use crate::util::text::trim_pasted;

pub struct AccountReader<'a> {
    pub zone: &'a TimeZone,
    pub now: Timestamp,
    pub orders: &'a mut DateOrders,
    /// How many times of creation or verification could not be read, or lie in the future.
    pub unread_times: u64,
}

impl AccountReader<'_> {
    pub fn without_hash(&mut self, columns: &Columns, row: &Row) -> Result<NewUser, RowError> {
        let mut read = columns
            .fields
            .iter()
            .map(|(_, index)| index)
            .chain(columns.disabled_when.iter().map(|(index, _)| index));
        if read.any(|index| row.uncomputed.contains(index)) {
            return Err(RowError::Uncomputed);
        }
        let text = |field| {
            columns
                .of(field)
                .map(|index| row.cell(index))
                .find(|text| !text.is_empty())
                .unwrap_or_default()
        };
        let email = match trim_pasted(text(Field::Email)) {
            "" => return Err(RowError::EmptyAddress),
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
        let [verified, created] = [Field::Verified, Field::Created].map(|field| {
            columns.of(field).next().map_or(Ok(Flag::Empty), |index| self.flag(columns, row, index))
        });
        Ok(NewUser {
            email,
            name: name.try_into().map_err(|problem| RowError::InvalidText(Field::Name, problem))?,
            hash: None,
            external_id: id
                .transpose()
                .map_err(|problem| RowError::InvalidText(Field::Id, problem))?,
            verified_at: self.past_time(verified?),
            created_at: match created {
                Err(RowError::NotAFlag(_)) => self.past_time(Flag::SomeTime),
                created => self.past_time(created?),
            },
            is_disabled: self.is_disabled(columns, row)?,
            origin: Origin::Imported,
        })
    }

    /// Returns when something happened. The present stands in for a time that is unknown or impossible.
    fn past_time(&mut self, flag: Flag) -> Option<Timestamp> {
        match flag {
            Flag::Empty | Flag::No => return None,
            // A day's grace, for a file in another time zone.
            Flag::At(time) if time.duration_since(self.now).as_hours() < 24 => return Some(time),
            Flag::At(_) | Flag::SomeTime => self.unread_times += 1,
            Flag::Yes => {}
        }
        Some(self.now)
    }

    fn is_disabled(&mut self, columns: &Columns, row: &Row) -> Result<bool, RowError> {
        let mut is_disabled = columns.rules_met_by(row).next().is_some();
        for &(field, index) in columns
            .fields
            .iter()
            .filter(|(field, _)| matches!(field, Field::Disabled | Field::Active))
        {
            let heading = &columns.headings[index];
            let is_set = match self.flag(columns, row, index)? {
                // An empty cell may mean either.
                Flag::Empty if field == Field::Active => {
                    return Err(RowError::NotAFlag(heading.clone()));
                }
                Flag::Empty | Flag::No => false,
                Flag::At(end) if values::is_an_end(heading) => end > self.now,
                Flag::SomeTime if values::is_an_end(heading) => {
                    return Err(RowError::UnreadableTime(heading.clone()));
                }
                Flag::At(_) | Flag::SomeTime | Flag::Yes => true,
            };
            is_disabled |= is_set == (field == Field::Disabled);
        }
        Ok(is_disabled)
    }

    fn flag(&mut self, columns: &Columns, row: &Row, index: usize) -> Result<Flag, RowError> {
        let heading = &columns.headings[index];
        values::flag(heading, trim_pasted(row.cell(index)), self.zone, self.orders)
            .map_err(|OtherOrder| RowError::OtherOrder(heading.clone()))?
            .ok_or_else(|| RowError::NotAFlag(heading.clone()))
    }
}
