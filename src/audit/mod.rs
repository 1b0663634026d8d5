//! The audit log: what happened to each account, for support staff.
//!
//! Anonymous callers cannot grow it without bound. Unknown addresses and wrong tokens leave no
//! entry, mail is limited per account, and anything that can be repeated at will is counted in one
//! row an hour.

mod action;
pub mod addresses;
mod cause;
pub mod daily;

use diesel::dsl::sql;
use itertools::Itertools;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::config::Settings;
use crate::db::functions::coalesce;
use crate::db::prelude::*;
use crate::db::tables::audit;
use crate::db::{Statement, has_own_table};
use crate::types::{AccountId, AccountSnapshot, Actor, Address, browser_name};
pub use action::Action;
pub use cause::{Cause, InvalidReason};

const MAX_DETAIL_BYTES: usize = 2000;

pub struct NewEntry<'a> {
    pub account: &'a AccountId,
    pub actor: &'a Actor,
    pub cause: Cause,
    /// For a mail, the address that it went to.
    pub recipient: Option<&'a Address>,
    /// The address under which the account asked for a link, if [`addresses`] should remember it.
    pub asked_under: Option<&'a Address>,
}

impl<'a> NewEntry<'a> {
    pub fn new(account: &'a AccountId, actor: &'a Actor, cause: Cause) -> Self {
        Self { account, actor, cause, recipient: None, asked_under: None }
    }

    /// Returns the value of the column `detail`, by which repeats are told apart. It is part of an
    /// index's key.
    fn key(&self) -> String {
        match &self.cause {
            Cause::None | Cause::Sent(..) | Cause::NotSent(..) => String::new(),
            Cause::Text(words) => words[..words.floor_char_boundary(MAX_DETAIL_BYTES)].to_owned(),
            cause => json!(cause).to_string(),
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Entry {
    pub at: Timestamp,
    pub action: String,
    /// The cause and the actor in words.
    pub detail: String,
    pub times: i64,
    pub ip: Option<String>,
    pub user_agent: Option<String>,
    #[serde(skip)]
    pub cause: Cause,
}

#[derive(HasQuery)]
#[diesel(table_name = audit)]
struct Row {
    created_at: Timestamp,
    action: String,
    detail: String,
    times: i64,
    ip: Option<String>,
    user_agent: Option<String>,
    /// All columns, for those that a schema may lack: `rekey history` does not migrate.
    #[diesel(select_expression = sql::<Jsonb>("to_jsonb(audit)"))]
    #[diesel(select_expression_type = diesel::expression::SqlLiteral<Jsonb>)]
    all: Value,
}

/// An entry as the help desk shows it. One that counts repeats has the time of the last.
pub struct TimelineEntry {
    pub entry: Entry,
    /// Whether it is about a mail to an address that the account no longer has.
    pub is_to_earlier_address: bool,
}

impl Entry {
    fn new(
        Row { created_at, action, detail, times, ip, user_agent, all }: Row,
        settings: &Settings,
    ) -> Self {
        let cause = Cause::deserialize(&all["cause"])
            .unwrap_or_else(|_| Cause::of_earlier_release(action.parse().ok(), &detail));
        let actor = Actor::deserialize(&all["actor"]).unwrap_or(Actor::Rekey);
        Self {
            at: created_at,
            action,
            detail: cause.detail(&actor, settings),
            times,
            ip,
            user_agent,
            cause,
        }
    }

    /// Returns the entry's action, or `None` if a later release wrote one that this release does
    /// not know.
    pub fn action(&self) -> Option<Action> {
        self.action.parse().ok()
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
    actor: &Actor,
    cause: Cause,
) -> DbResult<()> {
    record_each(conn, action, [NewEntry::new(account, actor, cause)])
}

/// Records one action for many accounts in one statement.
pub fn record_each<'a>(
    conn: &mut PgConnection,
    action: Action,
    entries: impl IntoIterator<Item = NewEntry<'a>>,
) -> DbResult<()> {
    let entries = entries.into_iter().collect_vec();
    if entries.is_empty() { Ok(()) } else { insert(action, &entries).run(conn) }
}

/// Returns the statement that records the entries, for a caller who sends it with another.
pub fn insert<'a>(action: Action, entries: &[NewEntry<'a>]) -> Statement<'a> {
    let visitors = || entries.iter().map(|entry| entry.actor.visitor());
    let others =
        entries.iter().map(|entry| entry.actor.visitor().is_none().then(|| json!(entry.actor)));
    // Rows that may exist are written in order, so that two instances cannot deadlock.
    let sql = match action {
        Action::Throttled
        | Action::Ineligible
        | Action::Opened
        | Action::InvalidLink
        | Action::HookRefused
        | Action::HookFailed
        | Action::ResetFailed => {
            "INSERT INTO $schema.audit AS a (action, account_id, detail, cause, actor, ip, user_agent, address, times, hour)
             SELECT DISTINCT ON (2, 3) $1, *, count(*) OVER (PARTITION BY account_id, detail), date_trunc('hour', now())
             FROM unnest($2, $3, $4, $5, $6, $7, $8) _ (account_id, detail) ORDER BY 2, 3
             ON CONFLICT (account_id, action, detail, hour) WHERE hour IS NOT NULL
             DO UPDATE SET times = a.times + excluded.times, last_at = now()"
        }
        _ => "INSERT INTO $schema.audit (action, account_id, detail, cause, actor, ip, user_agent, address)
              SELECT $1, * FROM unnest($2, $3, $4, $5, $6, $7, $8)",
    };
    let insert = statement(sql)
        .text(action.into())
        .each::<Text>(entries.iter().map(|entry| entry.account.as_str()))
        .each::<Text>(entries.iter().map(NewEntry::key))
        .each::<Jsonb>(entries.iter().map(|entry| json!(entry.cause)))
        .each::<Nullable<Jsonb>>(others)
        .each::<Nullable<Text>>(visitors().map(|client| Some(client?.ip.to_string())))
        .each::<Nullable<Text>>(visitors().map(|client| client?.user_agent.as_deref()))
        .each::<Nullable<Bytea>>(
            entries.iter().map(|entry| entry.recipient.map(addresses::digest)),
        );
    let asked = entries.iter().filter_map(|entry| Some((entry.asked_under?, entry.account)));
    let asked = Vec::from_iter(asked);
    if asked.is_empty() { insert } else { insert.with(addresses::remember(&asked)) }
}

