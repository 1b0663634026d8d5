//! After a breach: lock accounts out until their owners choose a new password.
//!
//! A run notes each account in the transaction that forces it. So an unfinished run can go on
//! where it stopped, and mails nobody twice.

use std::collections::HashSet;

use itertools::Itertools;
use jiff::Timestamp;
use sha2::{Digest, Sha256};

use crate::accounts::{Account, Change, UpdateKind, Writer};
use crate::app::App;
use crate::db::prelude::*;
use crate::db::tables::{forced_accounts, forced_runs};
use crate::db::{has_own_table, own_schema};
use crate::profile::RefuseReason;
use crate::reset::forced::{self, Forced};
use crate::reset::spend_token;
use crate::types::{AccountId, Address, PasswordHash};

/// A digest that identifies the selected accounts, so that a run can be resumed.
pub struct Selection(Vec<u8>);

#[derive(HasQuery)]
#[diesel(table_name = forced_runs)]
pub struct Run {
    id: i64,
    /// A real hash of a password that nobody knows, so that the app's login refuses it cleanly. The
    /// whole run shares it, because a hash for each of a million accounts would take days.
    #[diesel(column_name = unusable_hash, deserialize_as = String)]
    unusable: PasswordHash,
    #[diesel(column_name = created_at)]
    pub began: Timestamp,
    #[diesel(select_expression = now())]
    seen_at: Timestamp,
}

/// Returns what an account's mail and audit entry have to mention.
pub type Wording<'a> = &'a dyn Fn(&AccountId) -> Forced;

/// What forcing means for one account. All of them are signed out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Treatment {
    Mailed,
    /// Disabled, deleted or unconfirmed. It is locked anyway, or restoring the account would bring
    /// the breached password back.
    Ineligible,
    /// It is locked, but has no address to which mail can go.
    Unmailable,
    /// It has no password and gets none, because a hash would make it eligible for resets.
    SingleSignOn,
    /// It is skipped, because replacing the unknown hash with Rekey's would make it eligible for
    /// resets.
    UnknownHash,
}

impl Treatment {
    pub fn of(account: &Account) -> Self {
        match account.refuse_reason() {
            Some(RefuseReason::SingleSignOn) => Self::SingleSignOn,
            Some(RefuseReason::UnknownHash) => Self::UnknownHash,
            Some(_) => Self::Ineligible,
            None if account.email.mailable().is_none() => Self::Unmailable,
            None => Self::Mailed,
        }
    }
}

impl Selection {
    /// Identifies the selection. An empty list stands for every account.
    pub fn of(addresses: &[Address]) -> Self {
        let text = addresses.iter().map(Address::lowercase).sorted().dedup().join("\n");
        Self(Sha256::digest(text).to_vec())
    }

    pub fn of_account(id: &AccountId) -> Self {
        Self(Sha256::digest(format!("id {}", id.as_str())).to_vec())
    }
}

impl Run {
    pub fn unfinished(conn: &mut PgConnection, selection: &Selection) -> DbResult<Option<Self>> {
        if !has_own_table(conn, "forced_runs")? {
            return Ok(None);
        }
        let is_open = forced_runs::finished_at.is_null();
        Self::query().filter(forced_runs::selection.eq(&selection.0).and(is_open)).optional(conn)
    }

    /// Returns whether the run began in the last day. After that, a new breach is likelier than a
    /// delayed retry.
    pub fn is_from_the_last_day(&self) -> bool {
        self.seen_at.duration_since(self.began).as_hours() < 24
    }

    /// Starts a run, and closes any unfinished run with the same selection.
    pub fn start(
        conn: &mut PgConnection,
        selection: &Selection,
        unusable: PasswordHash,
    ) -> DbResult<Self> {
        conn.transaction(|conn| {
            // Of two that start together, the second has to see the first.
            statement("SELECT pg_advisory_xact_lock(hashtext($1 || ' run'), hashtext($2::text))")
                .text(own_schema())
                .bind::<Bytea>(&selection.0)
                .run(conn)?;
            if let Some(unfinished) = Self::unfinished(conn, selection)? {
                unfinished.close(conn)?;
            }
            let hash = forced_runs::unusable_hash.eq(unusable.expose());
            let row = (forced_runs::selection.eq(&selection.0), hash);
            insert_into(forced_runs::table).values(row).returning(Self::as_returning()).one(conn)
        })
    }

