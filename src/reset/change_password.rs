//! Changes the password of a standalone account that is signed in. The current password takes the
//! place of a reset's token.

use std::sync::Arc;

use super::follow_up::{self, SetBy};
use super::password_rules::{self, IfCommon};
use super::spend_token;
use crate::accounts::Writer;
use crate::accounts::standalone::Standalone;
use crate::accounts::{Account, Change, UpdateKind};
use crate::app::{App, Unavailable};
use crate::db::prelude::*;
use crate::form_error::FormError;
use crate::signin;
use crate::types::{Actor, Password, PasswordHash};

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

/// Sets the password, and ends all of the account's links and sessions. Returns the account as it
/// is afterwards, so that the caller can stay signed in.
pub async fn change(
    app: &Arc<App>,
    standalone: &Arc<Standalone>,
    Confirmed(account): Confirmed,
    password: Password,
    if_common: IfCommon,
    actor: Actor,
) -> Result<Result<Account, FormError>, Unavailable> {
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
) -> DbResult<Option<Account>> {
    let is_unchanged =
        |account: &Account| account.may_reset() && account.fingerprint() == confirmed.fingerprint();
    let Some(account) =
        app.mapping.current()?.accounts.lock(conn, &[&confirmed.id])?.pop().filter(is_unchanged)
    else {
        return Ok(None);
    };
    writer.set_passwords(
        conn,
        UpdateKind::ForcedReset,
        &[Change { account: &account.id, hash: Some(hash) }],
    )?;
    spend_token::end_access(conn, writer, &[&account])?;
    follow_up::announce(conn, &app.settings, &account, actor, SetBy::ChangeWhileSignedIn)?;
    Ok(app.mapping.current()?.accounts.get_any(conn, &[&account.id])?.pop())
}