/// Returns an account's entries, oldest first.
pub fn history(
    conn: &mut PgConnection,
    settings: &Settings,
    account: &AccountId,
) -> DbResult<Vec<Entry>> {
    if !has_own_table(conn, "audit")? {
        return Ok(Vec::new());
    }
    let rows = Row::query().filter(audit::account_id.eq(account)).order(audit::id).all(conn)?;
    Ok(rows.into_iter().map(|row| Entry::new(row, settings)).collect())
}

/// Returns the account's latest entries, newest first, without those whose action is in `except`.
pub fn latest(
    conn: &mut PgConnection,
    settings: &Settings,
    AccountSnapshot { id: account, email, .. }: &AccountSnapshot,
    except: &[Action],
    count: usize,
) -> DbResult<Vec<TimelineEntry>> {
    let last_at = coalesce(audit::last_at, audit::created_at.nullable());
    let rows: Vec<(Row, Option<Vec<u8>>, Option<Timestamp>)> = audit::table
        .filter(audit::account_id.eq(account))
        .filter(audit::action.ne_all(except.iter().map(<&str>::from)))
        .order((last_at.desc(), audit::id.desc()))
        .limit(count as i64)
        .select((Row::as_select(), audit::address, audit::last_at))
        .all(conn)?;
    // Release 0.3 and earlier did not record where a mail went.
    let has_moved = addresses::has_only_used_others(conn, account, email)?;
    let current = addresses::digest(email);
    let shown = rows.into_iter().map(|(row, address, last_at)| {
        let entry = Entry::new(row, settings);
        TimelineEntry {
            is_to_earlier_address: entry.cause.mail().is_some()
                && address.map_or(has_moved, |address| address != current),
            entry: Entry { at: last_at.unwrap_or(entry.at), ..entry },
        }
    });
    Ok(shown.collect())
}

/// Returns which of these actions the account has had last, if that was after `since`.
pub fn last_of(
    conn: &mut PgConnection,
    account: &AccountId,
    actions: &[Action],
    since: Timestamp,
) -> DbResult<Option<Action>> {
    let is_wanted = audit::action.eq_any(actions.iter().map(<&str>::from));
    let theirs = audit::table.filter(audit::account_id.eq(account));
    let recent = theirs.filter(is_wanted.and(audit::created_at.gt(since))).order(audit::id.desc());
    let last: Option<String> = recent.select(audit::action).optional(conn)?;
    Ok(last.and_then(|action| action.parse().ok()))
}

/// Returns whether this actor, who is no visitor, has done that to the account since then.
pub fn has_done(
    conn: &mut PgConnection,
    actor: &Actor,
    action: Action,
    account: &AccountId,
    since: Timestamp,
) -> DbResult<bool> {
    let theirs = audit::account_id.eq(account).and(audit::actor.eq(json!(actor)));
    let recent = audit::action.eq(<&str>::from(action)).and(audit::created_at.gt(since));
    Ok(audit::table.filter(theirs.and(recent)).select(audit::id).affected(conn)? > 0)
}

/// Records what a rehearsal has done to the account.
pub fn record_rehearsal(conn: &mut PgConnection, account: &AccountId, step: &str) -> DbResult<()> {
    record(conn, account, Action::Rehearsal, &Actor::Rekey, Cause::text(step))
}
