//! Changes an account's address or name, or whether it is disabled or verified.

use std::sync::Arc;

use jiff::Timestamp;

use super::{Taken, Target, transaction, with_address_lock};
use crate::accounts::Account;
use crate::accounts::standalone::{ImportedPassword, Standalone, Update, duplicates};
use crate::app::App;
use crate::audit::{self, Action, Cause};
use crate::db::prelude::*;
use crate::outbox::{self, Job};
use crate::reset::spend_token;
use crate::types::{Actor, Address, Name};

pub struct Changes {
    pub email: Option<Address>,
    pub name: Option<Name>,
    pub is_disabled: Option<bool>,
    pub is_verified: Option<bool>,
    /// Only an import sets this.
    pub password: Option<ImportedPassword>,
}

impl Changes {
    /// Returns those that make a difference to the account, each with its action for the audit log.
    pub fn of(&self, account: &Account) -> Vec<(Update<'_>, Action)> {
        let email = self.email.as_ref().filter(|email| **email != account.email);
        let name = self.name.as_ref().filter(|name| account.name.as_deref() != Some(name.as_str()));
        let is_disabled = self.is_disabled.filter(|disabled| *disabled != account.is_disabled());
        let is_same_mailbox = email.is_none_or(|email| email.key() == account.email.key());
        let was_verified =
            is_same_mailbox && account.own.as_ref().is_some_and(|own| own.verified_at.is_some());
        let is_verified = self.is_verified.filter(|verified| *verified != was_verified);
        let all = [
            email.map(|email| (Update::Address(email), Action::AddressChanged)),
            name.map(|name| (Update::Name(name), Action::NameChanged)),
            is_disabled.map(|is| {
                (Update::Disabled(is), if is { Action::Disabled } else { Action::Enabled })
            }),
            is_verified.map(|is| {
                (Update::Verified(is), if is { Action::Verified } else { Action::Unverified })
            }),
            self.password
                .as_ref()
                .map(|password| (Update::Password(password), Action::PasswordImported)),
        ];
        all.into_iter().flatten().collect()
    }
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
    changes: Changes,
) -> DbResult<Updated> {
    let has_address = changes.email.is_some();
    let work = move |conn: &mut PgConnection, app: &App, actor: &Actor| {
        let Some(account) = target.lock(conn, app)? else { return Ok(Updated::NoAccount) };
        if let Some(email) = changes.email.as_ref().filter(|email| **email != account.email)
            && duplicates::with_address(conn, email)?.iter().any(|other| *other != account.id)
        {
            return Ok(Updated::Taken(Taken::Address));
        }
        apply(conn, app, &standalone, actor, &account, &changes)?;
        Ok(Updated::Done(Box::new(app.accounts()?.read_back(conn, Some(&account.id))?)))
    };
    if has_address {
        with_address_lock(app, actor, work).await
    } else {
        transaction(app, actor, work).await
    }
}

/// Writes the changes, with all that follows from them. The account is locked, and a new address is free.
pub fn apply(
    conn: &mut PgConnection,
    app: &App,
    standalone: &Standalone,
    actor: &Actor,
    account: &Account,
    changes: &Changes,
) -> DbResult<()> {
    for (update, action) in changes.of(account) {
        // For good, so that undoing the change brings no link, session or cookie back.
        if !matches!(update, Update::Name(_) | Update::Verified(_)) {
            spend_token::end_links(conn, &app.settings, Some(&standalone.writer), account)?;
            spend_token::end_own_access(conn, &[account])?;
            standalone.renew_remember_token(conn, &account.id)?;
        }
        if let Update::Address(email) = update
            && email.key() != account.email.key()
        {
            standalone.set(conn, &account.id, Update::Verified(false))?;
            let notice = Job::AddressChanged {
                account: account.snapshot(),
                actor: actor.clone(),
                at: Timestamp::now(),
            };
            outbox::enqueue(conn, &[notice], Job::NOTICE_LIFETIME)?;
        }
        standalone.set(conn, &account.id, update)?;
        audit::record(conn, &account.id, action, actor, Cause::None)?;
    }
    Ok(())
}
