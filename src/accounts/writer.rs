//! Writes to the user table, and ends the access that the app keeps in other tables.

use std::collections::HashMap;
use std::sync::Arc;

use diesel::connection::SimpleConnection;
use itertools::Itertools;

use super::catalog::Table;
use super::column::Kind;
use super::inspector::Inspector;
use super::layout::Layout;
use super::revoke::{Ended, Revocation};
use super::snapshot::AccountColumns;
use super::update::{self, Change, Update, UpdateKind};
use super::{Account, Accounts, explain};
use crate::config::USE_THE_HOOK;
use crate::db::prelude::*;
use crate::profile::RevokeKind;
use crate::types::{AccountId, Finding, Fingerprint};

pub struct Writer {
    pub accounts: Arc<Accounts>,
    pub columns: AccountColumns,
    /// The credentials that are known to survive a reset, each described in a clause.
    pub survivors: Vec<String>,
    updates: Vec<Update>,
    revocations: Vec<Revocation>,
}

impl Writer {
    /// Checks the tables and prepares all SQL, without writing. Returns `None` after recording a
    /// fault. It goes on without `accounts`, so that every missing grant is named at once.
    pub fn inspect(
        layout: &Layout,
        accounts: Option<Arc<Accounts>>,
        inspector: &mut Inspector,
    ) -> DbResult<Option<Arc<Self>>> {
        let hash = &layout.hash;
        if !matches!(hash.kind(), Kind::Text | Kind::Bytes) {
            inspector.fault(
                format!("{hash} is of type {}, which cannot hold a hash.", hash.sql_type),
                format!(
                    "Set REKEY_PASSWORD_COLUMN. If the hash is inside that column: {USE_THE_HOOK}"
                ),
            );
            return Ok(None);
        }
        let updates = Update::inspect(layout, inspector)?;
        // Only now is it known whether the role may lock.
        for (table, sql) in accounts.iter().flat_map(|accounts| &accounts.locks) {
            explain::plan(table, sql, explain::with_no_ids, inspector)?;
        }
        let revocations = Revocation::inspect_all(layout, inspector)?;
        Ok(accounts.map(|accounts| {
            let columns = AccountColumns::new(layout, &updates, &accounts.refuse_rules.columns);
            let survivors = inspector.inspection.survivors.clone();
            Arc::new(Self { accounts, columns, survivors, updates, revocations })
        }))
    }

    /// Writes the new hashes, and fails unless each reads back as it was written. Call it in a
    /// transaction.
    pub fn set_passwords(
        &self,
        conn: &mut PgConnection,
        kind: UpdateKind,
        changes: &[Change],
    ) -> DbResult<()> {
        for update in self.updates.iter().filter(|update| update.kind == kind) {
            update.run(conn, changes)?;
        }
        let ids = Vec::from_iter(changes.iter().map(|change| change.account));
        let stored = self.accounts.get_any(conn, &ids)?;
        let stored: HashMap<_, _> = stored
            .iter()
            .filter_map(|account| Some((&account.id, account.hash.as_ref()?.expose())))
            .collect();
        let was_taken = |change: &Change| {
            change.hash.is_none_or(|hash| stored.get(change.account) == Some(&hash.expose()))
        };
        if changes.iter().all(was_taken) { Ok(()) } else { Err(update::not_taken()) }
    }

    /// Ends the sessions, API tokens and reset links that the app itself has issued. Call it in a
    /// transaction: it fails unless the accounts and their hashes read back unchanged.
    pub fn revoke(&self, conn: &mut PgConnection, accounts: &[&Account]) -> DbResult<Vec<Ended>> {
        self.revoke_kinds(conn, accounts, |_| true)
    }

    /// Ends the reset links that the app itself has issued, in tables and in the account's own row.
    /// Returns how many rows that changed. Call it in a transaction.
    pub fn revoke_links(&self, conn: &mut PgConnection, account: &Account) -> DbResult<usize> {
        let ended = self.revoke_kinds(conn, &[account], |kind| kind == RevokeKind::Links)?;
        let mut rows = ended.iter().map(|ended| ended.count).sum();
        for update in self.updates.iter().filter(|update| update.kind == UpdateKind::EndLinks) {
            rows += update.run(conn, &[Change { account: &account.id, hash: None }])?;
        }
        Ok(rows)
    }

    fn revoke_kinds(
        &self,
        conn: &mut PgConnection,
        accounts: &[&Account],
        is_wanted: fn(RevokeKind) -> bool,
    ) -> DbResult<Vec<Ended>> {
        let mut wanted =
            self.revocations.iter().filter(|revocation| is_wanted(revocation.kind)).peekable();
        if wanted.peek().is_none() {
            return Ok(Vec::new());
        }
        let before = self.credentials(conn, accounts)?;
        let mut ended = Vec::new();
        for revocation in wanted {
            let count = revocation.run(conn, accounts)?;
            ended.push(Ended { place: revocation.table.to_string(), kind: revocation.kind, count });
        }
        // Any statement can reach the account by a trigger or a foreign key, even a deferred one.
        conn.batch_execute("SET CONSTRAINTS ALL IMMEDIATE")?;
        if self.credentials(conn, accounts)? != before {
            let cause =
                "ending the account's sessions would delete it, or change its address or password";
            return Err(DbError::new(DbErrorKind::Swallowed, cause));
        }
        Ok(ended)
    }

    /// Reads what ending access must leave as it is: each account's address, hash and salt.
    fn credentials(
        &self,
        conn: &mut PgConnection,
        accounts: &[&Account],
    ) -> DbResult<HashMap<AccountId, (Fingerprint, Option<String>)>> {
        let stored = self
            .accounts
            .get_any(conn, &Vec::from_iter(accounts.iter().map(|account| &account.id)))?;
        Ok(stored
            .into_iter()
            .map(|account| (account.id.clone(), (account.fingerprint(), account.salt)))
            .collect())
    }

    /// Runs the profile's SQL for an account that does not exist, and rolls that back. Returns a fault
    /// for each statement that changed rows.
    pub fn test_custom_sql(&self, conn: &mut PgConnection) -> DbResult<Vec<Finding>> {
        let mut faults = Vec::new();
        for revocation in self.revocations.iter().filter(|revocation| revocation.has_custom_sql()) {
            match conn.transaction(|conn| revocation.test_on_nobody(conn)) {
                Err(error) if error.kind == DbErrorKind::RowRejected => faults.push(Finding::new(
                    format!("A reset would affect other people: {error}."),
                    "Correct its WHERE, and put parentheses around any OR.",
                )),
                // Each reset tests it again.
                Err(error) if error.kind == DbErrorKind::ReadOnly => {}
                tested => tested?,
            }
        }
        Ok(faults)
    }

    /// Returns whether the session tables that a reset empties have any row.
    pub fn has_stored_sessions(&self, conn: &mut PgConnection) -> DbResult<bool> {
        let sessions =
            self.revocations.iter().filter(|revocation| revocation.kind == RevokeKind::Sessions);
        sessions.map(|revocation| revocation.has_rows(conn)).fold_ok(false, |any, has| any || has)
    }

    pub fn revoked_tables(&self) -> impl Iterator<Item = (RevokeKind, &Table)> {
        self.revocations.iter().map(|revocation| (revocation.kind, &revocation.table))
    }
}
