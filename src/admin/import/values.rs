//! Reads the flags and times that say whether an account is verified, active or disabled.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::times::{self, DateOrders, OtherOrder};
use crate::admin::table_file::plain_heading;
use crate::types::FIRST_REAL_DATE;

/// Databases' words, and those that spreadsheets write in the languages of Rekey's pages.
const YES: &[&str] = &[
    "true",
    "t",
    "yes",
    "y",
    "on",
    "x",
    "1",
    "1.0",
    "infinity",
    "wahr",
    "ja",
    "vrai",
    "oui",
    "verdadero",
    "verdadeiro",
    "sí",
    "sim",
];
const NO: &[&str] =
    &["false", "f", "no", "n", "off", "0", "0.0", "falsch", "nein", "faux", "non", "falso", "não"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flag {
    Empty,
    No,
    Yes,
    /// A time that cannot be read for certain, such as one with the abbreviation of a zone.
    SomeTime,
    At(Timestamp),
}

/// Reads yes, no or an empty cell.
pub fn word(cell: &str) -> Option<Flag> {
    let word = cell.to_lowercase();
    let is_among = |words: &[&str]| words.contains(&word.as_str());
    match () {
        // MySQL's `0000-00-00` is no valid date.
        () if cell.is_empty() || cell.starts_with("0000-00-00") => Some(Flag::Empty),
        () if is_among(YES) => Some(Flag::Yes),
        () => is_among(NO).then_some(Flag::No),
    }
}

/// Reads a flag or a time in the column with this heading. Returns `None` for any other text.
pub fn flag(
    heading: &str,
    cell: &str,
    zone: &TimeZone,
    orders: &mut DateOrders,
) -> Result<Option<Flag>, OtherOrder> {
    if let Some(flag) = word(cell) {
        return Ok(Some(flag));
    }
    Ok(match orders.pick(heading, times::read(cell, zone))? {
        Some(time) if TimeZone::UTC.to_datetime(time).date() < FIRST_REAL_DATE => Some(Flag::Empty),
        Some(time) => Some(Flag::At(time)),
        None => {
            let numbers = Vec::from_iter(
                cell.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()),
            );
            (numbers.len() >= 3 || numbers.iter().any(|digits| digits.len() >= 4))
                .then_some(Flag::SomeTime)
        }
    })
}

/// Returns whether a cell has the value that a flag names, in any letter case or any word for yes or no.
pub fn are_same(cell: &str, named: &str) -> bool {
    cell.trim().to_lowercase() == named.to_lowercase()
        || word(named).is_some_and(|named| word(cell) == Some(named))
}

/// Returns whether a column's time says when something ends, as in `banned_until`, and not when it began.
pub fn is_an_end(heading: &str) -> bool {
    let heading = plain_heading(heading);
    ["until", "expires", "expiry", "lockoutend", "endsat", "enddate"]
        .iter()
        .any(|word| heading.contains(word))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::admin::import::times::DateOrder;

    fn flag(cell: &str, zone: &TimeZone) -> Option<Flag> {
        super::flag("", cell, zone, &mut DateOrders::new(None)).ok().unwrap()
    }

    #[test]
    fn flags_and_times_are_read_as_services_export_them() {
        let paris = TimeZone::get("Europe/Paris").unwrap();
        let at = Some(Flag::At("2024-01-02T03:04:05Z".parse().unwrap()));
        for (cell, expected) in [
            ("2024-01-02 03:04:05+00", at),
            ("2024-01-02T03:04:05.000000Z", at),
            ("2024-01-02 04:04:05", at),
            ("2024/1/2 4:04:05", at),
            ("2024.01.02 04:04:05", at),
            ("2024-01-02 03:04:05 UTC", at),
            ("2024-01-02 05:04:05 +0200", at),
            ("2024/01/02", Some(Flag::At("2024-01-01T23:00:00Z".parse().unwrap()))),
            ("2024/01/02 4:04:05 AM", at),
            ("2 January 2024 04:04:05", at),
            ("Jan 2nd, 2024 at 4:04:05 a.m.", at),
            ("02-Jan-24 04:04:05", at),
            ("Tue, 02 Jan 2024 03:04:05 GMT", at),
            ("Mon Jan 01 2024 23:34:05 GMT-0330 (Newfoundland Standard Time)", at),
            ("2024年1月2日 4:04:05", at),
            ("45293.16950231", at),
            ("1704164645", at),
            ("1704164645000", at),
            ("9999-12-31T23:59:59Z", Some(Flag::At(Timestamp::MAX))),
            ("2024-01-02 04:04:05 CST", Some(Flag::SomeTime)),
            ("2 janvier 2024", Some(Flag::SomeTime)),
            ("24-01-02", Some(Flag::SomeTime)),
            ("WAHR", Some(Flag::Yes)),
            ("f", Some(Flag::No)),
            ("0000-00-00 00:00:00", Some(Flag::Empty)),
            ("0001-01-01T00:00:00Z", Some(Flag::Empty)),
            ("1970-01-01 01:00:00", Some(Flag::Empty)),
            ("pending", None),
            ("2", None),
        ] {
            assert_eq!(flag(cell, &paris), expected, "{cell}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_time_comes_back_from_its_text(second in 86_400..4_000_000_000i64) {
            let time = Timestamp::from_second(second).unwrap();
            prop_assert_eq!(flag(&format!("{time:.6}"), &TimeZone::UTC), Some(Flag::At(time)));
            for (pattern, order) in [
                ("%d/%m/%Y %T", DateOrder::DayFirst),
                ("%-d.%-m.%Y, %T", DateOrder::DayFirst),
                ("%-m/%-d/%Y %-I:%M:%S %p", DateOrder::MonthFirst),
                ("%A, %B %-d, %Y %T %z", DateOrder::DayFirst),
            ] {
                let text = time.strftime(pattern).to_string();
                let read = super::flag("", &text, &TimeZone::UTC, &mut DateOrders::new(Some(order)));
                prop_assert_eq!(read.ok(), Some(Some(Flag::At(time))), "{}", text);
            }
        }
    }
}
