//! Creates, changes and removes standalone accounts.

use super::imported::{self, ImportedPassword};
use super::{NewUser, Standalone, account_id, key};
use crate::accounts::Account;
use crate::accounts::update::random;
use crate::db::functions::{coalesce, local_time};
use crate::db::prelude::*;
use crate::db::tables::{hash_upgrades, users};
use crate::profile::NewValue;
use crate::types::{AccountId, Address, ExternalId, Fingerprint, Name, PasswordHash, Token};

pub enum Update<'a> {
    Password(&'a ImportedPassword),
    Address(&'a Address),
    Name(&'a Name),
    Disabled(bool),
    Verified(bool),
}

impl Standalone {
    /// Inserts the accounts, and returns their ids in the same order. Check for [`duplicates`](super::duplicates) first.
    pub fn insert(&self, conn: &mut PgConnection, new: &[NewUser]) -> DbResult<Vec<AccountId>> {
        let ids: Vec<i64> = statement(
            "INSERT INTO $schema.users
                 (email, name, password, external_id, email_verified_at, created_at, updated_at, disabled_at, imported)
             SELECT email, name, hash, external_id, timezone($1, verified_at),
                 coalesce(timezone($1, created_at), local_now), local_now, CASE WHEN is_disabled THEN local_now END, imported
             FROM timezone($1, now()) local_now, unnest($2, $3, $4, $5, $6, $7, $8, $9)
                 new (email, name, hash, external_id, verified_at, created_at, is_disabled, imported)
             RETURNING id",
        )
        .text(&self.zone)
        .each::<Text>(new.iter().map(|user| user.email.as_str()))
        .each::<Text>(new.iter().map(|user| user.name.as_str()))
        .each::<Nullable<Text>>(new.iter().map(|user| user.hash.as_ref().map(PasswordHash::expose)))
        .each::<Nullable<Text>>(new.iter().map(|user| user.external_id.as_ref().map(ExternalId::as_str)))
        .each::<Nullable<Timestamptz>>(new.iter().map(|user| user.verified_at))
        .each::<Nullable<Timestamptz>>(new.iter().map(|user| user.created_at))
        .each::<Bool>(new.iter().map(|user| user.is_disabled))
        .each::<Nullable<Bytea>>(new.iter().map(imported::first_record))
        .returning::<BigInt>()
        .all(conn)?;
        Ok(ids.into_iter().map(account_id).collect())
    }

    /// Writes one field of an account, and its `updated_at`.
    pub fn set(&self, conn: &mut PgConnection, id: &AccountId, field: Update) -> DbResult<()> {
        let row = update(users::table.find(key(id)?));
        let local_now = local_time(&self.zone, now()).nullable();
        let touched = users::updated_at.eq(local_now);
        let never = diesel::dsl::sql("NULL");
        match field {
            Update::Address(email) => row.set((touched, users::email.eq(email.as_str()))).run(conn),
            Update::Password(ImportedPassword::Hash(hash)) => {
                row.set((touched, users::password.eq(hash.expose()))).run(conn)
            }
            Update::Password(ImportedPassword::Removed) => {
                row.set((touched, users::password.eq(None::<&str>))).run(conn)
            }
            Update::Name(name) => row.set((touched, users::name.eq(name.as_str()))).run(conn),
            Update::Disabled(true) => {
                row.set((touched, users::disabled_at.eq(local_now))).run(conn)
            }
            Update::Disabled(false) => row.set((touched, users::disabled_at.eq(never))).run(conn),
            Update::Verified(true) => {
                let since = coalesce(users::email_verified_at, local_now);
                row.set((touched, users::email_verified_at.eq(since))).run(conn)
            }
            Update::Verified(false) => {
                row.set((touched, users::email_verified_at.eq(never))).run(conn)
            }
        }
    }

    pub fn remove(&self, conn: &mut PgConnection, id: &AccountId) -> DbResult<()> {
        delete(hash_upgrades::table.find(key(id)?)).run(conn)?;
        delete(users::table.find(key(id)?)).run(conn)
    }

    /// Replaces the account's hash with another of the same password, unless the account has changed
    /// since it was read. Its links and sessions stay valid. Call it in a transaction.
    pub fn upgrade_hash(
        &self,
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
        imported::follow_upgrade(conn, &account.id, account.hash.as_ref(), hash)?;
        let (original, upgraded) =
            (account.fingerprint(), Fingerprint::of(&account.email, Some(hash)));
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
    pub fn with_remember_token(
        &self,
        conn: &mut PgConnection,
        account: Account,
    ) -> DbResult<Account> {
        let token: Option<String> = update(users::table.find(key(&account.id)?))
            .set(
                users::remember_token.eq(coalesce(users::remember_token, random(NewValue::Random))),
            )
            .returning(users::remember_token.assume_not_null())
            .optional(conn)?;
        Ok(Account { remember_token: token.map(Token::new), ..account })
    }

    pub fn renew_remember_token(&self, conn: &mut PgConnection, id: &AccountId) -> DbResult<()> {
        let new = users::remember_token.eq(random(NewValue::Random));
        update(users::table.find(key(id)?)).set(new).run(conn)
    }
}
