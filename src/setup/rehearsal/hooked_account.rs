//! Resets a rehearsal's account through the password hook, and puts its password back the same way.
//!
//! Only this process knows the original password, so nothing can be put back after a kill.

use anyhow::{Context, ensure};
use jiff::Timestamp;

use super::rehearsed_account::{Rehash, RehearsedAccount, Restored};
use crate::accounts::{Account, Ended};
use crate::app::App;
use crate::audit::{self, Action};
use crate::db::prelude::*;
use crate::hook::Hook;
use crate::reset::through_hook::calls::hash_digest;
use crate::reset::through_hook::{Outcome, Reason, set_password, when_free};
use crate::types::Password;

pub struct HookedAccount<'a> {
    app: &'a App,
    hook: &'a Hook,
    account: Account,
    password: Password,
    began: Timestamp,
    /// A digest of the hash that the rehearsal last left. It is unknown after an unconfirmed call.
    own_hash: Option<Vec<u8>>,
    first_hash: Option<Vec<u8>>,
    /// Whether any call may have set a password.
    was_reset: bool,
    was_own_before_sign_in: bool,
}

impl<'a> HookedAccount<'a> {
    pub fn take(
        app: &'a App,
        hook: &'a Hook,
        account: &Account,
        password: &Password,
    ) -> DbResult<Self> {
        let began = app.db.with(|conn| diesel::select(now()).one(conn))?;
        let (account, password) = (account.clone(), password.clone());
        let mut taken = Self {
            app,
            hook,
            account,
            password,
            began,
            own_hash: None,
            first_hash: None,
            was_reset: false,
            was_own_before_sign_in: false,
        };
        // The first sign-in may have hashed the password anew.
        taken.first_hash = taken.stored_hash()?;
        taken.own_hash.clone_from(&taken.first_hash);
        Ok(taken)
    }

    /// Calls the hook, unless someone else has changed the password since the rehearsal last did.
    fn set(&mut self, password: &Password) -> DbResult<Outcome> {
        let id = &self.account.id;
        let may_call = |conn: &mut _, account: &Account| {
            Ok(self.own_hash.as_ref().is_none_or(|own| *own == hash_digest(account))
                && audit::last_of(conn, id, Action::SET_PASSWORD, self.began)?.is_none())
        };
        let (app, hook, reason) = (self.app, self.hook, &Reason::Rehearsal);
        let outcome = when_free(hook, || set_password(app, hook, id, password, reason, may_call))?;
        match &outcome {
            Outcome::Changed(account) => {
                (self.own_hash, self.was_reset) = (Some(hash_digest(account)), true)
            }
            Outcome::Unconfirmed(_) => (self.own_hash, self.was_reset) = (None, true),
            Outcome::Refused(_) | Outcome::NotSent(_) | Outcome::Busy | Outcome::NotCalled => {}
        }
        Ok(outcome)
    }

    fn stored_hash(&self) -> DbResult<Option<Vec<u8>>> {
        let accounts = self.app.accounts()?;
        let account = self.app.db.with(|conn| accounts.get_only(conn, &self.account.id))?;
        Ok(account.as_ref().map(hash_digest))
    }
}

fn require_change(outcome: Outcome) -> anyhow::Result<()> {
    ensure!(matches!(outcome, Outcome::Changed(_)), "{outcome}");
    Ok(())
}

impl RehearsedAccount for HookedAccount<'_> {
    fn original(&self) -> &Account {
        &self.account
    }

    fn reset(&mut self, password: &Password) -> anyhow::Result<Vec<Ended>> {
        require_change(self.set(password)?).map(|()| Vec::new())
    }

    fn prepare_sign_in(&mut self) -> DbResult<()> {
        self.was_own_before_sign_in = self.stored_hash()? == self.own_hash;
        Ok(())
    }

    fn record_sign_in(&mut self, rehash: Rehash) -> DbResult<bool> {
        let stored = self.stored_hash()?;
        if rehash == Rehash::ConfirmedByApp && self.was_own_before_sign_in {
            self.own_hash.clone_from(&stored);
        }
        Ok(stored == self.own_hash)
    }

    fn give_back(&mut self) -> anyhow::Result<Restored> {
        if !self.was_reset {
            return Ok(Restored::PutBack);
        }
        let hash_before = self.stored_hash().ok().flatten();
        let restored =
            self.set(&self.password.clone()).map_err(Into::into).and_then(
                |outcome| match outcome {
                    Outcome::NotCalled => Ok(Restored::Overtaken),
                    // A hook that does not work has changed nothing either time. The last sign-in checks that.
                    _ if hash_before.is_some() && hash_before == self.first_hash => {
                        Ok(Restored::PutBack)
                    }
                    outcome => require_change(outcome).map(|()| Restored::PutBack),
                },
            );
        restored.with_context(|| {
            format!(
                "THE PASSWORD IS NOT PUT BACK. Get back in with a link from `rekey send-link {}`",
                self.account.email
            )
        })
    }
}
