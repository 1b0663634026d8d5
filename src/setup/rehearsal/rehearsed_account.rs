//! The interface for resetting an account's password and putting it back.

use serde::Serialize;

use crate::accounts::{Account, Ended};
use crate::db::DbResult;
use crate::types::Password;

/// How sure the rehearsal is that a hash which changed during its sign-in is for its own password.
#[derive(PartialEq)]
pub enum Rehash {
    /// Rekey has to verify that.
    Unconfirmed,
    /// The app has taken the password again since the change.
    ConfirmedByApp,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Restored {
    PutBack,
    /// Someone has set another password meanwhile, which stays.
    Overtaken,
}

/// The account of a rehearsal, whose password is set in its table or through the hook.
pub trait RehearsedAccount {
    /// Returns the account as it was before the rehearsal.
    fn original(&self) -> &Account;

    /// Resets the password, and returns what Rekey itself has ended.
    fn reset(&mut self, password: &Password) -> anyhow::Result<Vec<Ended>>;

    fn prepare_sign_in(&mut self) -> DbResult<()>;

    /// Records what the rehearsal's own sign-in has changed, so that it is restored too. Returns `false`
    /// if the hash has changed, and it cannot tell that the new one is for the same password.
    fn record_sign_in(&mut self, rehash: Rehash) -> DbResult<bool>;

    /// Puts the original password back. An error says how to get back in.
    fn give_back(&mut self) -> anyhow::Result<Restored>;

    /// Ends the sessions that the rehearsal has opened. It only tidies up, so it reports no failure.
    fn sign_out(&self) {}
}
