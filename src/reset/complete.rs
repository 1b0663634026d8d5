//! Completes a reset: sets the new password and spends the token.
//!
//! The order is: verify the token, hash the password, then lock the account and verify again. So a
//! caller without a valid token costs no hashing, no lock is held while hashing, and a race has one
//! winner.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::follow_up::{self, SetBy};
use super::password_rules::{self, IfCommon};
use super::spend_token;
use super::through_hook::{self, Outcome, Reason, calls};
use super::verify_token::{Grant, SubmittedToken, Verified, verify_token};
use crate::accounts::standalone::{self, Update};
use crate::accounts::{Account, Change, Ended, SavedCopy, UpdateKind};
use crate::app::{App, Unavailable};
use crate::audit::{self, Action, Cause};
use crate::config::Mode;
use crate::db::prelude::*;
use crate::db::{DbError, DbErrorKind};
use crate::form_error::FormError;
use crate::mapping::{self, TableMapping};
use crate::signin;
use crate::types::{AccountId, Actor, Password, PasswordHash};
use crate::util::text::single_line;

/// How long a request waits for another that is calling the hook for the same account, as after a double click.
const WAIT_FOR_OTHER_CALL: Duration = Duration::from_secs(2);

pub enum Completion {
    Done {
        grant: Box<Grant>,
        ended: Vec<Ended>,
    },
    Invalid(FormError),
    /// The password hook was called, and the password may or may not have been set.
    OutcomeUnknown,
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
        Verified::Valid(grant) => grant,
        Verified::Invalid(error) => return Ok(Completion::Invalid(error)),
    };
    let mapping = app.query(|conn, app| app.mapping.refresh_to_write(conn, &app.settings)).await?;
    if let Some(error) =
        password_rules::check(app, &mapping, &grant.account, &password, if_common).await?
    {
        return Ok(Completion::Invalid(error));
    }
    if app.hook.is_some() {
        return complete_through_hook(app, grant, password, actor).await;
    }

    let hash = app.hashers.trusted.hash(&mapping.hasher_of(&grant.account), password).await?;
    let (id, asker) = (grant.account.id.clone(), actor.clone());
    let committed = app
        .query(move |conn, app| {
            conn.transaction(|conn| commit(conn, app, &mapping, &grant, &hash, actor, occasion))
        })
        .await;
    let completion = match committed {
        Err(error) if error.is_about_one_row() && occasion == Occasion::Real => {
            return report_failure(app, id, asker, error).await;
        }
        committed => committed?,
    };
    Ok(completion)
}

/// Has the app set the password. The call runs to its end even if the caller hangs up.
async fn complete_through_hook(
    app: &Arc<App>,
    grant: Box<Grant>,
    password: Password,
    actor: Actor,
) -> Result<Completion, Unavailable> {
    let reservation =
        app.hook.as_ref().and_then(|hook| hook.reserve()).ok_or(Unavailable::HookBusy)?;
    let (shared_app, shared_grant, asker) = (Arc::clone(app), grant.clone(), actor.clone());
    let call = tokio::task::spawn_blocking(move || {
        let (app, grant, _until_done) = (shared_app, shared_grant, reservation);
        let Some(hook) = &app.hook else { return Ok(Outcome::NotCalled) };
        let reason = Reason::Reset { actor: asker.clone() };
        through_hook::set_password(
            &app,
            hook,
            &grant.account.id,
            &password,
            &reason,
            |conn, mapping| Ok(grant.recheck_locked(conn, mapping, &asker)?.is_some()),
        )
    });
    match call.await {
        Ok(Ok(Outcome::Changed(_))) => Ok(Completion::Done { grant, ended: Vec::new() }),
        Ok(Ok(Outcome::Refused(message))) => {
            Ok(Completion::Invalid(FormError::RefusedByApp(message)))
        }
        Ok(Ok(Outcome::NotCalled)) => Ok(Completion::Invalid(FormError::InvalidToken)),
        Ok(Ok(Outcome::Busy)) => wait_for_other_call(app, &grant.account).await,
        Ok(Ok(Outcome::Unconfirmed(_))) | Err(_) => Ok(Completion::OutcomeUnknown),
        Ok(Err(error)) if error.is_about_one_row() => {
            report_failure(app, grant.account.id.clone(), actor, error).await
        }
        Ok(Err(error)) => Err(error.into()),
    }
}

