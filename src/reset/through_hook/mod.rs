//! Has the app set a password through its hook, and checks that it did.
//!
//! The order is: record the call, commit, call the hook, and read the account again. So no
//! transaction is open during the call, and only one call for an account is in flight.

pub mod calls;
pub mod watch;

use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::audit::{Action, Cause, NewEntry};
use crate::db::prelude::*;
use crate::hook::{Answer, Hook};
use crate::mapping::TableMapping;
use crate::metrics::METRICS;
use crate::types::{AccountId, Actor, Password};
pub use calls::Reason;

/// How long after the hook's time-out a call still counts as in flight, for Rekey's own work.
const GRACE: Duration = Duration::from_secs(5);
/// The pauses between looks at the hash after a yes. An app may commit just after it has answered.
const PAUSES_MS: [u64; 6] = [0, 10, 40, 150, 300, 500];
const BETWEEN_TRIES: Duration = Duration::from_millis(200);

/// What came of a call. It displays as the rest of a command's error message.
#[derive(strum::IntoStaticStr, derive_more::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Outcome {
    /// The app said yes, and the hash has changed. The account is as it is now.
    #[display("the password hook has set the password")]
    Changed(Box<Account>),
    /// The hash is as it was.
    #[display("the password hook refused the password: {_0}")]
    Refused(String),
    /// Anything else that came of a call. The password may have been set.
    #[display("the password hook failed: {_0}")]
    Unconfirmed(String),
    /// The app could not be reached. Metrics count that with the other failed calls.
    #[display("the password hook failed: {_0}")]
    #[strum(serialize = "unconfirmed")]
    NotSent(String),
    #[display("another call of the password hook for this account has not ended")]
    Busy,
    /// No call was made, because the account is gone or `may_call` said no.
    #[display("the account has changed meanwhile")]
    NotCalled,
}

/// Runs a request's `call` on a blocking thread. It runs to its end even if the caller hangs up.
pub async fn spawn(
    app: &Arc<App>,
    hook: Arc<Hook>,
    call: impl FnOnce(&App, &Hook) -> DbResult<Outcome> + Send + 'static,
) -> Result<Outcome, Unavailable> {
    let (app, reservation) = (Arc::clone(app), hook.reserve().ok_or(Unavailable::HookBusy)?);
    let called = tokio::task::spawn_blocking(move || {
        let _until_done = reservation;
        call(&app, &hook)
    });
    Ok(called.await.unwrap_or_else(|panic| Ok(Outcome::Unconfirmed(panic.to_string())))?)
}

/// Repeats a command's `call` while an earlier one for the account stands in its way.
pub fn when_free(hook: &Hook, mut call: impl FnMut() -> DbResult<Outcome>) -> DbResult<Outcome> {
    let deadline = Instant::now() + hook.timeout + GRACE + calls::MAY_LAND_FOR;
    loop {
        match call()? {
            Outcome::Busy if Instant::now() < deadline => sleep(BETWEEN_TRIES),
            outcome => return Ok(outcome),
        }
    }
}

/// Sets the account's password, and blocks until the outcome is known or the hook's time is up.
///
/// `may_call` runs just before the call is recorded, while no other can begin. An error means that
/// no call was made.
pub fn set_password(
    app: &App,
    hook: &Hook,
    id: &AccountId,
    password: &Password,
    reason: &Reason,
    may_call: impl FnOnce(&mut PgConnection, &Account) -> DbResult<bool>,
) -> DbResult<Outcome> {
    let recorded = app.db.with(|conn| {
        let mapping = app.mapping.refresh(conn)?;
        conn.transaction(|conn| {
            let settled = watch::settle(conn, app, &mapping, id, None)?;
            Ok(match settled.account {
                _ if settled.has_open_call => Err(Outcome::Busy),
                Some(account) if may_call(conn, &account)? => Ok((
                    calls::record(conn, &account, reason, hook.timeout + GRACE)?,
                    account,
                    mapping,
                )),
                _ => Err(Outcome::NotCalled),
            })
        })
    })?;
    let (id, before, mapping) = match recorded {
        Ok(recorded) => recorded,
        Err(outcome) => return Ok(outcome),
    };

    let username = before.username.as_deref();
    let normalised = mapping.hasher.unicode_form.map(|form| password.normalised(form));
    let password = normalised.as_ref().unwrap_or(password);
    let answer = hook.set_password(&before.id, &before.email, username, password, reason.into());
    let call = MadeCall { app, mapping: &mapping, id, before: &before, reason };
    let outcome = call.conclude(answer).unwrap_or_else(|error| {
        Outcome::Unconfirmed(format!("Rekey could not read the account afterwards: {error}"))
    });

    if let Outcome::Unconfirmed(cause) | Outcome::NotSent(cause) = &outcome {
        tracing::error!(account = before.id.as_str(), cause, "the password hook failed");
    }
    METRICS
        .hook_calls
        .get_or_create(&[("reason", reason.into()), ("result", (&outcome).into())])
        .inc();
    Ok(outcome)
}

