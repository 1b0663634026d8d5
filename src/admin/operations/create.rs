//! Creates an account, and invites its owner if it has no password.

use std::sync::Arc;

use super::{Taken, send_link, with_address_lock};
use crate::accounts::Account;
use crate::accounts::standalone::{NewUser, Standalone, duplicates};
use crate::app::App;
use crate::audit::{self, Action, Cause};
use crate::db::DbResult;
use crate::outbox::Leased;
use crate::types::Actor;

/// What an account gets that has no password.
#[derive(Clone, Copy, PartialEq)]
pub enum WithoutPassword {
    Invitation,
    NoMail,
}

/// Returns the account, and the invitation if it is the caller's to deliver.
pub async fn create(
    app: &Arc<App>,
    standalone: Arc<Standalone>,
    actor: &Actor,
    new: NewUser,
    without_password: WithoutPassword,
) -> DbResult<Result<(Account, Option<Leased>), Taken>> {
    with_address_lock(app, actor, move |conn, app, actor| {
        if !duplicates::with_address(conn, &new.email)?.is_empty() {
            return Ok(Err(Taken::Address));
        }
        if !duplicates::by_external_id(conn, &Vec::from_iter(&new.external_id))?.is_empty() {
            return Ok(Err(Taken::ExternalId));
        }
        let ids = standalone.insert(conn, &[new])?;
        let account = app.accounts()?.read_back(conn, ids.first())?;
        let cause =
            if let Actor::Rekey = actor { Cause::text("for the demo") } else { Cause::None };
        audit::record(conn, &account.id, Action::Created, actor, cause)?;
        let invitation = if account.has_password() || without_password == WithoutPassword::NoMail {
            None
        } else {
            send_link::queue(conn, app, actor, &account)?
        };
        Ok(Ok((account, invitation)))
    })
    .await
}
