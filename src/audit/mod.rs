//! The audit log: what happened to each account, for support staff.
//!
//! Anonymous callers cannot grow it without bound. Unknown addresses and wrong tokens leave no
//! entry, mail is limited per account, and anything that can be repeated at will is counted in one
//! row an hour.

pub mod addresses;
pub mod daily;

use jiff::Timestamp;
use serde::Serialize;

use crate::db::functions::coalesce;
use crate::db::has_own_table;
use crate::db::prelude::*;
use crate::db::tables::audit;
use crate::types::{AccountId, AccountSnapshot, Actor, Address, browser_name};

const MAX_DETAIL_BYTES: usize = 2000;
/// The words with which an entry's detail begins if its mail had a link.
const MAILS_WITH_A_LINK: [&str; 3] = ["link", "invitation", "forced reset"];

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr, strum::EnumString,
)]
#[strum(serialize_all = "snake_case")]
pub enum Action {
    Requested,
    Throttled,
    #[strum(serialize = "barred")]
    Ineligible,
    Mailed,
    MailFailed,
    Opened,
    #[strum(serialize = "refused")]
    InvalidLink,
    Reset,
    ResetFailed,
    Forced,
    SessionsEnded,
    SessionsInDoubt,
    Rehearsal,
    Retried,
    LinksEnded,
    PasswordChanged,
    Created,
    AddressChanged,
    NameChanged,
    Disabled,
    Enabled,
    Removed,
    HookRefused,
    HookFailed,
}

#[derive(Debug, HasQuery, Serialize)]
#[diesel(table_name = audit)]
pub struct Entry {
    #[diesel(column_name = created_at)]
    pub at: Timestamp,
    pub action: String,
    pub detail: String,
    pub times: i64,
    pub ip: Option<String>,
    pub user_agent: Option<String>,
}

/// An entry as the help desk shows it. One that counts repeats has the time of the last.
pub struct TimelineEntry {
    pub entry: Entry,
    /// Whether it is about a mail to an address that the account no longer has.
    pub is_to_earlier_address: bool,
}

impl Action {
    fn in_words(self) -> &'static str {
        match self {
            Self::Requested => "Link requested",
            Self::Throttled => "Throttled: asked again too soon, so no mail was sent",
            Self::Ineligible => "Asked for a link, and may not reset",
            Self::Mailed => "Mailed",
            Self::MailFailed => "Mail failed",
            Self::Opened => "Link opened",
            Self::InvalidLink => "Link refused",
            Self::Reset => "Password reset",
            Self::ResetFailed => "Reset failed, and nothing was changed",
            Self::Forced => "Reset forced",
            Self::SessionsEnded => "Sessions ended in the app's store",
            Self::SessionsInDoubt => "Sessions may live on in the app's store",
            Self::Rehearsal => "Rehearsal",
            Self::Retried => "Mail retried",
            Self::LinksEnded => "Links ended",
            Self::PasswordChanged => "Password changed while signed in",
            Self::Created => "Account created",
            Self::AddressChanged => "Address changed",
            Self::NameChanged => "Name changed",
            Self::Disabled => "Account disabled",
            Self::Enabled => "Account enabled",
            Self::Removed => "An account was removed",
            Self::HookRefused => "The app refused the new password",
            Self::HookFailed => "The password hook failed",
        }
    }
}

impl Entry {
    /// Returns the entry's action, or `None` if a later release wrote one that this release does
    /// not know.
    pub fn action(&self) -> Option<Action> {
        self.action.parse().ok()
    }

    fn is_about_mail(&self) -> bool {
        matches!(self.action(), Some(Action::Mailed | Action::MailFailed))
    }

    /// Returns the relay's reply or the failure, if the entry is about a mail with a link.
    pub fn about_link_mail(&self) -> Option<&str> {
        let (kind, outcome) = self.detail.split_once(": ")?;
        MAILS_WITH_A_LINK.contains(&kind).then_some(outcome)
    }

    /// Returns the browser's name, if it is known.
    pub fn browser(&self) -> String {
        let agent = self.user_agent.as_deref().unwrap_or_default();
        browser_name(agent).unwrap_or_else(|| agent.to_owned())
    }

    pub fn in_words(&self) -> String {
        let what = self.action().map_or(self.action.as_str(), |action| action.in_words());
        let detail =
            if self.detail.is_empty() { String::new() } else { format!(" ({})", self.detail) };
        format!("{what}{detail}{}", self.repeats())
    }

    /// Returns a clause that says how often it happened, or nothing if it was once.
    pub fn repeats(&self) -> String {
        if self.times > 1 { format!(", {} times in that hour", self.times) } else { String::new() }
    }
}

pub fn record(
    conn: &mut PgConnection,
    account: &AccountId,
    action: Action,
    detail: &str,
    actor: &Actor,
) -> DbResult<()> {
    // The detail is part of an index's key.
    let detail = &detail[..detail.floor_char_boundary(MAX_DETAIL_BYTES)];
    record_each(conn, action, &[(account, detail.to_owned(), actor)])
}

