//! Exchanges the code from a mail for a token.

use std::sync::Arc;

use super::codes;
use super::issue_token::issue_directly;
use super::spend_token::spend_code;
use super::through_hook::calls::{self, CallState};
use super::verify_token::{SubmittedToken, verify_token};
use crate::app::{App, Unavailable};
use crate::types::{Actor, Address, Code, Token};

pub enum Redeemed {
    For(Token),
    Before,
    Wrong,
}

/// Spends a valid code, and returns a new token for its account. Unlike the code, that token cannot
/// be ended by someone else's wrong guesses while its owner types a password.
pub async fn redeem_code(
    app: &Arc<App>,
    email: Address,
    code: Code,
    actor: Actor,
) -> Result<Redeemed, Unavailable> {
    let token = Token::new(code.expose());
    let submitted = SubmittedToken { token, email: Some(email.clone()), actor: actor.clone() };
    let verified = verify_token(app, submitted).await?;
    let redeemed = app.transaction(move |conn, app| {
        if let Ok(grant) = verified
            && let Some(account) = grant.recheck_locked(conn, &*app.mapping.current()?, &actor)?
        {
            // No lock is held during a hook call, and that call may be using this very code.
            if calls::of(conn, &account.id)?.iter().any(|call| call.state == CallState::Running) {
                return Ok(Err(Unavailable::EarlierHookCall));
            }
            spend_code(conn, &grant.digest)?;
            let (lifetime, return_to) = (app.settings.code_lifetime(), grant.context.return_to);
            return Ok(Ok(Redeemed::For(issue_directly(
                conn,
                &account,
                lifetime,
                return_to.as_ref(),
            )?)));
        }
        let is_spent = codes::is_spent(conn, &app.settings, &email, &code)?;
        Ok(Ok(if is_spent { Redeemed::Before } else { Redeemed::Wrong }))
    });
    redeemed.await?
}
