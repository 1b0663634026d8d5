//! Borrows an account for resets, and gives it back with its own password.
//!
//! A column is restored only while it holds what the rehearsal, or one of its sign-ins, left there.
//! Stamps and versions stay renewed, because restoring them would revive the sessions that they ended.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, bail};
use jiff::Timestamp;

use super::rehearsed_account::{Rehash, RehearsedAccount, Restored};
use crate::accounts::{
    Account, Change, Ended, PasswordSnapshot, Role, SavedCopy, UpdateKind, Writer,
};
use crate::app::App;
use crate::audit::{self, Action};
use crate::db::prelude::*;
use crate::laravel;
use crate::mapping::{self, TableMapping};
use crate::outbox::Sweep;
use crate::password::Verdict;
use crate::profile::RevokeKind;
use crate::reset::complete::{Occasion, complete};
use crate::reset::issue_token::issue_directly;
use crate::reset::password_rules::IfCommon;
use crate::reset::spend_token;
use crate::reset::verify_token::SubmittedToken;
use crate::types::{AccountId, Actor, Password};
use crate::util::runtime::block_on;
use crate::workers;

const TOKEN_LIFETIME: Duration = Duration::from_mins(5);
/// How often restoring is tried, a second apart, while the database is busy or unreachable.
const ATTEMPTS: usize = 10;

pub struct BorrowedAccount<'a> {
    app: &'a Arc<App>,
    mapping: &'a TableMapping,
    writer: &'a Writer,
    /// The account as it was when it was borrowed.
    account: Account,
    was_own_hash: bool,
    /// Tells this rehearsal's saved copy from a later one's.
    saved_at: Timestamp,
    /// Every password that the rehearsal has set or signed in with.
    passwords: Vec<Password>,
    /// The account's columns just before the latest sign-in.
    before_sign_in: PasswordSnapshot,
}

impl<'a> BorrowedAccount<'a> {
    /// Saves a copy of what a reset will overwrite.
    pub fn take(
        app: &'a Arc<App>,
        mapping: &'a TableMapping,
        writer: &'a Writer,
        id: &AccountId,
        current: &Password,
    ) -> anyhow::Result<Self> {
        let (account, saved_at) = app.db.with_transaction(|conn| {
            Ok((lock(conn, writer, id)?, SavedCopy::create(conn, &writer.columns, id)?))
        })?;
        let saved_at = saved_at.context("another rehearsal is using this account")?;
        let apps_own =
            app.db.with(|conn| mapping::without_own_hashes(conn, vec![account.clone()]))?;
        Ok(Self {
            app,
            mapping,
            writer,
            account,
            was_own_hash: apps_own.is_empty(),
            saved_at,
            passwords: vec![current.clone()],
            before_sign_in: PasswordSnapshot::new(),
        })
    }
}

