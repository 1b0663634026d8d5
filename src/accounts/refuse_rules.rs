//! The rules that say which accounts may not reset their password, compiled to SQL.

use itertools::Itertools;

use super::catalog::Table;
use super::column::{Column, text_meets};
use super::custom_sql;
use super::inspector::Inspector;
use super::layout::{CORRECT_THE_PROFILE, Layout};
use crate::db::prelude::*;
use crate::password::Scheme;
use crate::profile::{Condition, HexPbkdf2, RefuseReason, RefuseRule, Sql};
use crate::types::{Identifier, PasswordHash};
use crate::util::text;

const UNKNOWN_HASH: &str = "its login may not read the hash that Rekey would write; REKEY_ALLOW_UNKNOWN_HASHES=true allows it";

/// Why this account may not reset. Only operators learn it.
#[derive(Debug, Clone, serde::Serialize, thiserror::Error)]
#[error("it is {reason} ({because})")]
pub struct Ineligible {
    pub reason: RefuseReason,
    pub because: String,
}

#[derive(Default)]
pub struct RefuseRules {
    /// An SQL expression for the index in `reasons` of the first reason that applies to the account
    /// `u`. It is NULL if none does.
    pub sql: String,
    /// An SQL condition that some reason other than single sign-on applies.
    pub shut_out_sql: String,
    pub reasons: Vec<Ineligible>,
    pub columns: Vec<Column>,
    /// The optional columns that the profile's rules name, and that the table lacks.
    pub absent: Vec<Identifier>,
    refuses_unknown_hashes: bool,
    /// How the profile says that a bare hex hash was made.
    recipe: Option<HexPbkdf2>,
}

impl RefuseRules {
    pub fn inspect(
        layout: &Layout,
        may_lack_password_row: bool,
        inspector: &mut Inspector,
    ) -> DbResult<Self> {
        let profile = inspector.profile();
        let mut rules = profile.refuse.clone();
        if let Some(column) = &layout.deleted_at {
            rules.push(RefuseRule {
                reason: RefuseReason::Deleted,
                column: Some(column.name.clone()),
                when: Some(Condition::Set),
                ..RefuseRule::NO_PASSWORD
            });
        }
        if layout.password_table.is_some()
            && !may_lack_password_row
            && !rules.iter().any(RefuseRule::is_about_no_password)
        {
            rules.push(RefuseRule::NO_PASSWORD);
        }
        rules.sort_by_key(|rule| rule.reason);

        let mut refuse_rules = Self { shut_out_sql: "false".to_owned(), ..Self::default() };
        refuse_rules
            .absent
            .extend(profile.accounts.deleted_at.clone().filter(|_| layout.deleted_at.is_none()));
        refuse_rules.sql = "WHEN false THEN 0".to_owned();
        for rule in &rules {
            let because = in_words(rule);
            let condition = match &rule.sql {
                Some(sql) => by_sql(sql, layout, inspector)?,
                None => refuse_rules.by_columns(rule, layout, inspector)?,
            };
            match condition {
                Some(condition) => refuse_rules.add(
                    &condition,
                    Ineligible { reason: rule.reason, because },
                    inspector,
                ),
                None if rule.sql.is_some() => {}
                None if rule.optional => refuse_rules.absent.extend(rule.column.clone()),
                None => inspector.fault(
                    format!("{} has no column that tells whether {because}.", layout.table),
                    CORRECT_THE_PROFILE,
                ),
            }
        }
        if let Some((condition, because)) = expired_invitation(layout, inspector)? {
            refuse_rules.add(
                &condition,
                Ineligible { reason: RefuseReason::Unconfirmed, because },
                inspector,
            );
        }
        let refuses_unknown_hashes = inspector.settings.hashing.allow_unknown == Some(false);
        if refuses_unknown_hashes {
            inspector
                .plan()
                .refuses
                .push(format!("{} ({UNKNOWN_HASH})", RefuseReason::UnknownHash));
        }
        let recipe = profile.password.hex_pbkdf2();
        Ok(Self {
            sql: format!("CASE {} END", refuse_rules.sql),
            refuses_unknown_hashes,
            recipe,
            ..refuse_rules
        })
    }

    fn add(&mut self, condition: &str, ineligible: Ineligible, inspector: &mut Inspector) {
        self.sql += &format!(" WHEN {condition} THEN {}", self.reasons.len());
        if ineligible.reason != RefuseReason::SingleSignOn {
            self.shut_out_sql += &format!(" OR {condition}");
        }
        inspector.plan().refuses.push(format!("{} ({})", ineligible.reason, ineligible.because));
        self.reasons.push(ineligible);
    }

    /// Returns why an account with this hash may not reset, if the hash is a reason.
    pub(super) fn for_hash(&self, hash: &PasswordHash) -> Option<Ineligible> {
        let is_unknown = || {
            !PasswordHash::is_placeholder(hash.expose())
                && Scheme::with_recipe(hash, self.recipe).is_none()
        };
        (self.refuses_unknown_hashes && is_unknown()).then(|| Ineligible {
            reason: RefuseReason::UnknownHash,
            because: UNKNOWN_HASH.to_owned(),
        })
    }

