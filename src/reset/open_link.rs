//! Opening a link. That spends nothing, so mail scanners are harmless.

use std::sync::Arc;

use super::tokens::{self, LinkContext};
use super::verify_token::{self, EmailCheck, Grant, Proof, SubmittedToken, Verified};
use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::audit::{self, Action, Cause, addresses};
use crate::db::prelude::*;
use crate::types::{Actor, Token};

#[derive(Default)]
pub struct OpenedLink {
    /// The link's account, if the link is valid.
    pub account: Option<Account>,
    pub context: LinkContext,
}

/// Verifies a link, and records in the audit log that it was opened. The address in the link is not
/// compared, because mail programs cut a link's end off or run it into the next word.
pub async fn open_link(
    app: &Arc<App>,
    submitted: SubmittedToken,
) -> Result<OpenedLink, Unavailable> {
    let actor = submitted.actor.clone();
    let (verified, context) = verify_token::verify(app, submitted, EmailCheck::Ignored).await?;
    let Verified::Valid(grant) = verified else {
        return Ok(OpenedLink { context, ..OpenedLink::default() });
    };
    if let Err(error) = record(app, &grant, actor).await {
        tracing::warn!(%error, "cannot record that a link was opened");
    }
    Ok(OpenedLink { account: Some(grant.account), context })
}

/// Reads what was stored with a token, whether or not it is still valid.
pub async fn link_context(app: &App, token: Token) -> DbResult<LinkContext> {
    if !token.is_well_formed() {
        return Ok(LinkContext::default());
    }
    let stored = app.db.run(move |conn| tokens::find(conn, &token.digest())).await?;
    Ok(stored.map(|stored| stored.context()).unwrap_or_default())
}

async fn record(app: &Arc<App>, grant: &Grant, actor: Actor) -> DbResult<()> {
    // The cause gives each link its own row, which counts all who open it within an hour.
    let cause = match grant.proof {
        Proof::Token { made_at, .. } => Cause::OwnLink(made_at),
        Proof::AppLink(_) => Cause::AppLink,
    };
    let Account { id, email, .. } = grant.account.clone();
    let recorded = app.query(move |conn, app| {
        app.mapping.current()?.accounts.unless_erased(conn, &id, |conn| {
            // For the app's own link, this is the first that Rekey hears of the account.
            addresses::remember(conn, [(&email, &id)].into_iter())?;
            audit::record(conn, &id, Action::Opened, &actor, cause)
        })
    });
    recorded.await
}
