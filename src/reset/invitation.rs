//! Invitations. An invitation uses the links of a reset, but sets an account's first password.

use crate::accounts::{Account, standalone};
use crate::config::{Mode, Settings};
use crate::db::prelude::*;
use crate::outbox::{LinkMailJob, Purpose};
use crate::types::Actor;

/// Returns whether the account can be invited. In an app's table, an account without a password may
/// well be in use through single sign-on, so that never counts.
pub fn is_possible(settings: &Settings, account: &Account) -> bool {
    settings.mode != Mode::Attached && !account.has_password()
}

/// Returns whether the account was invited and has no password yet. Any link then accepts the
/// invitation. An account that has only lost its password is in use, so its owner is still warned.
pub(super) fn is_open(
    conn: &mut PgConnection,
    settings: &Settings,
    account: &Account,
) -> DbResult<bool> {
    Ok(is_possible(settings, account) && standalone::was_invited(conn, &account.id)?)
}

/// Returns the mail that an operator sends to an account: an invitation if it has no password,
/// and otherwise a reset link.
pub fn or_reset_link(
    settings: &Settings,
    account: &Account,
    actor: &Actor,
    shares_address: bool,
) -> LinkMailJob {
    let purpose =
        if is_possible(settings, account) { Purpose::Invited } else { Purpose::Requested };
    LinkMailJob::new(purpose, account.snapshot(), actor.clone(), shares_address)
}