/// Records how mails ended, each with its recipient, its detail and who caused it.
pub fn record_mails(
    conn: &mut PgConnection,
    action: Action,
    mails: &[(&AccountSnapshot, String, &Actor)],
) -> DbResult<()> {
    if mails.is_empty() {
        return Ok(());
    }
    statement(
        "INSERT INTO $schema.audit (action, account_id, address, detail, ip, user_agent)
         SELECT $1, * FROM unnest($2, $3, $4, $5, $6)",
    )
    .text(action.into())
    .each::<Text>(mails.iter().map(|(account, ..)| account.id.as_str()))
    .each::<Bytea>(mails.iter().map(|(account, ..)| addresses::digest(&account.email)))
    .each::<Text>(mails.iter().map(|(_, detail, _)| detail))
    .each::<Nullable<Text>>(mails.iter().map(|(.., actor)| Some(actor.visitor()?.ip.to_string())))
    .each::<Nullable<Text>>(mails.iter().map(|(.., actor)| actor.visitor()?.user_agent.as_deref()))
    .run(conn)
}

/// Records one action for many accounts in one statement.
pub fn record_each(
    conn: &mut PgConnection,
    action: Action,
    entries: &[(&AccountId, String, &Actor)],
) -> DbResult<()> {
    if entries.is_empty() {
        return Ok(());
    }
    statement(match action {
        // In order, so that two instances cannot deadlock.
        Action::Throttled
        | Action::Ineligible
        | Action::Opened
        | Action::InvalidLink
        | Action::HookRefused
        | Action::HookFailed
        | Action::ResetFailed => {
            "INSERT INTO $schema.audit AS a (action, account_id, detail, ip, user_agent, times, hour)
             SELECT $1, account_id, detail, (array_agg(ip))[1], (array_agg(agent))[1], count(*), date_trunc('hour', now())
             FROM unnest($2, $3, $4, $5) _ (account_id, detail, ip, agent) GROUP BY 2, 3 ORDER BY 2, 3
             ON CONFLICT (account_id, action, detail, hour) WHERE hour IS NOT NULL
             DO UPDATE SET times = a.times + excluded.times, last_at = now()"
        }
        _ => "INSERT INTO $schema.audit (action, account_id, detail, ip, user_agent)
              SELECT $1, * FROM unnest($2, $3, $4, $5)",
    })
    .text(action.into())
    .each::<Text>(entries.iter().map(|(account, ..)| account.as_str()))
    .each::<Text>(entries.iter().map(|(_, detail, _)| detail))
    .each::<Nullable<Text>>(entries.iter().map(|(.., actor)| Some(actor.visitor()?.ip.to_string())))
    .each::<Nullable<Text>>(entries.iter().map(|(.., actor)| actor.visitor()?.user_agent.as_deref()))
    .run(conn)
}

/// Returns an account's entries, oldest first.
pub fn history(conn: &mut PgConnection, account: &AccountId) -> DbResult<Vec<Entry>> {
    if !has_own_table(conn, "audit")? {
        return Ok(Vec::new());
    }
    Entry::query().filter(audit::account_id.eq(account.as_str())).order(audit::id).all(conn)
}

/// Returns the latest entries of the account that now has the address `email`, newest first.
pub fn latest(
    conn: &mut PgConnection,
    account: &AccountId,
    email: &Address,
    count: usize,
) -> DbResult<Vec<TimelineEntry>> {
    let last_at = coalesce(audit::last_at, audit::created_at.nullable());
    let rows: Vec<(Entry, Option<Vec<u8>>, Option<Timestamp>)> = audit::table
        .filter(audit::account_id.eq(account.as_str()))
        .order((last_at.desc(), audit::id.desc()))
        .limit(count as i64)
        .select((Entry::as_select(), audit::address, audit::last_at))
        .all(conn)?;
    // Releases up to format version 3 did not record where a mail went.
    let is_unrecorded_mail =
        |(entry, address, _): &(Entry, Option<_>, _)| entry.is_about_mail() && address.is_none();
    let has_moved = rows.iter().any(is_unrecorded_mail)
        && addresses::has_only_used_others(conn, account, email)?;
    let current = addresses::digest(email);
    let shown = rows.into_iter().map(|(entry, address, last_at)| TimelineEntry {
        is_to_earlier_address: entry.is_about_mail()
            && address.map_or(has_moved, |address| address != current),
        entry: Entry { at: last_at.unwrap_or(entry.at), ..entry },
    });
    Ok(shown.collect())
}

pub fn has_password_change_since(
    conn: &mut PgConnection,
    account: &AccountId,
    since: Timestamp,
) -> DbResult<bool> {
    let is_change = audit::action
        .eq_any([Action::Reset, Action::Forced, Action::PasswordChanged].map(<&str>::from));
    let theirs = audit::table.filter(audit::account_id.eq(account.as_str()));
    Ok(theirs
        .filter(is_change.and(audit::created_at.gt(since)))
        .select(audit::id)
        .affected(conn)?
        > 0)
}
