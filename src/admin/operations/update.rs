//! Changes an account's address or name, or disables or enables it.

use std::sync::Arc;

use super::{Taken, Target, transaction, with_address_lock};
use crate::accounts::Account;
use crate::accounts::standalone::{Standalone, Update, duplicates};
use crate::app::App;
use crate::audit::{self, Action, Cause};
use crate::db::prelude::*;
use crate::reset::spend_token;
use crate::types::{Actor, Address, Name};

pub struct Changes {
    pub email: Option<Address>,
    pub name: Option<Name>,
    pub is_disabled: Option<bool>,
}

pub enum Updated {
    /// The account as it is now.
    Done(Box<Account>),
    Taken(Taken),
    NoAccount,
}

pub async fn update(
    app: &Arc<App>,
    standalone: Arc<Standalone>,
    actor: &Actor,
    target: Target,
    Changes { email, name, is_disabled }: Changes,
) -> DbResult<Updated> {
    let has_address = email.is_some();
    let work = move |conn: &mut PgConnection, app: &App, actor: &Actor| {
        let Some(account) = target.lock(conn, app)? else { return Ok(Updated::NoAccount) };
        let mut updates = Vec::new();
        if let Some(email) = email.as_ref().filter(|email| **email != account.email) {
            if duplicates::with_address(conn, email)?.iter().any(|other| *other != account.id) {
                return Ok(Updated::Taken(Taken::Address));
            }
            updates.push((Update::Address(email), Action::AddressChanged));
            if email.key() != account.email.key() {
                standalone.set(conn, &account.id, Update::Verified(false))?;
            }
        }
        if let Some(name) =
            name.as_ref().filter(|name| account.name.as_deref() != Some(name.as_str()))
        {
            updates.push((Update::Name(name), Action::NameChanged));
        }
        if let Some(disabled) = is_disabled.filter(|disabled| *disabled != account.is_disabled()) {
            let action = if disabled { Action::Disabled } else { Action::Enabled };
            updates.push((Update::Disabled(disabled), action));
        }
        for (update, action) in updates {
            // For good, so that undoing the change brings no link, session or cookie back.
            if action != Action::NameChanged {
                spend_token::end_links(conn, &app.settings, Some(&standalone.writer), &account)?;
                spend_token::end_own_access(conn, &[&account])?;
                standalone.renew_remember_token(conn, &account.id)?;
            }
            standalone.set(conn, &account.id, update)?;
            audit::record(conn, &account.id, action, actor, Cause::None)?;
        }
        Ok(Updated::Done(Box::new(app.accounts()?.read_back(conn, Some(&account.id))?)))
    };
    if has_address {
        with_address_lock(app, actor, work).await
    } else {
        transaction(app, actor, work).await
    }
}
