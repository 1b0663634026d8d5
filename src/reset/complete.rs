//! Completes a reset: sets the new password and spends the token.
//!
//! The order is: verify the token, hash the password, then lock the account and verify again. So a
//! caller without a valid token costs no hashing, no lock is held while hashing, and a race has one
//! winner.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::follow_up::{self, SetBy};
use super::password_rules::{self, IfCommon};
use super::through_hook::{self, Outcome, Reason, calls};
use super::verify_token::{Grant, SubmittedToken, verify_token};
use super::{invitation, spend_token};
use crate::accounts::standalone::{Standalone, Update};
use crate::accounts::{Account, Change, Ended, SavedCopy, UpdateKind, Writer};
use crate::app::{App, Unavailable};
use crate::audit::{self, Action, Cause, NewEntry};
use crate::db::prelude::*;
use crate::form_error::FormError;
use crate::hook::Hook;
use crate::mapping::{self, Backend, TableMapping};
use crate::signin;
use crate::types::{AccountId, Actor, Password, PasswordHash};
use crate::util::text::single_line;

/// How long a request waits for another that is calling the hook for the same account, as after a double click.
const WAIT_FOR_OTHER_CALL: Duration = Duration::from_secs(2);

/// The reset that was done, or why it was refused.
pub type Completion = Result<Done, FormError>;

pub struct Done {
    pub grant: Box<Grant>,
    pub ended: Vec<Ended>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    Real,
    /// A rehearsal queues nothing: no mail, no event, and no session sweep.
    Rehearsal,
}

/// Sets the password of the token's account, or says why not.
pub async fn complete(
    app: &Arc<App>,
    submitted: SubmittedToken,
    password: Password,
    if_common: IfCommon,
    occasion: Occasion,
) -> Result<Completion, Unavailable> {
    let actor = submitted.actor.clone();
    let grant = match verify_token(app, submitted).await? {
        Ok(grant) => grant,
        Err(error) => return Ok(Err(error)),
    };
    let mapping = app.query(|conn, app| app.mapping.refresh_to_write(conn)).await?;
    if let Some(error) =
        password_rules::check(app, &mapping, &grant.account, &password, if_common).await?
    {
        return Ok(Err(error));
    }
    let (writer, standalone) = match mapping.backend.clone() {
        Backend::Standalone(writer, standalone) => (writer, Some(standalone)),
        Backend::AppTables(writer) => (writer, None),
        Backend::Hook(hook) => {
            return complete_through_hook(app, hook, grant, password, actor).await;
        }
    };
    let hash = app.hashers.trusted.hash(&mapping.hasher_of(&grant.account), password).await?;
    let (id, asker) = (grant.account.id.clone(), actor.clone());
    let reset = Reset { mapping, writer, standalone, grant, hash, actor, occasion };
    match app.transaction(move |conn, app| reset.commit(conn, app)).await {
        Err(error) if error.is_about_one_row() && occasion == Occasion::Real => {
            report_failure(app, id, asker, error).await
        }
        committed => Ok(committed?),
    }
}

/// Has the app set the password.
async fn complete_through_hook(
    app: &Arc<App>,
    hook: Arc<Hook>,
    grant: Box<Grant>,
    password: Password,
    actor: Actor,
) -> Result<Completion, Unavailable> {
    let (granted, asker) = (grant.clone(), actor.clone());
    let called = through_hook::spawn(app, hook, move |app, hook| {
        let may_call = |conn: &mut _, _: &_| {
            Ok(granted.recheck_locked(conn, &*app.mapping.current()?, &asker)?.is_some())
        };
        let reason =
            Reason::Reset { actor: asker.clone(), token_digest: Some(granted.digest.clone()) };
        through_hook::set_password(app, hook, &granted.account.id, &password, &reason, may_call)
    });
    match called.await {
        Ok(Outcome::Changed(_)) => Ok(Ok(Done { grant, ended: Vec::new() })),
        Ok(Outcome::Refused(message)) => Ok(Err(FormError::RefusedByApp(message))),
        Ok(Outcome::NotCalled) => Ok(Err(FormError::InvalidToken)),
        Ok(Outcome::Busy) => wait_for_other_call(app, &grant.account).await,
        Ok(Outcome::NotSent(_)) => Err(Unavailable::HookUnreachable),
        Ok(Outcome::Unconfirmed(_)) => Err(Unavailable::HookUnconfirmed),
        Err(Unavailable::Database(error)) if error.is_about_one_row() => {
            report_failure(app, grant.account.id, actor, error).await
        }
        Err(error) => Err(error),
    }
}

