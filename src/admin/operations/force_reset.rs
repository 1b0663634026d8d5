//! Makes one account's password unusable, signs it out, and mails it a link.

use std::sync::Arc;

use rand::distr::{Alphanumeric, SampleString};

use super::{Target, transaction};
use crate::accounts::Account;
use crate::admin::force_reset::run::{Run, Selection};
use crate::app::{App, Unavailable};
use crate::config::PasswordPolicy;
use crate::db::prelude::*;
use crate::diagnostics::session_expectation::{Expectation, SessionExpectation};
use crate::hook::Hook;
use crate::mapping::Backend;
use crate::reset::forced::Forced;
use crate::reset::through_hook::{self, Outcome, Reason};
use crate::types::{AccountId, Actor, Password};

const PASSWORD_LENGTH: usize = 40;

pub enum ForcedReset {
    Done,
    NoAccount,
    ThroughHook(Outcome),
}

pub async fn force_reset(
    app: &Arc<App>,
    actor: &Actor,
    target: Target,
) -> Result<ForcedReset, Unavailable> {
    let read = transaction(app, actor, move |conn, app, actor| {
        let mapping = app.mapping.refresh_to_write(conn)?;
        let sessions = SessionExpectation::after_rehearsal(conn, &app.settings, &mapping)?;
        let Some(account) = target.lock(conn, app)? else { return Ok(None) };
        let shares_address = mapping.accounts.find_any(conn, &account.email)?.len() > 1;
        let signs_out = sessions.expectation == Expectation::Expected;
        Ok(Some((mapping, account.id, Forced { actor: actor.clone(), shares_address, signs_out })))
    });
    let Some((mapping, id, forced)) = read.await? else { return Ok(ForcedReset::NoAccount) };

    let writer = match mapping.backend.clone() {
        Backend::Standalone(writer, _) | Backend::AppTables(writer) => writer,
        Backend::Hook(hook) => {
            let call = move |app: &App, hook: &Hook| force_through_hook(app, hook, &id, forced);
            return Ok(ForcedReset::ThroughHook(through_hook::spawn(app, hook, call).await?));
        }
    };
    let unusable =
        app.hashers.trusted.hash(&mapping.hasher, unknown_password(&mapping.policy)).await?;
    let changed = transaction(app, actor, move |conn, app, _| {
        let run = Run::start(conn, &Selection::of_account(&id), unusable)?;
        let changed = run.force(conn, app, &writer, &[&id], &|_| forced.clone())?;
        run.finish(conn).map(|()| changed)
    });
    Ok(if changed.await?.is_empty() { ForcedReset::NoAccount } else { ForcedReset::Done })
}

/// Calls the hook with a password that nobody knows, unless the account has none to replace.
pub fn force_through_hook(
    app: &App,
    hook: &Hook,
    id: &AccountId,
    forced: Forced,
) -> DbResult<Outcome> {
    let password = unknown_password(&app.mapping.last_good().policy);
    let may_call = |_: &mut _, account: &Account| Ok(account.has_password());
    through_hook::set_password(app, hook, id, &password, &Reason::Forced(forced), may_call)
}

/// Returns a random password with every kind of character, because the app has rules of its own.
pub fn unknown_password(policy: &PasswordPolicy) -> Password {
    const EVERY_KIND: &str = "Kq7!";
    let length = policy.min_length.max(PASSWORD_LENGTH).min(policy.max_bytes.unwrap_or(usize::MAX));
    Password::new(
        Alphanumeric.sample_string(&mut rand::rng(), length.saturating_sub(EVERY_KIND.len()))
            + EVERY_KIND,
    )
}
