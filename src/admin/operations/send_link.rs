//! Mails a reset link, or an invitation to an account without a password, whatever the throttle says.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Target, transaction};
use crate::accounts::{Account, Ineligible};
use crate::app::App;
use crate::audit::{self, Action};
use crate::db::prelude::*;
use crate::outbox::{self, Leased};
use crate::reset::{invitation, queue_link};
use crate::types::Actor;

pub enum LinkSent {
    /// It holds the mail if that is the caller's to deliver.
    Queued(Option<Box<Leased>>),
    Ineligible(Ineligible),
    InvalidAddress,
    NoAccount,
}

/// Sends nothing if the actor has sent a link since `seen_at`, as by the first half of a double click.
pub async fn send_link(
    app: &Arc<App>,
    actor: &Actor,
    target: Target,
    seen_at: Option<Timestamp>,
) -> DbResult<LinkSent> {
    transaction(app, actor, move |conn, app, actor| {
        Ok(match target.lock(conn, app)? {
            None => LinkSent::NoAccount,
            Some(Account { ineligible: Some(why), .. }) => LinkSent::Ineligible(why),
            Some(account) if account.email.mailable().is_none() => LinkSent::InvalidAddress,
            Some(account)
                if let Some(since) = seen_at
                    && audit::has_done(conn, actor, Action::Requested, &account.id, since)? =>
            {
                LinkSent::Queued(None)
            }
            Some(account) => LinkSent::Queued(queue(conn, app, actor, &account)?.map(Box::new)),
        })
    })
    .await
}

/// Queues the mail. A command cannot count on a running server, so it gets the job to deliver itself.
pub(super) fn queue(
    conn: &mut PgConnection,
    app: &App,
    actor: &Actor,
    account: &Account,
) -> DbResult<Option<Leased>> {
    let shares_address = app.accounts()?.find_any(conn, &account.email)?.len() > 1;
    let ids = queue_link::queue(
        conn,
        &app.settings,
        vec![invitation::or_reset_link(account, actor, shares_address)],
    )?;
    if let Actor::Operator = actor { Ok(outbox::claim_own(conn, &ids)?.pop()) } else { Ok(None) }
}
