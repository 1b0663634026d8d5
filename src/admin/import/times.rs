//! Reads times as databases, services and spreadsheets write them.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use anyhow::bail;
use jiff::civil::{self, Date};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};
use regex_lite::Regex;

use crate::util::pattern::pattern;

const MONTHS: &str =
    "january february march april may june july august september october november december";
const OTHER_WORDS: &str =
    "monday tuesday wednesday thursday friday saturday sunday t at of st nd rd th";
/// The day from which spreadsheets count.
const SERIAL_ZERO: Date = civil::date(1899, 12, 30);
/// The serial numbers from the year 1970 to the year 9999.
const SERIAL_DAYS: std::ops::Range<f64> = 25_569.0..2_958_466.0;

/// The time of day, with AM or PM, an offset, and a zone's name in brackets.
static CLOCK: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt)?\s*(?:([+-]\d\d):?(\d\d)?)?( \(.*\))?",
    )
});

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum DateOrder {
    #[value(alias = "dmy")]
    DayFirst,
    #[value(alias = "mdy")]
    MonthFirst,
}

/// What a text means in each `DateOrder`. The two differ only for a date such as `01/02/2024`.
pub type Readings = [Option<Timestamp>; 2];

/// Reads a time. One without an offset is in `zone`.
pub fn read(text: &str, zone: &TimeZone) -> Readings {
    let certain = (text.parse().ok())
        .or_else(|| from_number(text, zone))
        .or_else(|| Some(in_zone(text.parse().ok()?, zone)));
    match certain {
        Some(_) => [certain; 2],
        None => [DateOrder::DayFirst, DateOrder::MonthFirst]
            .map(|order| from_words(&text.to_lowercase(), zone, order)),
    }
}

/// Reads a spreadsheet's serial number, or a Unix time in seconds, milliseconds or microseconds.
fn from_number(text: &str, zone: &TimeZone) -> Option<Timestamp> {
    let number: f64 = text.replace(',', ".").parse().ok()?;
    if SERIAL_DAYS.contains(&number) {
        let since = SignedDuration::from_secs((number * 86_400.0).round() as i64);
        return Some(in_zone(SERIAL_ZERO.at(0, 0, 0, 0).checked_add(since).ok()?, zone));
    }
    let seconds = [1.0, 1e3, 1e6]
        .map(|unit| number / unit)
        .into_iter()
        .find(|seconds| (1e8..1e10).contains(seconds));
    Timestamp::from_second(seconds? as i64).ok()
}

fn from_words(text: &str, zone: &TimeZone, order: DateOrder) -> Option<Timestamp> {
    let Some(clock) = CLOCK.captures(text) else {
        return Some(in_zone(date(text, order)?.into(), zone));
    };
    let number =
        |group| clock.get(group).and_then(|digits| digits.as_str().parse::<i8>().ok()).unwrap_or(0);
    let hour = match clock.get(4).map(|half| half.as_str()) {
        Some("a") => number(1) % 12,
        Some(_) => number(1) % 12 + 12,
        None => number(1),
    };
    let day = date(&text.replace(&clock[0], " "), order)?;
    let time = day.to_datetime(civil::Time::new(hour, number(2), number(3), 0).ok()?);
    if clock.get(5).or(clock.get(6)).is_none() {
        return Some(in_zone(time, zone));
    }
    let minutes =
        i32::from(number(6)) * 60 + i32::from(number(7)) * if number(6) < 0 { -1 } else { 1 };
    Some(in_zone(time, &Offset::from_seconds(minutes * 60).ok()?.to_time_zone()))
}

/// Reads three numbers, or two and an English month. Any unknown word, such as a zone's name, makes it fail.
fn date(text: &str, order: DateOrder) -> Option<Date> {
    let abbreviates =
        |word: &str, whole: &str| whole == word || (word.len() >= 3 && whole.starts_with(word));
    let mut named_month = None;
    for word in text.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty()) {
        match MONTHS.split(' ').position(|month| abbreviates(word, month)) {
            Some(index) => named_month = Some(index as i8 + 1),
            None => _ = OTHER_WORDS.split(' ').find(|other| abbreviates(word, other))?,
        }
    }
    let numbers = Vec::from_iter(
        text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()),
    );
    let (year, month, day) = match (named_month, &numbers[..], order) {
        (Some(month), &[year, day], _) if year.len() == 4 => (year, month, day),
        (Some(month), &[day, year], _) => (year, month, day),
        (None, &[year, month, day], _) if year.len() == 4 => (year, month.parse().ok()?, day),
        // `19-03-25` may well have its year first.
        (None, &[_, _, year], _) if year.len() == 2 && text.contains('-') => return None,
        (None, &[day, month, year], DateOrder::DayFirst)
        | (None, &[month, day, year], DateOrder::MonthFirst) => (year, month.parse().ok()?, day),
        _ => return None,
    };
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        // As in POSIX.
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    Date::new(year, month, day.parse().ok()?).ok()
}

/// The last day of the year 9999, which stands for "never", is just beyond what a `Timestamp` holds.
fn in_zone(time: civil::DateTime, zone: &TimeZone) -> Timestamp {
    zone.to_timestamp(time).unwrap_or(Timestamp::MAX)
}

/// Decides for each column whether its dates have the day or the month first.
pub struct DateOrders {
    given: Option<DateOrder>,
    shown: BTreeMap<String, DateOrder>,
    /// The columns in which the day was taken to come first, before any date had shown the order.
    guessed: Vec<String>,
}

/// A date that is valid only in the other order than its column's.
pub struct OtherOrder;

impl DateOrders {
    pub fn new(given: Option<DateOrder>) -> Self {
        Self { given, shown: BTreeMap::new(), guessed: Vec::new() }
    }

    /// Picks the reading in the column's order. Returns `None` if the text is no time in either.
    pub fn pick(
        &mut self,
        heading: &str,
        readings: Readings,
    ) -> Result<Option<Timestamp>, OtherOrder> {
        let [day_first, month_first] = readings;
        if day_first == month_first {
            return Ok(day_first);
        }
        if let Some(order) = self.given.or(self.shown.get(heading).copied()) {
            return readings[order as usize].map(Some).ok_or(OtherOrder);
        }
        match readings {
            [_, None] => _ = self.shown.insert(heading.to_owned(), DateOrder::DayFirst),
            [None, _] => _ = self.shown.insert(heading.to_owned(), DateOrder::MonthFirst),
            _ if self.guessed.iter().any(|guessed| guessed == heading) => {}
            _ => self.guessed.push(heading.to_owned()),
        }
        Ok(day_first.or(month_first))
    }

    /// Returns whether a guess has proved wrong, so that the file has to be read again. Fails if a
    /// column has not shown its order.
    pub fn has_misread(&mut self) -> anyhow::Result<bool> {
        let mut has_misread = false;
        for heading in std::mem::take(&mut self.guessed) {
            let Some(order) = self.shown.get(&heading) else {
                bail!(
                    "the dates in the column {heading:?} may have the day or the month first. \
                     Say which with --date-order day-first or --date-order month-first"
                );
            };
            has_misread |= *order == DateOrder::MonthFirst;
        }
        Ok(has_misread)
    }
}