struct MadeCall<'a> {
    app: &'a App,
    mapping: &'a TableMapping,
    id: i64,
    before: &'a Account,
    reason: &'a Reason,
}

impl MadeCall<'_> {
    /// Compares the app's answer with what became of the hash.
    fn conclude(&self, answer: Answer) -> DbResult<Outcome> {
        let (finished, may_go_on) = (Duration::ZERO, calls::MAY_LAND_FOR);
        let (cause, time_to_land) = match answer {
            Answer::Done => match self.wait_for_change()? {
                Some(account) if account.usable_hash().is_some() => {
                    return Ok(Outcome::Changed(Box::new(account)));
                }
                Some(_) => {
                    ("it said yes, but left the account without a password".into(), finished)
                }
                None => ("it said yes, but the stored hash did not change".into(), may_go_on),
            },
            Answer::Refused(message) if self.forget_if_unchanged()? => {
                return Ok(Outcome::Refused(message));
            }
            Answer::Refused(_) => {
                ("it refused the password, but the stored hash changed".into(), finished)
            }
            Answer::Failed(cause) => (cause, finished),
            Answer::Lost(cause) => (cause, may_go_on),
            Answer::NotSent(cause) => {
                self.in_transaction(|conn| {
                    calls::forget(conn, [self.id])?;
                    self.record(conn, Action::HookFailed, Cause::text(&cause))
                })?;
                return Ok(Outcome::NotSent(cause));
            }
        };
        self.in_transaction(|conn| {
            calls::mark_ended(conn, self.id)?;
            calls::set_time_to_land(conn, self.id, time_to_land)?;
            self.record(conn, Action::HookFailed, Cause::text(&cause))?;
            watch::settle(conn, self.app, self.mapping, &self.before.id, None)
        })?;
        Ok(Outcome::Unconfirmed(cause))
    }

    /// Waits for a new password, and returns the account if its hash has changed at all.
    fn wait_for_change(&self) -> DbResult<Option<Account>> {
        let mut changed = None;
        for pause in PAUSES_MS {
            sleep(Duration::from_millis(pause));
            let settled = self.in_transaction(|conn| {
                watch::settle(conn, self.app, self.mapping, &self.before.id, Some(self.id))
            })?;
            changed = settled.account.filter(|account| self.has_changed(account));
            if changed.as_ref().and_then(Account::usable_hash).is_some() {
                break;
            }
        }
        Ok(changed)
    }

    fn forget_if_unchanged(&self) -> DbResult<bool> {
        self.in_transaction(|conn| {
            if self
                .mapping
                .accounts
                .get_only(conn, &self.before.id)?
                .is_some_and(|account| self.has_changed(&account))
            {
                return Ok(false);
            }
            calls::forget(conn, [self.id])?;
            self.record(conn, Action::HookRefused, Cause::None).map(|()| true)
        })
    }

    fn has_changed(&self, account: &Account) -> bool {
        calls::hash_digest(account) != calls::hash_digest(self.before)
    }

    fn in_transaction<T>(
        &self,
        work: impl FnOnce(&mut PgConnection) -> DbResult<T>,
    ) -> DbResult<T> {
        self.app.db.with_transaction(|conn| {
            self.mapping.accounts.lock(conn, &[&self.before.id])?;
            work(conn)
        })
    }

    fn record(&self, conn: &mut PgConnection, action: Action, cause: Cause) -> DbResult<()> {
        let actor = match self.reason {
            Reason::Reset { actor, .. } => actor,
            _ => &Actor::Rekey,
        };
        self.mapping.accounts.audit(conn, action, NewEntry::new(&self.before.id, actor, cause))
    }
}
