//! What the last import said about an account. It tells a change in a newer file from one that was made in Rekey.

use std::collections::HashMap;

use super::{NewUser, Origin, account_id, key};
use crate::db::prelude::*;
use crate::db::tables::users;
use crate::types::{AccountId, PasswordHash};
use crate::util::digest::short_digest;

type Digest = [u8; 8];

pub enum ImportedPassword {
    Hash(PasswordHash),
    Removed,
}

impl ImportedPassword {
    pub fn into_hash(self) -> Option<PasswordHash> {
        if let Self::Hash(hash) = self { Some(hash) } else { None }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Imported {
    pub email: Digest,
    pub name: Digest,
    pub is_disabled: Digest,
    pub hash: Digest,
    /// That hash, or what a sign-in has upgraded it to. Any other in the table was set in Rekey.
    pub stored_hash: Digest,
}

impl Imported {
    pub fn of(user: &NewUser) -> Self {
        let hash = digest_of_hash(user.hash.as_ref());
        let is_disabled = u64::from(user.is_disabled).to_be_bytes();
        Self {
            email: short_digest(user.email.as_str()),
            name: short_digest(user.name.as_str()),
            is_disabled,
            hash,
            stored_hash: hash,
        }
    }

    /// Returns whether the account still has the password that was imported.
    pub fn has_same_password(&self, stored: Option<&PasswordHash>) -> bool {
        self.stored_hash == digest_of_hash(stored)
    }

    fn to_bytes(self) -> Vec<u8> {
        [self.hash, self.email, self.name, self.is_disabled, self.stored_hash].concat()
    }

    pub fn store(self, conn: &mut PgConnection, id: &AccountId) -> DbResult<()> {
        update(users::table.find(key(id)?)).set(users::imported.eq(self.to_bytes())).run(conn)
    }
}

/// Returns what to store with a new account. One that only came with a hash gets just that part of a record.
pub(super) fn first_record(user: &NewUser) -> Option<Vec<u8>> {
    match user.origin {
        Origin::Created => None,
        Origin::GivenHash => Some(digest_of_hash(user.hash.as_ref()).into()),
        Origin::Imported => Some(Imported::of(user).to_bytes()),
    }
}

/// Returns whether the account still has a hash that another system has made.
pub fn has_foreign_hash(
    conn: &mut PgConnection,
    id: &AccountId,
    stored: Option<&PasswordHash>,
) -> DbResult<bool> {
    let record: Option<Option<Vec<u8>>> =
        users::table.find(key(id)?).select(users::imported).optional(conn)?;
    Ok(record.flatten().is_some_and(|record| record.starts_with(&digest_of_hash(stored))))
}

/// Reads the records of those accounts that came from an import.
pub fn find<'a>(
    conn: &mut PgConnection,
    ids: impl IntoIterator<Item = &'a AccountId>,
) -> DbResult<HashMap<AccountId, Imported>> {
    let keys: Vec<i64> = ids.into_iter().map(key).collect::<DbResult<_>>()?;
    let rows: Vec<(i64, Option<Vec<u8>>)> = users::table
        .filter(users::id.eq_any(keys))
        .select((users::id, users::imported))
        .all(conn)?;
    let read = |(id, bytes): (i64, Option<Vec<u8>>)| {
        let [hash, email, name, is_disabled, stored_hash] = bytes?.as_chunks().0.try_into().ok()?;
        Some((account_id(id), Imported { email, name, is_disabled, hash, stored_hash }))
    };
    Ok(rows.into_iter().filter_map(read).collect())
}

/// Notes that a sign-in has replaced the account's hash with another of the same password.
pub(super) fn follow_upgrade(
    conn: &mut PgConnection,
    id: &AccountId,
    old: Option<&PasswordHash>,
    new: &PasswordHash,
) -> DbResult<()> {
    match find(conn, [id])?.remove(id).filter(|imported| imported.has_same_password(old)) {
        Some(imported) => {
            Imported { stored_hash: digest_of_hash(Some(new)), ..imported }.store(conn, id)
        }
        None => Ok(()),
    }
}

fn digest_of_hash(hash: Option<&PasswordHash>) -> Digest {
    short_digest(hash.map_or("", PasswordHash::expose))
}
