//! Invitations. An invitation uses the links of a reset, but sets an account's first password.

use crate::accounts::Account;
use crate::outbox::{LinkMailJob, Purpose};
use crate::types::Actor;

/// Returns whether the account can be invited. In an app's table, an account without a password may
/// well be in use through single sign-on, so that never counts.
pub fn is_possible(account: &Account) -> bool {
    account.own.is_some() && !account.has_password()
}

/// Returns whether the account was invited and has no password yet. Any link then accepts the
/// invitation. An account that has only lost its password is in use, so its owner is still warned.
pub fn is_open(account: &Account) -> bool {
    is_possible(account) && account.own.as_ref().is_some_and(|own| own.was_invited)
}

/// Returns the mail with a link for `purpose`. While the account's invitation is open, it is worded as
/// one, because its owner never had a password to reset.
pub fn link_mail(
    purpose: Purpose,
    account: &Account,
    actor: &Actor,
    shares_address: bool,
) -> LinkMailJob {
    let purpose = if is_open(account) { Purpose::Invited } else { purpose };
    LinkMailJob::new(purpose, account.snapshot(), actor.clone(), shares_address)
}

/// Returns the mail that an operator sends to an account: an invitation if it has no password,
/// and otherwise a reset link.
pub fn or_reset_link(account: &Account, actor: &Actor, shares_address: bool) -> LinkMailJob {
    let purpose = if is_possible(account) { Purpose::Invited } else { Purpose::Requested };
    link_mail(purpose, account, actor, shares_address)
}
