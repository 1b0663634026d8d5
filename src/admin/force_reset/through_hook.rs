//! Forces one account's reset through the password hook, with a password that nobody knows.

use rand::distr::{Alphanumeric, SampleString};

use crate::app::App;
use crate::config::PasswordPolicy;
use crate::db::prelude::*;
use crate::hook::Hook;
use crate::reset::forced::Forced;
use crate::reset::through_hook::{self, Outcome, Reason};
use crate::types::{AccountId, Password};

const PASSWORD_LENGTH: usize = 40;

/// Calls the hook, unless the account has no password to replace.
pub fn force(app: &App, hook: &Hook, id: &AccountId, forced: Forced) -> DbResult<Outcome> {
    let password = unknown_password(&app.mapping.last_good().policy);
    through_hook::set_password(
        app,
        hook,
        id,
        &password,
        &Reason::Forced(forced),
        |conn, mapping| {
            Ok(mapping.accounts.get_only(conn, id)?.is_some_and(|account| account.has_password()))
        },
    )
}

/// Returns a random password with every kind of character, because the app has rules of its own.
fn unknown_password(policy: &PasswordPolicy) -> Password {
    const EVERY_KIND: &str = "Kq7!";
    let length = policy.min_length.max(PASSWORD_LENGTH).min(policy.max_bytes.unwrap_or(usize::MAX));
    Password::new(
        Alphanumeric.sample_string(&mut rand::rng(), length.saturating_sub(EVERY_KIND.len()))
            + EVERY_KIND,
    )
}
