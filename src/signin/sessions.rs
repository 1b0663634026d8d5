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

/// Returns whom each key signs in, with one read for all of them. It also extends the sessions that are due.
pub fn check(
    conn: &mut PgConnection,
    accounts: &Accounts,
    keys: &[Token],
    lifetime: Duration,
) -> DbResult<Vec<Option<Account>>> {
    let digests = Vec::from_iter(keys.iter().map(Token::digest));
    let mut valid = accounts.of_sessions(conn, &digests)?;
    valid.retain(|session| {
        Identity::in_state(&session.state)
            .is_some_and(|identity| identity.is_valid_for(&session.account))
    });
    let due = valid
        .iter()
        .filter(|session| session.time_left.abs_diff(lifetime) >= between_extensions(lifetime));
    extend(conn, &Vec::from_iter(due.map(|session| session.digest.clone())), lifetime);
    let account_of = |digest| {
        valid.iter().find(|session| session.digest == digest).map(|session| session.account.clone())
    };
    Ok(digests.into_iter().map(account_of).collect())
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
                sessions::account_id.eq(&identity.account),
                sessions::state.eq(state),
                sessions::expires_at.eq(from_now(lifetime)),
            );
            insert_into(sessions::table).values(row).run(conn)?;
        }
        Ok(key)
    })
}

/// Lets the sessions last for `lifetime` from now, unless that was done a moment ago. It waits for no lock, and
/// a failure is only logged, because the request's answer stands either way.
pub fn extend(conn: &mut PgConnection, digests: &[Vec<u8>], lifetime: Duration) {
    if digests.is_empty() {
        return;
    }
    let extension = statement(
        "UPDATE $schema.sessions SET expires_at = now() + $2 WHERE digest IN (SELECT digest FROM $schema.sessions
         WHERE digest = ANY($1) AND expires_at NOT BETWEEN now() + $2 - $3 AND now() + $2 FOR UPDATE SKIP LOCKED)",
    );
    let extension =
        extension.each::<Bytea>(digests).interval(lifetime).interval(between_extensions(lifetime));
    if let Err(error) = conn.transaction(|conn| extension.run(conn)) {
        tracing::warn!(%error, "cannot extend a session");
    }
}

/// Returns a minute, or less if a session that is in use would otherwise run out.
fn between_extensions(lifetime: Duration) -> Duration {
    Duration::from_mins(1).min(lifetime / 2)
}

pub fn end(conn: &mut PgConnection, key: &Token) -> DbResult<()> {
    delete(sessions::table.find(key.digest())).run(conn)
}

pub fn end_all(conn: &mut PgConnection, accounts: &[&AccountId]) -> DbResult<()> {
    delete(sessions::table.filter(sessions::account_id.eq_any(accounts))).run(conn)
}