    /// Builds the SQL for a rule that tests columns. Returns `None` if a column is missing.
    fn by_columns(
        &mut self,
        rule: &RefuseRule,
        layout: &Layout,
        inspector: &mut Inspector,
    ) -> DbResult<Option<String>> {
        let zone = inspector.zone();
        if rule.column.is_none() {
            return Ok(rule
                .when
                .as_ref()
                .and_then(|when| text_meets(&layout.of_password(&layout.hash), when)));
        }
        let Some(through) = &rule.through else {
            let (condition, columns) = on_row(rule, &layout.table, "u", zone).unzip();
            self.columns.extend(columns.into_iter().flatten());
            return Ok(condition);
        };
        let Some(table) = Table::find(inspector.conn, Some(&layout.table.schema), &through.table)?
        else {
            return Ok(None);
        };
        let (Some(here), Some(key), Some((condition, columns))) = (
            layout.table.column(&through.column),
            table.column(&through.key),
            on_row(rule, &table, "r", zone),
        ) else {
            return Ok(None);
        };
        self.columns.push(here.clone());
        let may_read =
            inspector.require(&table, "SELECT", &Vec::from_iter(columns.iter().chain([key])))?;
        let row = key.of("r").holds_id(here, &here.of("u").to_string());
        Ok(Some(match may_read {
            true => format!("EXISTS (SELECT FROM {table} r WHERE {row} AND {condition})"),
            false => "true".to_owned(),
        }))
    }
}

/// Returns the SQL condition that the account's invitation has expired, and the same in words.
/// `None` if the table has no invitations, or they never expire.
fn expired_invitation(
    layout: &Layout,
    inspector: &mut Inspector,
) -> DbResult<Option<(String, String)>> {
    let (table, zone) = (&layout.table, inspector.zone());
    let lifetime = inspector.settings.app_invitation_lifetime;
    let Some((invitation, lifetime)) = inspector.profile().invitation.as_ref().zip(lifetime) else {
        return Ok(None);
    };
    let times = Vec::from_iter(invitation.sent_at.iter().filter_map(|name| table.column(name)));
    let now = times.first().and_then(|time| time.now(zone));
    let Some((token, now)) = table.column(&invitation.token).zip(now) else { return Ok(None) };
    let is_open = format!("coalesce({}, '') <> ''", token.of("u").as_text());
    let mut unreadable = Vec::new();
    for time in &times {
        if !inspector.may_read_optional(table, time)? {
            unreadable.push(time);
        }
    }
    // A role that cannot see invitations does not accept them either.
    if !inspector.may_read_optional(table, token)? {
        return Ok(None);
    }
    if !unreadable.is_empty() {
        inspector.warn(
            "Rekey cannot see whether an invitation has expired, so invited accounts cannot reset.",
            format!("Grant Rekey's role SELECT ({}) ON {table}.", unreadable.iter().join(", ")),
        );
        return Ok(Some((is_open, "its invitation may have expired".to_owned())));
    }
    let sent_at = times.iter().map(|time| time.of("u")).join(", ");
    let oldest = format!("{now} - interval '{} s'", lifetime.as_secs());
    let lifetime = text::duration(lifetime);
    Ok(Some((
        format!("({is_open} AND coalesce(coalesce({sent_at}) < {oldest}, false))"),
        format!("its invitation is older than REKEY_APP_INVITATION_LIFETIME, {lifetime}"),
    )))
}

/// Builds a rule's condition on one row of `table`, and returns it with the columns that it reads.
fn on_row(
    rule: &RefuseRule,
    table: &Table,
    alias: &'static str,
    zone: &str,
) -> Option<(String, Vec<Column>)> {
    let column = table.column(rule.column.as_ref()?)?;
    let mut condition = column.of(alias).meets(rule.when.as_ref()?, zone)?;
    let mut columns = vec![column.clone()];
    // Without that column, the rule never expires.
    if let Some(until) = rule.until.as_ref().and_then(|name| table.column(name))
        && let Some(now) = until.now(zone)
    {
        condition += &format!(" AND coalesce({} > {now}, true)", until.of(alias));
        columns.push(until.clone());
    }
    Some((condition, columns))
}

/// Builds the condition for a rule that is written in SQL. Returns `None` after recording a fault.
fn by_sql(sql: &Sql, layout: &Layout, inspector: &mut Inspector) -> DbResult<Option<String>> {
    let account =
        layout.placeholders(layout.id.of("u").to_string(), layout.email.of("u").as_text());
    let condition = format!("({})", sql.filled_in(&account));
    let query = format!("SELECT CASE WHEN {condition} THEN 0 END FROM {} u", layout.table);
    Ok(custom_sql::inspect(sql, &query, |query| query, layout, inspector)?.map(|_| condition))
}

fn in_words(rule: &RefuseRule) -> String {
    let column = rule.column.as_ref().map_or("the password", |name| name.as_str());
    let subject = match &rule.through {
        Some(through) => format!("{}.{column}", through.table.as_str()),
        None => column.to_owned(),
    };
    let by_columns = rule.when.as_ref().map(|when| when.in_words(&subject));
    by_columns.or(rule.sql.as_ref().map(Sql::in_one_line)).unwrap_or_default()
}
