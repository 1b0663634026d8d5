//! Borrows an account for resets, and gives it back with its own password.
//!
//! What has to be put back is stored first, so that it outlives a `kill -9`.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;
use serde::Serialize;
use serde_json::Value;

use crate::accounts::{Account, Ended, Keepsake};
use crate::app::App;
use crate::audit::{self, Action};
use crate::db::prelude::*;
use crate::db::tables::keepsakes::{self, created_at, keepsake};
use crate::db::{DbError, DbErrorKind};
use crate::delivery;
use crate::fit::{self, Fit};
use crate::laravel;
use crate::password::Verdict;
use crate::profile::RevokeKind;
use crate::reset;
use crate::reset::complete::{Completion, IfCommon, Occasion, complete};
use crate::reset::presented::Presented;
use crate::reset::tokens::{self, NewToken};
use crate::types::{AccountId, Client, Fingerprint, Password, Token};

const TOKEN_LIFETIME: Duration = Duration::from_mins(5);
/// Of putting back, a second apart, while the database is busy or away.
const ATTEMPTS: usize = 10;

pub struct Loan<'a> {
    app: &'a Arc<App>,
    fit: &'a Fit,
    /// As it was when it was borrowed.
    pub account: Account,
    was_own_hash: bool,
    /// By these, a change that the rehearsal has caused is told from anyone else's.
    passwords: Vec<Password>,
    last_known: Fingerprint,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Return {
    PutBack,
    /// Someone has set another password meanwhile, which stays.
    Overtaken,
}

impl<'a> Loan<'a> {
    /// The app has taken `current` since `signed_in_at`, so an older keepsake is of no more use.
    pub fn take(
        app: &'a Arc<App>,
        fit: &'a Fit,
        id: &AccountId,
        current: &Password,
        signed_in_at: Timestamp,
    ) -> anyhow::Result<Self> {
        let (account, is_noted) = app.db.with(|conn| {
            conn.transaction(|conn| {
                let account = lock(conn, fit, id)?;
                let noted =
                    serde_json::to_value(fit.accounts.keepsake(conn, id)?).map_err(internal)?;
                delete(keepsakes::table.find(id.as_str()).filter(created_at.lt(signed_in_at)))
                    .run(conn)?;
                let row = (keepsakes::account_id.eq(id.as_str()), keepsake.eq(noted));
                let added = insert_into(keepsakes::table).values(row).on_conflict_do_nothing();
                Ok((account, added.affected(conn)? == 1))
            })
        })?;
        ensure!(is_noted, "another rehearsal is using this account");
        let apps_own = app.db.with(|conn| fit::without_own_hashes(conn, vec![account.clone()]))?;
        Ok(Self {
            app,
            fit,
            was_own_hash: apps_own.is_empty(),
            passwords: vec![current.clone()],
            last_known: account.fingerprint(),
            account,
        })
    }

    /// As a person would, with a link that is never mailed.
    pub fn reset(&mut self, password: &Password) -> anyhow::Result<Vec<Ended>> {
        let account = self.read()?;
        ensure!(self.is_own_doing(&account), "someone else has changed the account's password");
        let token = Token::generate();
        let new = NewToken {
            lifetime: TOKEN_LIFETIME,
            language: None,
            token: &token,
            account: &account.subject(),
            code_digest: None,
            return_to: None,
        };
        self.app.db.with(|conn| tokens::store(conn, &[new]))?;
        self.passwords.push(password.clone());

        let presented = Presented { token, email: Some(account.email), client: Client::default() };
        let resetting = complete(
            self.app,
            presented,
            password.clone(),
            IfCommon::FollowPolicy,
            Occasion::Rehearsal,
        );
        // Dropping the runtime waits for the database, so no reset can commit after this.
        let completion = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build()?
            .block_on(resetting);
        let mut ended = match completion.context("the reset failed")? {
            Completion::Done { ended, .. } => ended,
            Completion::Refused(problem) => {
                bail!("the reset was refused: {}", problem.text(self.app.catalog.contract()))
            }
        };
        ended.extend(sweep(self.app, self.fit, &account.id)?);
        Ok(ended)
    }

    /// After the app has taken one of the passwords, and may have hashed it anew in its own way.
    pub fn note_sign_in(&mut self) -> DbResult<()> {
        self.last_known = self.read()?.fingerprint();
        Ok(())
    }

