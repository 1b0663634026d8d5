//! Who may not reset.

use super::column::{Column, text_meets};
use super::layout::{CORRECT_THE_PROFILE, Layout};
use super::survey::Survey;
use crate::profile::{Bar, Condition, Profile, Refusal};

/// Why this account may not reset. Only operators learn it.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Barred {
    pub reason: Bar,
    pub because: String,
}

pub struct Bars {
    /// Gives the index in `reasons` of the first that holds for the account `u`, or NULL.
    pub sql: String,
    pub reasons: Vec<Barred>,
    pub columns: Vec<Column>,
}

impl Bars {
    pub fn inspect(layout: &Layout, profile: &Profile, zone: &str, survey: &mut Survey) -> Self {
        let implied =
            |reason, column, when| Refusal { reason, column, when, until: None, optional: false };
        let mut refusals = profile.refuse.clone();
        if let Some(column) = &layout.deleted_at {
            refusals.push(implied(Bar::Deleted, Some(column.name.clone()), Condition::Set));
        }
        // Without a row in the table of passwords, there is nowhere to write.
        let is_about_no_hash = |refusal: &Refusal| {
            refusal.column.is_none() && matches!(refusal.when, Condition::Unset)
        };
        if layout.password_table.is_some() && !refusals.iter().any(is_about_no_hash) {
            refusals.push(implied(Bar::SingleSignOn, None, Condition::Unset));
        }
        refusals.sort_by_key(|refusal| refusal.reason);

        let mut bars = Self { sql: String::new(), reasons: Vec::new(), columns: Vec::new() };
        let mut cases = "WHEN false THEN 0".to_owned();
        for refusal in &refusals {
            let because = in_words(refusal);
            match bars.condition(layout, refusal, zone) {
                Some(condition) => {
                    cases += &format!(" WHEN {condition} THEN {}", bars.reasons.len());
                    survey.plan.refuses.push(format!("{} ({because})", refusal.reason));
                    bars.reasons.push(Barred { reason: refusal.reason, because });
                }
                None if refusal.optional => {}
                None => survey.fault(
                    format!("{} has no column that tells whether {because}.", layout.table),
                    CORRECT_THE_PROFILE,
                ),
            }
        }
        Self { sql: format!("CASE {cases} END"), ..bars }
    }

    fn condition(&mut self, layout: &Layout, refusal: &Refusal, zone: &str) -> Option<String> {
        let Some(name) = &refusal.column else {
            return text_meets(&layout.hash_of_account(), &refusal.when);
        };
        let column = layout.table.column(name)?;
        let mut condition = column.of("u").meets(&refusal.when, zone)?;
        self.columns.push(column.clone());
        // Without that column, the bar simply never ends.
        if let Some(until) = refusal.until.as_ref().and_then(|name| layout.table.column(name))
            && let Some(now) = until.now(zone)
        {
            condition += &format!(" AND coalesce({} > {now}, true)", until.of("u"));
            self.columns.push(until.clone());
        }
        Some(condition)
    }
}

fn in_words(refusal: &Refusal) -> String {
    let subject = refusal.column.as_ref().map_or("the password", |name| name.as_str());
    match &refusal.when {
        Condition::Set => format!("{subject} is set"),
        Condition::Unset => format!("{subject} is not set"),
        Condition::InFuture => format!("{subject} is in the future"),
        Condition::StartsWith(start) => format!("{subject} starts with {start}"),
        Condition::OneOf(values) => format!("{subject} is {}", values.join(" or ")),
        Condition::NoneOf(values) => format!("{subject} is not {}", values.join(" or ")),
    }
}
