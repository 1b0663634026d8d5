//! Who may not reset.

use super::column::{Column, text_meets};
use super::layout::{CORRECT_THE_PROFILE, Layout};
use super::surveyor::Surveyor;
use crate::profile::{Bar, BarRule, Condition};
use crate::types::Identifier;

/// Why this account may not reset. Only operators learn it.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Barred {
    pub reason: Bar,
    pub because: String,
}

#[derive(Default)]
pub struct Bars {
    /// Gives the index in `reasons` of the first that holds for the account `u`, or NULL.
    pub sql: String,
    pub reasons: Vec<Barred>,
    pub columns: Vec<Column>,
    /// The columns that the profile would go by, if the table had them.
    pub absent: Vec<Identifier>,
}

impl Bars {
    pub fn inspect(layout: &Layout, surveyor: &mut Surveyor) -> Self {
        let profile = surveyor.profile();
        let zone = surveyor.zone();
        let mut rules = profile.refuse.clone();
        if let Some(column) = &layout.deleted_at {
            rules.push(BarRule {
                reason: Bar::Deleted,
                column: Some(column.name.clone()),
                when: Condition::Set,
                until: None,
                optional: false,
            });
        }
        // Without a row in the table of passwords, there is nowhere to write.
        if layout.password_table.is_some() && !rules.iter().any(BarRule::is_about_no_password) {
            rules.push(BarRule::NO_PASSWORD);
        }
        rules.sort_by_key(|rule| rule.reason);

        let mut bars = Self::default();
        bars.absent
            .extend(profile.accounts.deleted_at.clone().filter(|_| layout.deleted_at.is_none()));
        let mut cases = "WHEN false THEN 0".to_owned();
        for rule in &rules {
            let because = in_words(rule);
            match bars.condition(layout, rule, zone) {
                Some(condition) => {
                    cases += &format!(" WHEN {condition} THEN {}", bars.reasons.len());
                    surveyor.survey.plan.refuses.push(format!("{} ({because})", rule.reason));
                    bars.reasons.push(Barred { reason: rule.reason, because });
                }
                None if rule.optional => bars.absent.extend(rule.column.clone()),
                None => surveyor.fault(
                    format!("{} has no column that tells whether {because}.", layout.table),
                    CORRECT_THE_PROFILE,
                ),
            }
        }
        Self { sql: format!("CASE {cases} END"), ..bars }
    }

    fn condition(&mut self, layout: &Layout, rule: &BarRule, zone: &str) -> Option<String> {
        let Some(name) = &rule.column else {
            return text_meets(&layout.of_password(&layout.hash), &rule.when);
        };
        let column = layout.table.column(name)?;
        let mut condition = column.of("u").meets(&rule.when, zone)?;
        self.columns.push(column.clone());
        // Without that column, the bar simply never ends.
        if let Some(until) = rule.until.as_ref().and_then(|name| layout.table.column(name))
            && let Some(now) = until.now(zone)
        {
            condition += &format!(" AND coalesce({} > {now}, true)", until.of("u"));
            self.columns.push(until.clone());
        }
        Some(condition)
    }
}

fn in_words(rule: &BarRule) -> String {
    let subject = rule.column.as_ref().map_or("the password", |name| name.as_str());
    match &rule.when {
        Condition::Set => format!("{subject} is set"),
        Condition::Unset => format!("{subject} is not set"),
        Condition::InFuture => format!("{subject} is in the future"),
        Condition::StartsWith(start) => format!("{subject} starts with {start}"),
        Condition::OneOf(values) => format!("{subject} is {}", values.join(" or ")),
        Condition::NoneOf(values) => format!("{subject} is not {}", values.join(" or ")),
    }
}