    pub fn give_back(self) -> DbResult<Return> {
        let id = &self.account.id;
        let attempt = || {
            self.app.db.with(|conn| {
                conn.transaction(|conn| {
                    let now = lock(conn, self.fit, id)?;
                    if now.fingerprint() == self.account.fingerprint() {
                        return delete(keepsakes::table.find(id.as_str()))
                            .run(conn)
                            .map(|()| Return::PutBack);
                    }
                    let is_due = self.is_own_doing(&now);
                    let outcome = settle(conn, self.fit, id, is_due)?;
                    if let Some(hash) =
                        self.account.hash.as_ref().filter(|_| is_due && self.was_own_hash)
                    {
                        fit::record_own_hash(conn, id, hash)?;
                    }
                    Ok(outcome)
                })
            })
        };
        let mut outcome = attempt();
        for _ in 1..ATTEMPTS {
            if outcome.as_ref().is_err_and(|error| !error.is_about_one_row()) {
                thread::sleep(Duration::from_secs(1));
                outcome = attempt();
            }
        }
        if outcome.as_ref().is_ok_and(|outcome| *outcome == Return::PutBack) {
            // Only to tidy up: a store that fails has failed the rehearsal already.
            let _ = sweep(self.app, self.fit, id);
        }
        outcome
    }

    fn is_own_doing(&self, now: &Account) -> bool {
        let may_be_of = |password| {
            now.hash.as_ref().is_some_and(|hash| {
                self.fit.hasher_of(now).verify(password, hash) == Verdict::Right
            })
        };
        now.fingerprint() == self.last_known || self.passwords.iter().rev().any(may_be_of)
    }

    fn read(&self) -> DbResult<Account> {
        self.app.db.with(|conn| {
            self.fit.accounts.by_ids(conn, &[&self.account.id])?.pop().ok_or_else(gone)
        })
    }
}

/// When a rehearsal borrowed this account, if it has not given it back.
pub fn lent_since(conn: &mut PgConnection, id: &AccountId) -> DbResult<Option<Timestamp>> {
    keepsakes::table.find(id.as_str()).select(created_at).optional(conn)
}

/// `None` if there is nothing to put back. A real reset since then stays, and so does a forced one.
pub fn put_back_after_a_kill(app: &App, fit: &Fit, id: &AccountId) -> DbResult<Option<Return>> {
    app.db.with(|conn| {
        conn.transaction(|conn| {
            lock(conn, fit, id)?;
            let Some(since) = lent_since(conn, id)? else { return Ok(None) };
            let is_due = !audit::has_password_change_since(conn, id, since)?;
            settle(conn, fit, id, is_due).map(Some)
        })
    })
}

/// Uses the keepsake up. The sessions that the rehearsal's passwords have opened end with them.
fn settle(conn: &mut PgConnection, fit: &Fit, id: &AccountId, is_due: bool) -> DbResult<Return> {
    let noted: Option<Value> =
        delete(keepsakes::table.find(id.as_str())).returning(keepsake).optional(conn)?;
    let Some(noted) = noted.filter(|_| is_due) else { return Ok(Return::Overtaken) };
    fit.accounts.put_back(
        conn,
        id,
        &serde_json::from_value::<Keepsake>(noted).map_err(internal)?,
    )?;
    let account = lock(conn, fit, id)?;
    // In a savepoint: the password comes back even if a session will not end.
    let _ = conn.transaction(|conn| reset::end_access(conn, fit, &[&account]));
    audit::record(conn, id, Action::Rehearsal, "password put back", &Client::default())?;
    Ok(Return::PutBack)
}

fn sweep(app: &App, fit: &Fit, id: &AccountId) -> anyhow::Result<Option<Ended>> {
    let Some(store) = app.settings.sessions.as_ref().filter(|_| fit.sweeps_sessions) else {
        return Ok(None);
    };
    let count = delivery::sweep_now(app, store, id).context("cannot end the app's sessions")?;
    Ok(Some(Ended { place: laravel::sessions::place(store), kind: RevokeKind::Sessions, count }))
}

fn lock(conn: &mut PgConnection, fit: &Fit, id: &AccountId) -> DbResult<Account> {
    fit.accounts.lock(conn, &[id])?.pop().ok_or_else(gone)
}

fn gone() -> DbError {
    DbError::new(DbErrorKind::RowRefused, "the account is gone")
}

fn internal(error: serde_json::Error) -> DbError {
    DbError::new(DbErrorKind::Internal, error)
}