    /// Returns the ids among `ids` that this run has already forced.
    pub fn done_among(
        &self,
        conn: &mut PgConnection,
        ids: &[&AccountId],
    ) -> DbResult<HashSet<AccountId>> {
        let own = forced_accounts::table.filter(forced_accounts::run_id.eq(self.id));
        let done = own.filter(forced_accounts::account_id.eq_any(ids));
        Ok(HashSet::from_iter(done.select(forced_accounts::account_id).all(conn)?))
    }

    /// Forces a batch of accounts in one transaction. Returns the newly forced ones, as they were
    /// before.
    pub fn force(
        &self,
        conn: &mut PgConnection,
        app: &App,
        writer: &Writer,
        ids: &[&AccountId],
        wording: Wording,
    ) -> DbResult<Vec<Account>> {
        let mapping = app.mapping.current()?;
        conn.transaction(|conn| {
            let mut accounts = mapping.accounts.lock(conn, ids)?;
            self.mark_forced(conn, &mut accounts)?;
            let mut ineligible = accounts.iter().filter_map(|account| account.ineligible.as_ref());
            if let Some(why) =
                ineligible.find(|ineligible| ineligible.reason == RefuseReason::UnknownHash)
            {
                return Err(DbError::new(DbErrorKind::RowRejected, why));
            }
            let changes = accounts
                .iter()
                .map(|account| Change { account: &account.id, hash: self.new_hash(account) });
            writer.set_passwords(conn, UpdateKind::ForcedReset, &Vec::from_iter(changes))?;
            spend_token::end_access(conn, writer, &Vec::from_iter(&accounts))?;
            spend_token::queue_sweeps(conn, &mapping, &Vec::from_iter(&accounts))?;
            let after = accounts.iter().map(|account| {
                let hash = self.new_hash(account).or(account.hash.as_ref()).cloned();
                (Account { hash, ..account.clone() }, wording(&account.id))
            });
            forced::follow_up(conn, &app.settings, &Vec::from_iter(after))?;
            Ok(accounts)
        })
    }

    pub fn finish(self, conn: &mut PgConnection) -> DbResult<()> {
        conn.transaction(|conn| {
            // An earlier run's mail would only use up the pace, and then be dropped.
            statement(
                "DELETE FROM $schema.outbox o USING $schema.forced_accounts f
                 WHERE f.run_id = $1 AND f.account_id = o.account_id AND lane = 'bulk' AND NOT leased AND created_at < $2",
            )
            .bind::<BigInt>(self.id)
            .bind::<Timestamptz>(self.began)
            .run(conn)?;
            self.close(conn)
        })
    }

    /// Records the accounts as forced, and removes from the list any that this run had already
    /// forced.
    pub fn mark_forced(
        &self,
        conn: &mut PgConnection,
        accounts: &mut Vec<Account>,
    ) -> DbResult<()> {
        let new: Vec<AccountId> = statement(
            "INSERT INTO $schema.forced_accounts SELECT $1, unnest($2) ON CONFLICT DO NOTHING
             RETURNING account_id",
        )
        .bind::<BigInt>(self.id)
        .each::<Text>(accounts.iter().map(|account| &account.id))
        .returning::<Text>()
        .all(conn)?;
        accounts.retain(|account| new.contains(&account.id));
        Ok(())
    }

    /// Returns the account's new hash. One without a password keeps none, because some apps treat that
    /// as a kind of account, and a password would be another way in.
    fn new_hash(&self, account: &Account) -> Option<&PasswordHash> {
        account.has_password().then_some(&self.unusable)
    }

    fn close(self, conn: &mut PgConnection) -> DbResult<()> {
        update(forced_runs::table.find(self.id))
            .set(forced_runs::finished_at.eq(now().nullable()))
            .run(conn)?;
        delete(forced_accounts::table.filter(forced_accounts::run_id.eq(self.id))).run(conn)
    }
}
