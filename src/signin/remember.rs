//! Remember-me. The cookie is encrypted, and good only while `remember_token` stays the same.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::sessions::Identity;
use crate::accounts::{Account, Accounts};
use crate::db::prelude::*;
use crate::types::Token;

pub const LIFETIME: Duration = Duration::from_hours(30 * 24);

#[derive(Clone, Serialize, Deserialize)]
pub struct Remembered {
    identity: Identity,
    #[serde(with = "hex")]
    token_digest: Vec<u8>,
    expires_at: Timestamp,
}

impl Remembered {
    pub fn of(account: &Account) -> Option<Self> {
        Some(Self {
            identity: Identity::of(account),
            token_digest: account.remember_token.as_ref()?.digest(),
            expires_at: Timestamp::now().checked_add(LIFETIME).ok()?,
        })
    }

    pub fn account(
        &self,
        conn: &mut PgConnection,
        accounts: &Accounts,
    ) -> DbResult<Option<Account>> {
        let still_valid = |account: &Account| {
            Timestamp::now() < self.expires_at
                && account.remember_token.as_ref().map(Token::digest).as_ref()
                    == Some(&self.token_digest)
        };
        Ok(self.identity.account(conn, accounts)?.filter(still_valid))
    }
}
