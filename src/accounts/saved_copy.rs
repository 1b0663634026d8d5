//! The copy of an account's password and locks that a rehearsal saves before it resets the account.
//!
//! It is stored, so that it outlives a `kill -9`. Beside each original value it has what the rehearsal
//! last left in that column. A column that holds anything else was changed by someone else.

use jiff::Timestamp;
use serde_json::Value;

use super::snapshot::{AccountColumns, PasswordSnapshot};
use super::update::Role;
use crate::db::may_read_own_table;
use crate::db::prelude::*;
use crate::db::tables::keepsakes::{self, account_id, created_at, keepsake, last_written};
use crate::types::AccountId;

pub struct SavedCopy {
    pub saved_at: Timestamp,
    pub original: PasswordSnapshot,
    /// What the rehearsal last left in each column. It is `None` in a copy that format version 3
    /// saved.
    pub last_written: Option<PasswordSnapshot>,
}

impl SavedCopy {
    /// Saves the account's columns. Returns `None` if the account already has a saved copy.
    pub fn create(
        conn: &mut PgConnection,
        columns: &AccountColumns,
        id: &AccountId,
    ) -> DbResult<Option<Timestamp>> {
        let mut values = columns.read(conn, id)?;
        values.retain(|key, _| columns.role(key) != Role::Other);
        let values = Value::from_iter(values);
        let row = (account_id.eq(id), keepsake.eq(&values), last_written.eq(&values));
        insert_into(keepsakes::table)
            .values(row)
            .on_conflict_do_nothing()
            .returning(created_at)
            .optional(conn)
    }

    pub fn find(conn: &mut PgConnection, id: &AccountId) -> DbResult<Option<Self>> {
        let row = keepsakes::table.find(id).select((created_at, keepsake, last_written));
        let Some((saved_at, original, last)): Option<(_, Value, Option<Value>)> =
            row.optional(conn)?
        else {
            return Ok(None);
        };
        let parse = |json| serde_json::from_value(json).map_err(DbError::internal);
        Ok(Some(Self {
            saved_at,
            original: parse(original)?,
            last_written: last.map(parse).transpose()?,
        }))
    }

    /// Lists the accounts that have a saved copy. The schema may be old or absent.
    pub fn all(conn: &mut PgConnection) -> DbResult<Vec<(AccountId, Timestamp)>> {
        if !may_read_own_table(conn, "keepsakes")? {
            return Ok(Vec::new());
        }
        keepsakes::table.select((account_id, created_at)).all(conn)
    }

    pub fn delete(conn: &mut PgConnection, id: &AccountId) -> DbResult<()> {
        delete(keepsakes::table.find(id)).run(conn)
    }

    /// Runs a rehearsal's `reset`, and records what that leaves. Call it with the account locked.
    pub fn track<T>(
        conn: &mut PgConnection,
        columns: &AccountColumns,
        id: &AccountId,
        reset: impl FnOnce(&mut PgConnection) -> DbResult<T>,
    ) -> DbResult<T> {
        let before = columns.read(conn, id)?;
        let copy = Self::find(conn, id)?.filter(|copy| copy.has_credential(columns, &before));
        let Some(mut copy) = copy else {
            return Err(DbError::new(
                DbErrorKind::RowRejected,
                "someone else has changed the account's password",
            ));
        };
        // The reset is about to lift a lock that someone may have set meanwhile.
        let changed = Vec::from_iter(
            copy.original.keys().filter(|key| !copy.is_untouched(key, &before)).cloned(),
        );
        copy.original.extend(before.into_iter().filter(|(key, _)| changed.contains(key)));

        let result = reset(conn)?;
        let mut after = columns.read(conn, id)?;
        after.retain(|key, _| copy.original.contains_key(key));
        copy.record(conn, id, after)?;
        Ok(result)
    }

    /// Stores `values` as what the rehearsal has left in those columns.
    pub fn record(
        &mut self,
        conn: &mut PgConnection,
        id: &AccountId,
        values: PasswordSnapshot,
    ) -> DbResult<()> {
        let last = self.last_written.get_or_insert_default();
        last.extend(values);
        let (original, last) =
            (Value::from_iter(self.original.clone()), Value::from_iter(last.clone()));
        update(keepsakes::table.find(id))
            .set((keepsake.eq(original), last_written.eq(last)))
            .run(conn)
    }

    /// Returns whether the column still holds what the rehearsal left there.
    pub fn is_untouched(&self, key: &str, now: &PasswordSnapshot) -> bool {
        self.last_written
            .as_ref()
            .is_some_and(|last| last.contains_key(key) && last.get(key) == now.get(key))
    }

    /// Returns whether the hash and the salt are still those that the rehearsal left.
    pub fn has_credential(&self, columns: &AccountColumns, now: &PasswordSnapshot) -> bool {
        self.original
            .keys()
            .filter(|key| columns.role(key) == Role::Credential)
            .all(|key| self.is_untouched(key, now))
    }
}
