//! Reads the flags and times that say whether an account is verified, active or disabled.

use itertools::Itertools;
use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};

use crate::types::FIRST_REAL_DATE;

/// Databases' words, and those that spreadsheets write in the languages of Rekey's pages.
const YES: &str = "true t yes y on x 1 1.0 wahr ja vrai oui verdadero verdadeiro sí sim";
const NO: &str = "false f no n off 0 0.0 falsch nein faux non falso não";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flag {
    Empty,
    No,
    Yes,
    /// A time that cannot be read for certain, such as one that may have the day or the month first.
    SomeTime,
    At(Timestamp),
}

/// Reads a flag or a time. A time without an offset is in `zone`.
pub fn flag(cell: &str, zone: &TimeZone) -> Option<Flag> {
    let word = cell.to_lowercase();
    let numbers = Vec::from_iter(
        cell.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()),
    );
    let is_time = numbers.len() >= 3 || numbers.iter().any(|digits| digits.len() >= 4);
    // By its text, because MySQL's `0000-00-00` is no valid date.
    let is_zero_time =
        to_iso_8601(cell).is_some_and(|iso| is_time && iso < FIRST_REAL_DATE.to_string());
    Some(match () {
        () if cell.is_empty() || is_zero_time => Flag::Empty,
        () if is_time => time(cell, zone).map_or(Flag::SomeTime, Flag::At),
        () if YES.split(' ').any(|yes| yes == word) => Flag::Yes,
        () if NO.split(' ').any(|no| no == word) => Flag::No,
        () => return None,
    })
}

fn time(cell: &str, zone: &TimeZone) -> Option<Timestamp> {
    let iso = to_iso_8601(cell)?;
    iso.parse().ok().or_else(|| zone.to_timestamp(iso.parse::<civil::DateTime>().ok()?).ok())
}

/// Rewrites a time that begins with its year, such as `2024/1/2 3:04 +0100`, as ISO 8601.
fn to_iso_8601(cell: &str) -> Option<String> {
    let (date, time) = cell.split_once([' ', 'T', 't']).unwrap_or((cell, "00:00"));
    let (year, month, day) = date.split(['-', '/', '.']).collect_tuple()?;
    let time = time.replace(" UTC", "Z").replace(' ', "");
    let padding = if time.find(':') == Some(1) { "0" } else { "" };
    (year.len() == 4).then(|| format!("{year}-{month:0>2}-{day:0>2}T{padding}{time}"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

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
            ("2024/01/02 4:04:05 PM", Some(Flag::SomeTime)),
            ("2024-01-02 04:04:05 CST", Some(Flag::SomeTime)),
            ("01/02/24", Some(Flag::SomeTime)),
            ("1704164645", Some(Flag::SomeTime)),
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
        }
    }
}