/// Waits briefly to see whether the other call uses up the link. This request never calls the hook.
async fn wait_for_other_call(app: &Arc<App>, account: &Account) -> Result<Completion, Unavailable> {
    let began = Instant::now();
    while began.elapsed() < WAIT_FOR_OTHER_CALL {
        tokio::time::sleep(WAIT_FOR_OTHER_CALL / 20).await;
        let id = account.id.clone();
        let now = app.query(move |conn, app| app.accounts()?.get_only(conn, &id)).await?;
        if now.is_none_or(|now| calls::hash_digest(&now) != calls::hash_digest(account)) {
            return Ok(Err(FormError::InvalidToken));
        }
    }
    Err(Unavailable::EarlierHookCall)
}

/// Logs and audits a reset that the app's tables have rejected. Retrying would not help, so the
/// operator has to learn the cause.
async fn report_failure(
    app: &Arc<App>,
    account: AccountId,
    actor: Actor,
    error: DbError,
) -> Result<Completion, Unavailable> {
    let cause = single_line(&error.to_string());
    tracing::error!(account = account.as_str(), cause, "the database refused this account's reset");
    app.query(move |conn, app| {
        let entry = NewEntry::new(&account, &actor, Cause::Text(cause));
        app.accounts()?.audit(conn, Action::ResetFailed, entry)
    })
    .await?;
    match error.kind {
        DbErrorKind::Swallowed => Err(error.into()),
        _ => Ok(Err(FormError::AccountStuck)),
    }
}

/// A reset that Rekey writes itself.
struct Reset {
    mapping: Arc<TableMapping>,
    writer: Arc<Writer>,
    standalone: Option<Arc<Standalone>>,
    grant: Box<Grant>,
    hash: PasswordHash,
    actor: Actor,
    occasion: Occasion,
}

impl Reset {
    /// Does all of the writing. Call it in a transaction.
    fn commit(self, conn: &mut PgConnection, app: &App) -> DbResult<Completion> {
        let Some(account) = self.grant.recheck_locked(conn, &self.mapping, &self.actor)? else {
            return Ok(Err(FormError::InvalidToken));
        };
        let write = |conn: &mut PgConnection| {
            let change = Change { account: &account.id, hash: Some(&self.hash) };
            self.writer.set_passwords(conn, UpdateKind::OwnReset, &[change])?;
            spend_token::end_access(conn, &self.writer, &[&account])
        };
        let ended = match self.occasion {
            Occasion::Real => write(conn)?,
            Occasion::Rehearsal => {
                SavedCopy::track(conn, &self.writer.columns, &account.id, write)?
            }
        };
        // A failure there is not caused by this account, so it must not be reported as one.
        self.record(conn, app, &account).map_err(DbError::internal)?;
        Ok(Ok(Done { grant: self.grant, ended }))
    }

    /// Records the reset, and queues the session sweep, the event and the notice.
    fn record(&self, conn: &mut PgConnection, app: &App, account: &Account) -> DbResult<()> {
        let mut set_by = SetBy::Reset(Cause::None);
        match &self.standalone {
            Some(standalone) => {
                signin::failures_of(&account.email).clear_for_all_clients(conn)?;
                if invitation::is_open(account) || app.settings.marks_own_accounts_verified {
                    standalone.set(conn, &account.id, Update::Verified(true))?;
                }
                if invitation::is_open(account) {
                    set_by = SetBy::Invitation;
                }
            }
            None => mapping::record_own_hash(conn, &account.id, &self.hash)?,
        }
        if self.occasion == Occasion::Rehearsal {
            return audit::record_rehearsal(conn, &account.id, "password reset");
        }
        spend_token::mark_used(conn, &account.id, &self.grant.digest)?;
        spend_token::queue_sweeps(conn, &self.mapping, &[account])?;
        follow_up::announce(conn, &app.settings, account, self.actor.clone(), set_by)
    }
}
