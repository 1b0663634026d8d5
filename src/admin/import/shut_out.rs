//! Watches the unused columns for signs that some accounts are shut out. Ignoring such a column would
//! let those people in again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use anyhow::ensure;
use itertools::Itertools;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use regex_lite::Regex;

use super::columns::Columns;
use super::times::DateOrders;
use super::values::{self, Flag};
use crate::admin::table_file::{MAX_COLUMNS, Row};
use crate::util::pattern::pattern;
use crate::util::text::words;

/// A column with more values than this holds free text, and no states.
const MAX_VALUES: usize = 50;
const MAX_VALUE_CHARS: usize = 40;
const SHOWN_VALUES: usize = 10;

/// Words that can only be about an account, whatever the heading above them says.
const SHUT_OUT_FOR_SURE: &str = "suspended|banned|locked|blocked|deleted|deactivated";
const SHUT_OUT: &str = "locked|lockout|suspen|delet|discard|disabled|deactiv|inactiv|banned|blocked|archived|removed|frozen|\
                        revoked|terminated|closed|trashed|purged|erased|anonymi|deprovision|gesperrt|gelöscht|deaktiv|inaktiv|\
                        bloque|bloqué|supprim|désactiv|elimina|desactiv|desativ|excluíd|banid|削除|停止|無効|凍結|محظور|معطل";
/// The next three count only where nothing but `FILLERS` stands beside them.
const SHUT_OUT_ALONE: &str = "lock|ban|block|disable|del|archive|spam|expired";
const LET_IN: &str = "active|activated|enabled?|approved|allow(ed)?|can(log|sign)in|aktiv|actif|activo|ativo|habilitado|有効";
const STATUS: &str = "status|state|standing|statut|estado|状態";
const FILLERS: &str = "is|has|was|account|acct|user|member|login|signin|access|flag|flg|at|on|date|time|until|expires|by|\
                       reason|code|id|yn|fields|profile|attributes|app|metadata";
/// Subjects other than the account, as in `two_factor_enabled`, `last_active_at` and `lock_version`.
const OTHER_SUBJECTS: &str = "last|factor|mfa|otp|totp|2fa|newsletter|notif|marketing|emails|sms|push|subscri|plan|billing|order|\
                              payment|comment|session|version|token|count|attempt|unlock|clock|disclos|lockout ?enabled";

/// What a heading suggests.
#[derive(Clone, Copy, PartialEq)]
enum Hint {
    ShutsOut,
    LetsIn,
    Status,
    OtherSubject,
    None,
}

/// What a value says under a heading such as `locked` or `enabled`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Reading {
    Empty,
    Off,
    On,
    Text,
}

pub struct Survey<'a> {
    zone: &'a TimeZone,
    columns: BTreeMap<String, Column>,
}

struct Column {
    hint: Hint,
    counts: BTreeMap<String, u64>,
    /// How many cells have a value that `counts` has no room for.
    uncounted: u64,
    readings: BTreeSet<Reading>,
    /// Whether `--disabled-when` has matched any of its cells.
    is_explained: bool,
}

impl<'a> Survey<'a> {
    pub fn new(zone: &'a TimeZone) -> Self {
        Self { zone, columns: BTreeMap::new() }
    }

    /// Counts a row's cells, unless its account is disabled anyway.
    pub fn add(&mut self, columns: &Columns, row: &Row, is_disabled: bool) {
        for &(index, _) in &columns.unused {
            let heading = &columns.headings[index];
            if !self.columns.contains_key(heading) && self.columns.len() < MAX_COLUMNS {
                self.columns.insert(heading.clone(), Column::under(heading));
            }
            let Some(column) = self.columns.get_mut(heading) else { continue };
            column.is_explained |= columns.rules_met_by(row).contains(&index);
            if !is_disabled {
                column.add(heading, row.cell(index), self.zone);
            }
        }
    }

    /// Fails if any column may say who is shut out.
    pub fn finish(&self) -> anyhow::Result<()> {
        let mut doubtful =
            self.columns.iter().filter(|(_, column)| column.is_doubtful()).peekable();
        ensure!(
            doubtful.peek().is_none(),
            "{}\nSay how to read it: --disabled-when COLUMN=VALUE for each value that shuts an account out, \
             --disabled-column COLUMN if any value does, or --active-column COLUMN if \"no\" does. \
             Otherwise say --ignore-column COLUMN",
            doubtful
                .take(SHOWN_VALUES)
                .map(|(heading, column)| format!(
                    "the column {heading:?} may say who is shut out. It holds {}.",
                    column.values()
                ))
                .join("\n")
        );
        Ok(())
    }
}

impl Column {
    fn under(heading: &str) -> Self {
        Self {
            hint: hint(heading),
            counts: BTreeMap::new(),
            uncounted: 0,
            readings: BTreeSet::new(),
            is_explained: false,
        }
    }

