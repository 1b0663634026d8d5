//! Exchanges the code from a mail for a token.

use std::sync::Arc;

use super::issue_token::issue_directly;
use super::spend_token::spend_code;
use super::verify_token::{Proof, SubmittedToken, Verified, verify_token};
use crate::app::{App, Unavailable};
use crate::db::prelude::*;
use crate::types::Token;

/// Spends a valid code, and returns a new token for its account. Unlike the code, that token cannot
/// be ended by someone else's wrong guesses while its owner types a password.
pub async fn redeem_code(
    app: &Arc<App>,
    submitted: SubmittedToken,
) -> Result<Option<Token>, Unavailable> {
    let actor = submitted.actor.clone();
    let Verified::Valid(grant) = verify_token(app, submitted).await? else { return Ok(None) };
    let token = app.transaction(move |conn, app| {
        match (grant.recheck_locked(conn, &*app.mapping.current()?, &actor)?, &grant.proof) {
            (Some(account), Proof::Token { digest, .. }) if spend_code(conn, digest)? => {
                let lifetime = app.settings.code_lifetime();
                issue_directly(conn, &account, lifetime, grant.return_to.as_ref()).map(Some)
            }
            _ => Ok(None),
        }
    });
    Ok(token.await?)
}