impl RehearsedAccount for BorrowedAccount<'_> {
    fn original(&self) -> &Account {
        &self.account
    }

    /// Resets the password as a person would, with a link that is never mailed.
    fn reset(&mut self, password: &Password) -> anyhow::Result<Vec<Ended>> {
        let account = self.read()?;
        let token =
            self.app.db.with(|conn| issue_directly(conn, &account, TOKEN_LIFETIME, None))?;
        self.passwords.push(password.clone());

        let submitted =
            SubmittedToken { token, email: Some(account.email), actor: Actor::Operator };
        let (password, english) = (password.clone(), &self.app.catalog.english_for_json);
        let resetting =
            complete(self.app, submitted, password, IfCommon::FollowPolicy, Occasion::Rehearsal);
        let mut ended = match block_on(resetting)?.context("the reset failed")? {
            Ok(done) => done.ended,
            Err(problem) => bail!("the reset was refused: {}", problem.text(english)),
        };
        ended.extend(sweep(self.app, self.mapping, &account.id)?);
        Ok(ended)
    }

    fn prepare_sign_in(&mut self) -> DbResult<()> {
        self.before_sign_in =
            self.app.db.with(|conn| self.writer.columns.read(conn, &self.account.id))?;
        Ok(())
    }

    fn record_sign_in(&mut self, rehash: Rehash) -> DbResult<bool> {
        let (columns, id, before) = (&self.writer.columns, &self.account.id, &self.before_sign_in);
        self.with_copy(|conn, mut copy| {
            let (account, mut changed) = (lock(conn, self.writer, id)?, columns.read(conn, id)?);
            let is_rehashed = !copy.has_credential(columns, &changed);
            let is_own_rehash = is_rehashed
                && copy.has_credential(columns, before)
                && (rehash == Rehash::ConfirmedByApp || self.has_own_password(&account));

            changed.retain(|key, value| before.get(key).is_some_and(|old| old != value));
            let number = |value: &Option<String>| value.as_ref()?.parse::<f64>().ok();
            let counts_a_failure = changed.iter().any(|(key, value)| {
                columns.role(key) == Role::Counter && number(value) > number(&before[key])
            });
            changed.retain(|key, _| match columns.role(key) {
                Role::Credential | Role::Other => is_own_rehash,
                Role::Counter => copy.is_untouched(key, before),
                // Without a failed sign-in, a new lock is an administrator's.
                Role::Flag => counts_a_failure && copy.is_untouched(key, before),
            });
            for key in changed.keys() {
                copy.original.entry(key.clone()).or_insert_with(|| before[key].clone());
            }
            copy.record(conn, id, changed)?;
            Ok(is_own_rehash || !is_rehashed)
        })
        .map(|is_known| is_known.unwrap_or(true))
    }

    /// Restores the account, and tries again while the database is busy or away.
    fn give_back(&mut self) -> anyhow::Result<Restored> {
        let id = &self.account.id.clone();
        let mut attempt = || {
            // The app may have finished a sign-in whose command was killed.
            self.record_sign_in(Rehash::Unconfirmed)?;
            let outcome = self.with_copy(|conn, copy| {
                let outcome = restore(conn, self.writer, id, &copy)?;
                if let Some(hash) = &self.account.hash
                    && self.was_own_hash
                    && outcome == Restored::PutBack
                {
                    mapping::record_own_hash(conn, id, hash)?;
                }
                Ok(outcome)
            })?;
            Ok(outcome.unwrap_or(Restored::Overtaken))
        };
        let mut outcome: DbResult<_> = attempt();
        for _ in 1..ATTEMPTS {
            if outcome.as_ref().is_err_and(|error| !error.is_about_one_row()) {
                thread::sleep(Duration::from_secs(1));
                outcome = attempt();
            }
        }
        outcome.with_context(|| {
            format!(
                "THE PASSWORD IS NOT PUT BACK. Repair the cause, and run `rekey rehearse {} --put-back`",
                self.account.email
            )
        })
    }

    fn sign_out(&self) {
        let id = &self.account.id;
        let _ = self.app.db.with_transaction(|conn| {
            let account = lock(conn, self.writer, id)?;
            self.writer.revoke(conn, &[&account])
        });
        let _ = sweep(self.app, self.mapping, id);
    }
}

impl BorrowedAccount<'_> {
    /// Runs `work` with the account locked. Returns `None` if `--put-back` has used the saved copy up.
    fn with_copy<T>(
        &self,
        work: impl FnOnce(&mut PgConnection, SavedCopy) -> DbResult<T>,
    ) -> DbResult<Option<T>> {
        self.app.db.with_transaction(|conn| {
            lock(conn, self.writer, &self.account.id)?;
            let copy = SavedCopy::find(conn, &self.account.id)?
                .filter(|copy| copy.saved_at == self.saved_at);
            copy.map(|copy| work(conn, copy)).transpose()
        })
    }

    fn has_own_password(&self, account: &Account) -> bool {
        let Some(hash) = &account.hash else { return false };
        let hasher = self.mapping.hasher_of(account);
        self.passwords.iter().rev().any(|password| hasher.verify(password, hash) == Verdict::Right)
    }

    fn read(&self) -> DbResult<Account> {
        self.app.db.with(|conn| {
            self.mapping.accounts.get_any(conn, &[&self.account.id])?.pop().ok_or_else(gone)
        })
    }
}

