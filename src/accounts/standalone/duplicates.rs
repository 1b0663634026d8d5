//! Finds the accounts that already have an address, in any spelling, or an external id.

use std::collections::HashMap;

use diesel::dsl::sql;

use super::account_id;
use crate::db::functions::lower;
use crate::db::own_schema;
use crate::db::prelude::*;
use crate::db::tables::users;
use crate::types::{AccountId, Address, ExternalId};

/// Makes other callers wait until the transaction ends. No index can keep two spellings of one
/// address apart, so take this lock before you check and write an address.
pub fn lock(conn: &mut PgConnection) -> DbResult<()> {
    statement("SELECT pg_advisory_xact_lock(hashtext($1), 1)").text(own_schema()).run(conn)
}

/// Takes the lock of [`lock`] if it is free, and returns whether it was. An import holds it for minutes.
pub fn try_lock(conn: &mut PgConnection) -> DbResult<bool> {
    let locked = statement("SELECT pg_try_advisory_xact_lock(hashtext($1), 1)");
    locked.text(own_schema()).returning::<Bool>().one(conn)
}

/// Returns the accounts that have this address, in any spelling.
pub fn with_address(conn: &mut PgConnection, email: &Address) -> DbResult<Vec<AccountId>> {
    let key = email.key();
    let candidates = [ascii_addresses(conn, &[&key])?, non_ascii_addresses(conn)?].concat();
    Ok(candidates.into_iter().filter(|(_, email)| email.key() == key).map(|(id, _)| id).collect())
}

/// Returns the stored ASCII addresses that have one of these [keys](Address::key).
pub fn ascii_addresses(
    conn: &mut PgConnection,
    keys: &[&str],
) -> DbResult<Vec<(AccountId, Address)>> {
    let keys = keys.iter().copied().filter(|key| key.is_ascii());
    let found = users::table.filter(lower(users::email).eq_any(keys));
    found.select((users::id, users::email)).all(conn).map(typed)
}

/// Returns every stored address that is not plain ASCII, because only Rekey can compute its key.
/// They are usually few, and have an index of their own.
pub fn non_ascii_addresses(conn: &mut PgConnection) -> DbResult<Vec<(AccountId, Address)>> {
    let found = users::table.filter(sql::<Bool>("email ~ '[^!-~]'"));
    found.select((users::id, users::email)).all(conn).map(typed)
}

/// Returns the accounts that have one of these external ids, by that id.
pub fn by_external_id(
    conn: &mut PgConnection,
    ids: &[&ExternalId],
) -> DbResult<HashMap<String, AccountId>> {
    let found = users::table.filter(users::external_id.eq_any(ids.iter().map(|id| id.as_str())));
    let rows: Vec<(String, i64)> =
        found.select((users::external_id.assume_not_null(), users::id)).all(conn)?;
    Ok(rows.into_iter().map(|(external_id, id)| (external_id, account_id(id))).collect())
}

pub fn with_external_id(conn: &mut PgConnection, id: &ExternalId) -> DbResult<Option<AccountId>> {
    Ok(by_external_id(conn, &[id])?.into_values().next())
}

fn typed(rows: Vec<(i64, String)>) -> Vec<(AccountId, Address)> {
    rows.into_iter().map(|(id, email)| (account_id(id), Address::stored(email))).collect()
}
