//! Opening a link. That spends nothing, so mail scanners are harmless.

use std::sync::Arc;

use super::through_hook::calls;
use super::tokens::{self, LinkContext, StoredToken};
use super::verify_token::{self, EmailCheck, Grant, Proof, SubmittedToken};
use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::audit::{Action, Cause, NewEntry};
use crate::db::prelude::*;
use crate::types::{Actor, Token};

#[derive(Default)]
pub struct Link {
    pub state: LinkState,
    pub context: LinkContext,
}

#[derive(Default)]
pub enum LinkState {
    Live(Box<Account>),
    /// It has set the account's password in the last few minutes.
    JustUsed,
    #[default]
    Dead,
}

impl From<Box<Grant>> for Link {
    fn from(grant: Box<Grant>) -> Self {
        Self { state: LinkState::Live(Box::new(grant.account)), context: grant.context }
    }
}

/// Verifies a link, and records in the audit log that it was opened. The address in the link is not
/// compared, because mail programs cut a link's end off or run it into the next word.
pub async fn open_link(app: &Arc<App>, submitted: SubmittedToken) -> Result<Link, Unavailable> {
    let (token, actor) = (submitted.token.clone(), submitted.actor.clone());
    let Ok(grant) = verify_token::verify(app, submitted, EmailCheck::Ignored).await? else {
        return Ok(find_own(app, token).await?.unwrap_or_default());
    };
    if let Err(error) = record(app, &grant, actor).await {
        tracing::warn!(%error, "cannot record that a link was opened");
    }
    Ok(grant.into())
}

/// Like `open_link`, for a link whose form has been submitted. It records nothing.
pub async fn look_again(app: &Arc<App>, submitted: SubmittedToken) -> Result<Link, Unavailable> {
    if let Some(link) = find_own(app, submitted.token.clone()).await? {
        return Ok(link);
    }
    let verified = verify_token::verify(app, submitted, EmailCheck::Ignored).await?;
    Ok(verified.map(Link::from).unwrap_or_default())
}

/// Looks a link up among Rekey's own tokens, whether or not it is still valid.
pub async fn find_own(app: &Arc<App>, token: Token) -> DbResult<Option<Link>> {
    if !token.is_well_formed() {
        return Ok(None);
    }
    let found = app.query(move |conn, app| {
        let Some(stored) = tokens::find(conn, &token.digest())? else { return Ok(None) };
        let account = app.accounts()?.get_eligible(conn, &stored.account_id)?;
        let state = match stored.check(account.clone()) {
            Ok(account) => LinkState::Live(Box::new(account)),
            Err(_) if has_just_set_password(conn, &stored, account)? => LinkState::JustUsed,
            Err(_) => LinkState::Dead,
        };
        Ok(Some(Link { state, context: stored.context() }))
    });
    found.await
}

fn has_just_set_password(
    conn: &mut PgConnection,
    stored: &StoredToken,
    account: Option<Account>,
) -> DbResult<bool> {
    let Some(account) = account else { return Ok(false) };
    // The hook's call is read first, because settling it marks the token and deletes the call.
    Ok(calls::has_set_password_with(conn, &account, &stored.digest)?
        || tokens::find(conn, &stored.digest)?.is_some_and(|now| now.has_just_set_password()))
}

async fn record(app: &Arc<App>, grant: &Grant, actor: Actor) -> DbResult<()> {
    // The cause gives each link its own row, which counts all who open it within an hour.
    let cause = match grant.proof {
        Proof::Token { made_at, .. } => Cause::OwnLink(made_at),
        Proof::AppLink(_) => Cause::AppLink,
        Proof::Code => return Ok(()),
    };
    let Account { id, email, .. } = grant.account.clone();
    let recorded = app.query(move |conn, app| {
        // For the app's own link, this is the first that Rekey hears of the account.
        let entry = NewEntry { asked_under: Some(&email), ..NewEntry::new(&id, &actor, cause) };
        app.accounts()?.audit(conn, Action::Opened, entry)
    });
    recorded.await
}