/// Waits briefly to see whether the other call uses up the link. This request never calls the hook.
async fn wait_for_other_call(app: &Arc<App>, account: &Account) -> Result<Completion, Unavailable> {
    let began = Instant::now();
    while began.elapsed() < WAIT_FOR_OTHER_CALL {
        tokio::time::sleep(WAIT_FOR_OTHER_CALL / 20).await;
        let id = account.id.clone();
        let now =
            app.query(move |conn, app| app.mapping.current()?.accounts.get_only(conn, &id)).await?;
        if now.is_none_or(|now| calls::hash_digest(&now) != calls::hash_digest(account)) {
            return Ok(Completion::Invalid(FormError::InvalidToken));
        }
    }
    Err(Unavailable::HookBusy)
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
        app.mapping.current()?.accounts.unless_erased(conn, &account, |conn| {
            audit::record(conn, &account, Action::ResetFailed, &actor, Cause::Text(cause))
        })
    })
    .await?;
    match error.kind {
        DbErrorKind::Swallowed => Err(error.into()),
        _ => Ok(Completion::Invalid(FormError::AccountStuck)),
    }
}

/// Does all of a reset's writing. Call it in a transaction.
fn commit(
    conn: &mut PgConnection,
    app: &App,
    mapping: &TableMapping,
    grant: &Grant,
    hash: &PasswordHash,
    actor: Actor,
    occasion: Occasion,
) -> DbResult<Completion> {
    let Some(account) = grant.recheck_locked(conn, mapping, &actor)? else {
        return Ok(Completion::Invalid(FormError::InvalidToken));
    };
    let write = |conn: &mut PgConnection| {
        let change = Change { account: &account.id, hash: Some(hash) };
        mapping.accounts.set_passwords(conn, UpdateKind::OwnReset, &[change])?;
        spend_token::end_access(conn, mapping, &[&account])
    };
    let ended = match occasion {
        Occasion::Real => write(conn)?,
        Occasion::Rehearsal => {
            SavedCopy::track(conn, &mapping.accounts.columns, &account.id, write)?
        }
    };
    if app.settings.mode == Mode::Attached {
        mapping::record_own_hash(conn, &account.id, hash)?;
    } else {
        signin::failures_of(&account.email).clear_for_all_clients(conn)?;
    }

    let followed_up = match occasion {
        Occasion::Real => record(conn, app, mapping, &account, grant.is_invitation, actor),
        Occasion::Rehearsal => audit::record(
            conn,
            &account.id,
            Action::Rehearsal,
            &actor,
            Cause::text("password reset"),
        ),
    };
    // A failure there is not caused by this account, so it must not be reported as one.
    followed_up.map_err(|error| DbError::new(DbErrorKind::Internal, error))?;
    Ok(Completion::Done { grant: Box::new(grant.clone()), ended })
}

/// Records the reset, and queues the session sweep, the event and the notice.
fn record(
    conn: &mut PgConnection,
    app: &App,
    mapping: &TableMapping,
    account: &Account,
    is_invitation: bool,
    actor: Actor,
) -> DbResult<()> {
    spend_token::queue_sweeps(conn, mapping, &[account])?;
    if !is_invitation {
        return follow_up::announce(conn, &app.settings, account, actor, SetBy::Reset(Cause::None));
    }
    standalone::set(conn, &account.id, Update::Verified(true), app.settings.zone_name())?;
    follow_up::announce(conn, &app.settings, account, actor, SetBy::Invitation)
}
