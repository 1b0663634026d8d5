//! The table of hook calls that are in flight, or whose outcome is unknown.
//!
//! A call is recorded before it is made, so that a change of password is noticed even if the answer
//! is lost or Rekey dies.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::accounts::Account;
use crate::db::functions::clock_timestamp;
use crate::db::prelude::*;
use crate::db::tables::hook_calls;
use crate::reset::forced::Forced;
use crate::types::{AccountId, Actor, PasswordHash};

/// How long after a call its account is watched. An app may finish long after Rekey gave up.
const WATCHED_FOR: Duration = Duration::from_mins(15);
/// How long after a call without a final answer no other is made, unless the hash changes.
pub const MAY_LAND_FOR: Duration = Duration::from_mins(1);

/// Why the hook is called. It is stored, so fields may be added but never renamed.
#[derive(Clone, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Reason {
    Reset {
        #[serde(rename = "client", deserialize_with = "Actor::stored")]
        actor: Actor,
        #[serde(default)]
        token_digest: Option<Vec<u8>>,
    },
    Forced(Forced),
    Rehearsal,
}

#[derive(HasQuery)]
#[diesel(table_name = hook_calls)]
pub struct Call {
    pub id: i64,
    hash_digest: Vec<u8>,
    reason: serde_json::Value,
    #[diesel(select_expression = hook_calls::in_flight_until.gt(clock_timestamp().nullable()))]
    #[diesel(deserialize_as = Option<bool>)]
    pub state: CallState,
    #[diesel(select_expression = hook_calls::created_at.lt(ago(WATCHED_FOR)))]
    #[diesel(select_expression_type = diesel::dsl::Lt<hook_calls::created_at, crate::db::functions::Moment>)]
    pub is_old: bool,
    #[diesel(select_expression = hook_calls::may_land_until.gt(clock_timestamp().nullable()))]
    has_time_to_land: Option<bool>,
}

#[derive(PartialEq)]
pub enum CallState {
    Running,
    /// Its caller has died.
    Abandoned,
    Ended,
}

impl From<Option<bool>> for CallState {
    fn from(has_time_left: Option<bool>) -> Self {
        match has_time_left {
            Some(true) => Self::Running,
            Some(false) => Self::Abandoned,
            None => Self::Ended,
        }
    }
}

impl Call {
    pub fn reason(&self) -> DbResult<Reason> {
        Reason::deserialize(&self.reason).map_err(DbError::internal)
    }

    /// Returns whether the app may yet carry the call out, and so overwrite a later one.
    pub fn may_still_land(&self, account: &Account) -> bool {
        self.has_time_to_land == Some(true) && self.hash_digest == hash_digest(account)
    }

    /// Returns whether the account has another password than before the call.
    pub fn has_set_password(&self, account: &Account) -> bool {
        self.hash_digest != hash_digest(account) && account.usable_hash().is_some()
    }
}

pub fn hash_digest(account: &Account) -> Vec<u8> {
    PasswordHash::digest(account.hash.as_ref())
}

pub fn record(
    conn: &mut PgConnection,
    account: &Account,
    reason: &Reason,
    in_flight_for: Duration,
) -> DbResult<i64> {
    let reason = serde_json::to_value(reason).map_err(DbError::internal)?;
    let row = (
        hook_calls::account_id.eq(&account.id),
        hook_calls::hash_digest.eq(hash_digest(account)),
        hook_calls::reason.eq(reason),
        hook_calls::in_flight_until.eq(from_now(in_flight_for).nullable()),
        hook_calls::may_land_until.eq(from_now(in_flight_for + MAY_LAND_FOR).nullable()),
    );
    insert_into(hook_calls::table).values(row).returning(hook_calls::id).one(conn)
}

/// Returns the account's calls, oldest first.
pub fn of(conn: &mut PgConnection, account: &AccountId) -> DbResult<Vec<Call>> {
    Call::query().filter(hook_calls::account_id.eq(account)).order(hook_calls::id).all(conn)
}

/// Returns whether a call for this link has changed the hash, and is yet to be settled.
pub fn has_set_password_with(
    conn: &mut PgConnection,
    account: &Account,
    token: &[u8],
) -> DbResult<bool> {
    Ok(of(conn, &account.id)?.iter().any(|call| {
        let is_its = matches!(call.reason(), Ok(Reason::Reset { token_digest: Some(digest), .. }) if digest == token);
        is_its && call.has_set_password(account)
    }))
}

/// Returns the accounts that have a call for which nobody is waiting.
pub fn unattended(conn: &mut PgConnection) -> DbResult<Vec<AccountId>> {
    let until = hook_calls::in_flight_until;
    let calls = hook_calls::table.filter(until.is_null().or(until.le(now().nullable())));
    calls.select(hook_calls::account_id).distinct().all(conn)
}

pub fn exist(conn: &mut PgConnection) -> DbResult<bool> {
    Ok(hook_calls::table.select(hook_calls::id).limit(1).affected(conn)? > 0)
}

pub fn mark_ended(conn: &mut PgConnection, id: i64) -> DbResult<()> {
    update(hook_calls::table.find(id))
        .set(hook_calls::in_flight_until.eq(None::<jiff::Timestamp>))
        .run(conn)
}

pub fn set_time_to_land(conn: &mut PgConnection, id: i64, time: Duration) -> DbResult<()> {
    let until = hook_calls::may_land_until.eq(from_now(time).nullable());
    update(hook_calls::table.find(id)).set(until).run(conn)
}

pub fn forget(conn: &mut PgConnection, ids: impl IntoIterator<Item = i64>) -> DbResult<()> {
    delete(hook_calls::table.filter(hook_calls::id.eq_any(ids))).run(conn)
}
