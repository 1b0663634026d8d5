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

    pub fn in_state(state: &Value) -> Option<Self> {
        Self::deserialize(&state[IDENTITY]).ok()
    }

    pub fn account(
        &self,
        conn: &mut PgConnection,
        accounts: &Accounts,
    ) -> DbResult<Option<Account>> {
        Ok(accounts
            .get_eligible(conn, &self.account)?
            .filter(|account| account.fingerprint() == self.fingerprint))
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

pub fn create(
    conn: &mut PgConnection,
    account: Option<&AccountId>,
    state: &Value,
    lifetime: Duration,
) -> DbResult<Token> {
    let key = Token::generate();
    let row = (
        sessions::digest.eq(key.digest()),
        sessions::account_id.eq(account.map(AccountId::as_str)),
        sessions::state.eq(state),
        sessions::expires_at.eq(from_now(lifetime)),
    );
    insert_into(sessions::table).values(row).run(conn).map(|()| key)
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
