//! Changes the password of a standalone account that is signed in. The current password takes the
//! place of a reset's token.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::json;

use super::follow_up::{self, SetBy};
use super::password_rules::{self, IfCommon};
use super::spend_token;
use super::tokens::REPEAT_WINDOW;
use crate::accounts::standalone::Standalone;
use crate::accounts::{Account, Change, UpdateKind, Writer};
use crate::app::{App, Unavailable};
use crate::audit::{self, Action};
use crate::db::prelude::*;
use crate::form_error::FormError;
use crate::signin;
use crate::signin::sessions::{self, IDENTITY, Identity};
use crate::types::{Actor, Password, PasswordHash, Token};

/// An account whose current password the caller has just given.
pub struct Confirmed(Account);

/// Checks the current password. A wrong one counts as a failed sign-in.
pub async fn confirm(
    app: &Arc<App>,
    standalone: &Arc<Standalone>,
    account: &Account,
    current: Password,
    actor: &Actor,
) -> Result<Result<Confirmed, FormError>, Unavailable> {
    Ok(match signin::attempt(app, standalone, account.email.clone(), current, actor).await? {
        Ok(found) if found.id == account.id => Ok(Confirmed(found)),
        Err(FormError::TooManyAttempts(seconds)) => {
            Err(FormError::TooManyCurrentPasswords(seconds))
        }
        _ => Err(FormError::WrongCurrentPassword),
    })
}

/// The account as it is after a change, and the key of its one remaining session.
pub struct Changed {
    pub account: Account,
    pub session: Token,
}

/// Sets the password, ends all of the account's links and sessions, and opens a new session. That is one
/// transaction, so that nothing can fail once the password has changed.
pub async fn change(
    app: &Arc<App>,
    standalone: &Arc<Standalone>,
    Confirmed(account): Confirmed,
    password: Password,
    if_common: IfCommon,
    actor: Actor,
) -> Result<Result<Changed, FormError>, Unavailable> {
    let mapping = app.mapping.current()?;
    if let Some(error) =
        password_rules::check(app, &mapping, &account, &password, if_common).await?
    {
        return Ok(Err(error));
    }
    let hash = app.hashers.trusted.hash(&mapping.hasher, password).await?;
    let writer = Arc::clone(&standalone.writer);
    let changed = app
        .transaction(move |conn, app| commit(conn, app, &writer, &account, &hash, actor))
        .await?;
    Ok(changed.ok_or(FormError::WrongCurrentPassword))
}

/// Does all of the writing, unless the account has changed since its password was confirmed.
fn commit(
    conn: &mut PgConnection,
    app: &App,
    writer: &Writer,
    confirmed: &Account,
    hash: &PasswordHash,
    actor: Actor,
) -> DbResult<Option<Changed>> {
    let accounts = &writer.accounts;
    let is_unchanged =
        |account: &Account| account.may_reset() && account.fingerprint() == confirmed.fingerprint();
    let Some(account) = accounts.lock(conn, &[&confirmed.id])?.pop().filter(is_unchanged) else {
        return Ok(None);
    };
    let change = Change { account: &account.id, hash: Some(hash) };
    writer.set_passwords(conn, UpdateKind::ForcedReset, &[change])?;
    spend_token::end_access(conn, writer, &[&account])?;
    follow_up::announce(conn, &app.settings, &account, actor, SetBy::ChangeWhileSignedIn)?;
    let account = accounts.read_back(conn, Some(&account.id))?;
    let state = json!({ IDENTITY: Identity::of(&account) });
    let session = sessions::create(conn, accounts, &state, app.settings.session_lifetime)?;
    Ok(Some(Changed { account, session }))
}

/// Returns whether the password has been changed in the last few minutes, and since a form was opened
/// with this identity.
pub async fn is_repeat(app: &Arc<App>, opened_as: Identity) -> DbResult<bool> {
    let is_repeat = app.query(move |conn, app| {
        let last = audit::last_of(
            conn,
            &opened_as.account,
            Action::SET_PASSWORD,
            Timestamp::now() - REPEAT_WINDOW,
        )?;
        Ok(last == Some(Action::PasswordChanged)
            && opened_as.account(conn, &*app.accounts()?)?.is_none())
    });
    is_repeat.await
}
