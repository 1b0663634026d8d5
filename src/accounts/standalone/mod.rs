//! Queries on `rekey.users`, the table of accounts that Rekey owns when it runs standalone.

pub mod duplicates;
mod write;

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use super::Account;
use super::update::random;
use crate::db::functions::{coalesce, timezone};
use crate::db::prelude::*;
use crate::db::tables::{hash_upgrades, users};
use crate::db::{DbError, DbErrorKind, has_own_table};
use crate::profile::NewValue;
use crate::types::{AccountId, Fingerprint, PasswordHash, Token};
pub use write::{NewUser, Update, insert, remove, set};

/// An account as Laravel serialises it.
#[derive(Queryable, Serialize, utoipa::ToSchema)]
#[schema(as = Profile)]
pub struct User {
    pub id: i64,
    #[serde(skip)]
    pub external_id: Option<String>,
    #[schema(example = "Demo")]
    name: String,
    #[schema(example = "demo@example.com")]
    email: String,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub email_verified_at: Option<Timestamp>,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub created_at: Option<Timestamp>,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub updated_at: Option<Timestamp>,
}

/// Serialises a time as Laravel does.
pub fn microseconds<S: Serializer>(
    moment: &Option<Timestamp>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    moment.map(|moment| format!("{moment:.6}")).serialize(serializer)
}

pub fn users(conn: &mut PgConnection, ids: &[&AccountId], zone: &str) -> DbResult<Vec<User>> {
    let verified_at = timezone(zone, users::email_verified_at);
    let (created_at, updated_at) =
        (timezone(zone, users::created_at), timezone(zone, users::updated_at));
    let columns = (
        users::id,
        users::external_id,
        users::name,
        users::email,
        verified_at,
        created_at,
        updated_at,
    );
    users::table.filter(users::id.eq_any(keys(ids)?)).select(columns).all(conn)
}

/// Replaces the account's hash with another of the same password, unless the account has changed
/// since it was read. Its links and sessions stay valid. Call it in a transaction.
pub fn upgrade_hash(
    conn: &mut PgConnection,
    account: &Account,
    hash: &PasswordHash,
) -> DbResult<()> {
    let id = key(&account.id)?;
    let unchanged = users::table
        .find(id)
        .filter(users::email.eq(account.email.as_str()))
        .filter(users::password.eq(account.hash.as_ref().map(PasswordHash::expose)));
    if update(unchanged).set(users::password.eq(hash.expose())).affected(conn)? == 0 {
        return Ok(());
    }
    let (original, upgraded) = (account.fingerprint(), Fingerprint::of(&account.email, Some(hash)));
    let fingerprints = (
        hash_upgrades::original.eq(original.as_bytes()),
        hash_upgrades::upgraded.eq(upgraded.as_bytes()),
    );
    insert_into(hash_upgrades::table)
        .values((hash_upgrades::account_id.eq(id), fingerprints))
        .on_conflict(hash_upgrades::account_id)
        .do_update()
        .set(fingerprints)
        .run(conn)
}

/// Gives the account a remember-me token if it has none yet. An account that is gone gets none.
pub fn with_remember_token(conn: &mut PgConnection, account: Account) -> DbResult<Account> {
    let token: Option<String> = update(users::table.find(key(&account.id)?))
        .set(users::remember_token.eq(coalesce(users::remember_token, random(NewValue::Random))))
        .returning(users::remember_token.assume_not_null())
        .optional(conn)?;
    Ok(Account { remember_token: token.map(Token::new), ..account })
}

pub fn mark_invited(conn: &mut PgConnection, ids: &[&AccountId]) -> DbResult<()> {
    let invited = users::table.filter(users::id.eq_any(keys(ids)?));
    update(invited).set(users::invited_at.eq(now().nullable())).run(conn)
}

pub fn was_invited(conn: &mut PgConnection, id: &AccountId) -> DbResult<bool> {
    users::table.find(key(id)?).select(users::invited_at.is_not_null()).one(conn)
}

pub fn renew_remember_token(conn: &mut PgConnection, id: &AccountId) -> DbResult<()> {
    let new = users::remember_token.eq(random(NewValue::Random));
    update(users::table.find(key(id)?)).set(new).run(conn)
}

/// Returns whether there is any standalone account. The table itself is gone if its accounts were
/// moved into an app.
pub fn exist(conn: &mut PgConnection) -> DbResult<bool> {
    Ok(has_own_table(conn, "users")? && users::table.select(users::id).limit(1).affected(conn)? > 0)
}

fn account_id(key: i64) -> AccountId {
    AccountId::new(key.to_string())
}

fn keys(ids: &[&AccountId]) -> DbResult<Vec<i64>> {
    ids.iter().map(|id| key(id)).collect()
}

fn key(id: &AccountId) -> DbResult<i64> {
    id.as_str().parse().map_err(|error| DbError::new(DbErrorKind::BadValue, error))
}
