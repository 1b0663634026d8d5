//! Creates, changes and removes standalone accounts, for the commands and the admin API alike.
//!
//! Call the functions that write in a transaction. Their `actor` is how the audit log names whoever
//! makes the change.

use std::collections::HashMap;

use jiff::Timestamp;
use serde::Serialize;

use super::erasure;
use crate::accounts::standalone::{self, NewUser, Update, duplicates, microseconds};
use crate::accounts::{Account, Accounts, erasure_lock};
use crate::app::App;
use crate::audit::{self, Action, Cause};
use crate::config::{Mode, Settings};
use crate::db::prelude::*;
use crate::db::{DbError, DbErrorKind};
use crate::mapping::TableMapping;
use crate::password::{Hasher, Scheme};
use crate::profile::RefuseReason;
use crate::reset::spend_token;
use crate::types::{AccountId, Actor, Address, Name, Password, PasswordHash};

/// The length of the column `password`.
const MAX_HASH_CHARS: usize = 255;

/// An account. In an app's table, `external_id` and the times are always null.
#[derive(Serialize, utoipa::ToSchema)]
pub struct User {
    #[schema(value_type = String, example = "1")]
    pub id: AccountId,
    #[schema(required)]
    pub external_id: Option<String>,
    #[schema(value_type = String, example = "demo@example.com")]
    pub email: Address,
    pub name: String,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub email_verified_at: Option<Timestamp>,
    pub disabled: bool,
    pub has_password: bool,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub created_at: Option<Timestamp>,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub updated_at: Option<Timestamp>,
}

#[derive(Default)]
pub struct Changes {
    pub email: Option<Address>,
    pub name: Option<Name>,
    pub is_disabled: Option<bool>,
}

/// What another account already has.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub enum Taken {
    #[error("Another account has that email address already.")]
    Address,
    #[error("Another account has that external id already.")]
    ExternalId,
}

/// Describes the accounts, in the same order.
pub fn describe(
    conn: &mut PgConnection,
    settings: &Settings,
    accounts: &[Account],
) -> DbResult<Vec<User>> {
    let ids = Vec::from_iter(accounts.iter().map(|account| &account.id));
    let rows = match settings.mode {
        Mode::Attached => Vec::new(),
        _ => standalone::users(conn, &ids, settings.zone_name())?,
    };
    let rows: HashMap<_, _> = rows.into_iter().map(|row| (row.id.to_string(), row)).collect();
    let describe = |account: &Account| {
        let row = rows.get(account.id.as_str());
        User {
            id: account.id.clone(),
            external_id: row.and_then(|row| row.external_id.clone()),
            email: account.email.clone(),
            name: account.name.clone().unwrap_or_default(),
            email_verified_at: row.and_then(|row| row.email_verified_at),
            disabled: is_disabled(account),
            has_password: account.has_password(),
            created_at: row.and_then(|row| row.created_at),
            updated_at: row.and_then(|row| row.updated_at),
        }
    };
    Ok(accounts.iter().map(describe).collect())
}

/// Returns the standalone accounts that have this address, in any spelling.
pub fn with_address(
    conn: &mut PgConnection,
    accounts: &Accounts,
    email: &Address,
) -> DbResult<Vec<Account>> {
    let ids = duplicates::with_address(conn, email)?;
    accounts.get_any(conn, &Vec::from_iter(&ids))
}

fn is_disabled(account: &Account) -> bool {
    account.is_shut_out && account.refuse_reason() != Some(RefuseReason::UnknownHash)
}

/// Returns whether what was given as a password is really a hash. As a password, it would lock the
/// owner out, and let in whoever has seen the old database.
pub fn is_hash(password: &Password) -> bool {
    Scheme::of(&PasswordHash::new(password.expose().trim())).is_some()
}

/// Returns whether the table can hold the hash, and a sign-in could verify it.
pub fn can_store(hasher: &Hasher, hash: &PasswordHash) -> bool {
    let text = hash.expose();
    text.chars().count() <= MAX_HASH_CHARS
        && !text.contains('\0')
        && hasher.verifiable_scheme(hash).is_some()
}

