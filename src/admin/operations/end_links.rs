//! Ends an account's links and codes, and cancels those that are yet to be mailed.

use std::sync::Arc;

use super::{Target, transaction};
use crate::app::App;
use crate::audit::{self, Action, Cause};
use crate::db::DbResult;
use crate::reset::spend_token;
use crate::types::Actor;

/// Returns whether there was any.
pub async fn end_links(app: &Arc<App>, actor: &Actor, target: Target) -> DbResult<bool> {
    transaction(app, actor, move |conn, app, actor| {
        let mapping = app.mapping.refresh(conn)?;
        let Some(account) = target.lock(conn, app)? else { return Ok(false) };
        if !spend_token::end_links(conn, &app.settings, mapping.backend.writer(), &account)? {
            return Ok(false);
        }
        audit::record(conn, &account.id, Action::LinksEnded, actor, Cause::None).map(|()| true)
    })
    .await
}
