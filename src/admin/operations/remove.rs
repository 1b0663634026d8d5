//! Removes an account, and erases all that Rekey holds about it.

use std::sync::Arc;

use super::{Target, transaction};
use crate::accounts::erasure_lock;
use crate::accounts::standalone::Standalone;
use crate::admin::erasure;
use crate::app::App;
use crate::audit::{self, Action, Cause};
use crate::db::DbResult;
use crate::types::{AccountId, Actor};

/// Returns whether there was such an account.
pub async fn remove(
    app: &Arc<App>,
    standalone: Arc<Standalone>,
    actor: &Actor,
    target: Target,
) -> DbResult<bool> {
    transaction(app, actor, move |conn, app, actor| {
        erasure_lock::take(conn, &[&target.id])?;
        let Some(account) = target.lock(conn, app)? else { return Ok(false) };
        standalone.remove(conn, &account.id)?;
        erasure::erase(conn, &account.email, &[account.id])?;
        // The entry names no account, so that the erasure is complete.
        audit::record(conn, &AccountId::new(String::new()), Action::Removed, actor, Cause::None)?;
        Ok(true)
    })
    .await
}