pub fn create(
    conn: &mut PgConnection,
    app: &App,
    new: NewUser,
    actor: &Actor,
) -> DbResult<Result<Account, Taken>> {
    duplicates::lock(conn)?;
    if !duplicates::with_address(conn, &new.email)?.is_empty() {
        return Ok(Err(Taken::Address));
    }
    if !duplicates::taken_external_ids(conn, &Vec::from_iter(&new.external_id))?.is_empty() {
        return Ok(Err(Taken::ExternalId));
    }
    let ids = standalone::insert(conn, &[new], app.settings.zone_name())?;
    let account = read_back(conn, &*app.mapping.current()?, &Vec::from_iter(&ids))?;
    let cause = if let Actor::Rekey = actor { Cause::text("for the demo") } else { Cause::None };
    audit::record(conn, &account.id, Action::Created, actor, cause)?;
    Ok(Ok(account))
}

/// Applies the changes, and returns the account as it then is. `None` means that it does not exist.
pub fn update(
    conn: &mut PgConnection,
    app: &App,
    id: &AccountId,
    Changes { email, name, is_disabled: should_be_disabled }: &Changes,
    actor: &Actor,
) -> DbResult<Option<Result<Account, Taken>>> {
    let mapping = app.mapping.current()?;
    if email.is_some() {
        duplicates::lock(conn)?;
    }
    let Some(account) = mapping.accounts.lock(conn, &[id])?.pop() else { return Ok(None) };

    let mut updates = Vec::new();
    if let Some(email) = email.as_ref().filter(|email| **email != account.email) {
        if duplicates::with_address(conn, email)?.iter().any(|other| *other != account.id) {
            return Ok(Some(Err(Taken::Address)));
        }
        updates.push((Update::Address(email), Action::AddressChanged));
        if email.key() != account.email.key() {
            standalone::set(conn, id, Update::Verified(false), app.settings.zone_name())?;
        }
    }
    if let Some(name) = name.as_ref().filter(|name| account.name.as_deref() != Some(name.as_str()))
    {
        updates.push((Update::Name(name), Action::NameChanged));
    }
    if let Some(disabled) = should_be_disabled.filter(|disabled| *disabled != is_disabled(&account))
    {
        let action = if disabled { Action::Disabled } else { Action::Enabled };
        updates.push((Update::Disabled(disabled), action));
    }
    for (update, action) in updates {
        if action != Action::NameChanged {
            end_all_access(conn, &app.settings, &mapping, &account)?;
        }
        standalone::set(conn, id, update, app.settings.zone_name())?;
        audit::record(conn, &account.id, action, actor, Cause::None)?;
    }
    read_back(conn, &mapping, &[id]).map(|account| Some(Ok(account)))
}

/// Removes the account, and erases all that Rekey holds about it.
pub fn remove(conn: &mut PgConnection, account: &Account) -> DbResult<()> {
    erasure_lock::take(conn, &[&account.id])?;
    standalone::remove(conn, &account.id)?;
    erasure::erase(conn, &account.email, std::slice::from_ref(&account.id)).map(drop)
}

/// Ends the account's links, sessions and remember-me cookies for good, so that undoing a change
/// brings none of them back.
fn end_all_access(
    conn: &mut PgConnection,
    settings: &Settings,
    mapping: &TableMapping,
    account: &Account,
) -> DbResult<()> {
    spend_token::end_links(conn, settings, &mapping.accounts, account)?;
    spend_token::end_access(conn, mapping, &[account])?;
    standalone::renew_remember_token(conn, &account.id)
}

fn read_back(
    conn: &mut PgConnection,
    mapping: &TableMapping,
    ids: &[&AccountId],
) -> DbResult<Account> {
    let missing = || DbError::new(DbErrorKind::Swallowed, "the account was not stored");
    mapping.accounts.get_any(conn, ids)?.pop().ok_or_else(missing)
}