    fn add(&mut self, heading: &str, cell: &str, zone: &TimeZone) {
        let shown = cell.char_indices().nth(MAX_VALUE_CHARS).map_or(cell, |(end, _)| &cell[..end]);
        let has_room = self.counts.len() < MAX_VALUES;
        match self.counts.get_mut(shown) {
            Some(count) => return *count += 1,
            None if has_room => _ = self.counts.insert(shown.to_owned(), 1),
            None => self.uncounted += 1,
        }
        if matches!(self.hint, Hint::ShutsOut | Hint::LetsIn) {
            self.readings.insert(reading(heading, cell, zone));
        }
    }

    fn is_doubtful(&self) -> bool {
        static PATTERNS: LazyLock<[Regex; 3]> = LazyLock::new(|| {
            [
                format!("^({SHUT_OUT_FOR_SURE})$"),
                format!("(^| )({SHUT_OUT})\\S{{0,4}}( |$)"),
                format!("^({LET_IN})$"),
            ]
            .map(pattern)
        });
        let [for_sure, shut_out, let_in] = &*PATTERNS;
        let filled = self.counts.keys().filter(|value| !value.is_empty() && !value.contains('@'));
        let is_state_like = self.uncounted == 0 || self.hint == Hint::Status;
        let states =
            Vec::from_iter(filled.filter(|_| is_state_like).map(|value| words(value).join(" ")));
        let names_it = |pattern: &Regex| {
            states.iter().any(|state| state.split(' ').count() <= 3 && pattern.is_match(state))
        };
        let is_active_or_else =
            names_it(let_in) && !states.iter().all(|state| let_in.is_match(state));
        let is_code = |state: &String| {
            state.len() == 1 || state.parse::<u8>().is_ok() || values::word(state).is_some()
        };
        let has = |reading| self.readings.contains(&reading);
        match self.hint {
            Hint::OtherSubject => names_it(for_sure),
            _ if names_it(shut_out) => true,
            _ if self.is_explained => false,
            _ if is_active_or_else => true,
            Hint::ShutsOut => has(Reading::On) || has(Reading::Text),
            Hint::LetsIn => has(Reading::Off) || (has(Reading::Empty) && has(Reading::On)),
            Hint::Status => {
                self.counts.keys().filter(|value| !value.is_empty()).count() > 1
                    && states.iter().all(is_code)
                    && !states.is_empty()
            }
            Hint::None => false,
        }
    }

    /// Lists the commonest values, each with its count.
    fn values(&self) -> String {
        let sorted =
            self.counts.iter().sorted_by_key(|(_, count)| std::cmp::Reverse(**count)).collect_vec();
        let (shown, rest) = sorted.split_at(sorted.len().min(SHOWN_VALUES));
        let others = self.uncounted + rest.iter().map(|(_, count)| **count).sum::<u64>();
        let shown = shown.iter().map(|(value, count)| format!("{value:?} ({count})"));
        shown.chain((others > 0).then(|| format!("other values ({others})"))).join(", ")
    }
}

fn hint(heading: &str) -> Hint {
    static PATTERNS: LazyLock<[Regex; 5]> = LazyLock::new(|| {
        let alone = |words| format!("^({FILLERS})*({words})({FILLERS})*$");
        let shut_out = format!("{SHUT_OUT}|{}", alone(SHUT_OUT_ALONE));
        let negated = format!("(non|not)({SHUT_OUT})");
        [format!("(^| )({OTHER_SUBJECTS})"), negated, shut_out, alone(LET_IN), alone(STATUS)]
            .map(pattern)
    });
    let [other_subject, negated, shut_out, let_in, status] = &*PATTERNS;
    let words = words(heading);
    let joined = words.concat();
    match () {
        () if other_subject.is_match(&words.join(" ")) => Hint::OtherSubject,
        () if negated.is_match(&joined) => Hint::LetsIn,
        () if shut_out.is_match(&joined) => Hint::ShutsOut,
        () if let_in.is_match(&joined) || words.iter().any(|word| word == "active") => Hint::LetsIn,
        () if status.is_match(&joined) => Hint::Status,
        () => Hint::None,
    }
}

fn reading(heading: &str, cell: &str, zone: &TimeZone) -> Reading {
    let has_ended =
        || super::times::read(cell, zone).iter().flatten().all(|end| *end < Timestamp::now());
    match values::flag(heading, cell, zone, &mut DateOrders::new(None)) {
        Ok(Some(Flag::Empty)) => Reading::Empty,
        Ok(Some(Flag::No)) => Reading::Off,
        Ok(Some(Flag::At(_))) if values::is_an_end(heading) && has_ended() => Reading::Off,
        Ok(Some(_)) => Reading::On,
        Ok(None) | Err(_) => Reading::Text,
    }
}
