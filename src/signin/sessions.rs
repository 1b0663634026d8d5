//! Session rows, found by a digest of their key.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::accounts::{Account, Accounts};
use crate::db::prelude::*;
use crate::db::tables::sessions;
use crate::types::{AccountId, Fingerprint, Token};

/// The key of the `Identity` in a session's state.
pub const IDENTITY: &str = "identity";

/// The content of a session. Because of the fingerprint, a reset also ends a sign-in that raced
/// with it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Identity {
    pub account: AccountId,
    fingerprint: Fingerprint,
}

impl Identity {
    pub fn of(account: &Account) -> Self {
        Self { account: account.id.clone(), fingerprint: account.fingerprint() }
    }

    fn in_state(state: &Value) -> Option<Self> {
        Self::deserialize(&state[IDENTITY]).ok()
    }

    pub fn account(
        &self,
        conn: &mut PgConnection,
        accounts: &Accounts,
    ) -> DbResult<Option<Account>> {
        let account = accounts.get_eligible(conn, &self.account)?;
        Ok(account.filter(|account| self.is_valid_for(account)))
    }

    fn is_valid_for(&self, account: &Account) -> bool {
        account.may_reset() && account.fingerprint() == self.fingerprint
    }
}

pub fn load(conn: &mut PgConnection, key: &Token) -> DbResult<Option<Value>> {
    let live = sessions::table.find(key.digest()).filter(sessions::expires_at.gt(now()));
    live.select(sessions::state).optional(conn)
}

/// Returns whether the key signs someone in.
pub fn is_valid(conn: &mut PgConnection, accounts: &Accounts, key: &Token) -> DbResult<bool> {
    let identity = load(conn, key)?.and_then(|state| Identity::in_state(&state));
    identity.map_or(Ok(false), |identity| Ok(identity.account(conn, accounts)?.is_some()))
}

/// Stores a session, and returns its key. The key opens nothing if the account was erased, disabled or
/// reset after its password was checked, just as if that had happened a moment later.
pub fn create(
    conn: &mut PgConnection,
    accounts: &Accounts,
    state: &Value,
    lifetime: Duration,
) -> DbResult<Token> {
    let key = Token::generate();
    let Some(identity) = Identity::in_state(state) else { return Ok(key) };
    conn.transaction(|conn| {
        if accounts
            .lock(conn, &[&identity.account])?
            .iter()
            .any(|account| identity.is_valid_for(account))
        {
            let row = (
                sessions::digest.eq(key.digest()),
                sessions::account_id.eq(identity.account.as_str()),
                sessions::state.eq(state),
                sessions::expires_at.eq(from_now(lifetime)),
            );
            insert_into(sessions::table).values(row).run(conn)?;
        }
        Ok(key)
    })
}

pub fn extend(conn: &mut PgConnection, key: &Token, lifetime: Duration) -> DbResult<()> {
    let later = sessions::expires_at.eq(from_now(lifetime));
    update(sessions::table.find(key.digest())).set(later).run(conn)
}

pub fn end(conn: &mut PgConnection, key: &Token) -> DbResult<()> {
    delete(sessions::table.find(key.digest())).run(conn)
}

pub fn end_all(conn: &mut PgConnection, accounts: &[&AccountId]) -> DbResult<()> {
    let ids = accounts.iter().map(|id| id.as_str());
    delete(sessions::table.filter(sessions::account_id.eq_any(ids))).run(conn)
}