/// Restores the account from the copy that a killed rehearsal left. Returns `None` if there is none.
pub fn put_back_after_a_kill(
    app: &App,
    writer: &Writer,
    id: &AccountId,
) -> DbResult<Option<Restored>> {
    app.db.with_transaction(|conn| {
        let account = lock(conn, writer, id)?;
        let Some(mut copy) = SavedCopy::find(conn, id)? else { return Ok(None) };
        if copy.last_written.is_none() {
            copy.last_written = Some(presumably_written(conn, writer, account, &copy)?);
        }
        restore(conn, writer, id, &copy).map(Some)
    })
}

/// Guesses what a rehearsal of format version 3 left, which it did not record: a hash of Rekey's,
/// and cleared locks.
fn presumably_written(
    conn: &mut PgConnection,
    writer: &Writer,
    account: Account,
    copy: &SavedCopy,
) -> DbResult<PasswordSnapshot> {
    let columns = &writer.columns;
    let mut now = columns.read(conn, &account.id)?;
    let is_own_hash =
        account.own.is_some() || mapping::without_own_hashes(conn, vec![account])?.is_empty();
    now.retain(|key, value| match columns.role(key) {
        Role::Credential => is_own_hash || copy.original.get(key) == Some(value),
        _ => value.as_deref().is_none_or(|value| ["", "0", "false"].contains(&value)),
    });
    Ok(now)
}

/// Restores the untouched columns and deletes the copy. A password that was set meanwhile stays.
fn restore(
    conn: &mut PgConnection,
    writer: &Writer,
    id: &AccountId,
    copy: &SavedCopy,
) -> DbResult<Restored> {
    SavedCopy::delete(conn, id)?;
    let columns = &writer.columns;
    let now = columns.read(conn, id)?;
    if !copy.has_credential(columns, &now)
        || audit::last_of(conn, id, Action::SET_PASSWORD, copy.saved_at)?.is_some()
    {
        return Ok(Restored::Overtaken);
    }
    let mut values = copy.original.clone();
    values.retain(|key, value| copy.is_untouched(key, &now) && now.get(key) != Some(value));
    if values.is_empty() {
        return Ok(Restored::PutBack);
    }
    columns.write(conn, id, &values)?;
    // The sessions that the rehearsal's passwords have opened end with them.
    writer.set_passwords(conn, UpdateKind::ForcedReset, &[Change { account: id, hash: None }])?;
    let account = lock(conn, writer, id)?;
    // In a savepoint: the password comes back even if a session will not end.
    let _ = conn.transaction(|conn| spend_token::end_access(conn, writer, &[&account]));
    audit::record_rehearsal(conn, id, "password put back")?;
    Ok(Restored::PutBack)
}

fn sweep(app: &App, mapping: &TableMapping, id: &AccountId) -> anyhow::Result<Option<Ended>> {
    let Some(store) = app.settings.sessions.as_ref().filter(|_| mapping.sweeps_sessions) else {
        return Ok(None);
    };
    let count = workers::sweep_now(app, store, vec![Sweep::first(id.clone())])
        .context("cannot end the app's sessions")?;
    Ok(Some(Ended { place: laravel::sessions::place(store), kind: RevokeKind::Sessions, count }))
}

fn lock(conn: &mut PgConnection, writer: &Writer, id: &AccountId) -> DbResult<Account> {
    writer.accounts.lock(conn, &[id])?.pop().ok_or_else(gone)
}

fn gone() -> DbError {
    DbError::new(DbErrorKind::RowRejected, "the account is gone")
}
