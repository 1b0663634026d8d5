//! Session rows, found by a digest of their key.

use std::time::Duration;

use diesel::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::accounts::{Account, Accounts};
use crate::db::schema::sessions;
use crate::db::{interval, now};
use crate::types::{AccountId, Fingerprint, Token};

/// What a session says. With the fingerprint, even a sign-in that raced a reset ends with it.
#[derive(Serialize, Deserialize)]
pub struct Identity {
    pub account: AccountId,
    fingerprint: Fingerprint,
}

impl Identity {
    pub fn of(account: &Account) -> Self {
        Self { account: account.id.clone(), fingerprint: account.fingerprint() }
    }

    pub fn account(
        &self,
        conn: &mut PgConnection,
        accounts: &Accounts,
    ) -> QueryResult<Option<Account>> {
        Ok(accounts
            .get(conn, &self.account)?
            .filter(|account| account.fingerprint() == self.fingerprint))
    }
}

pub fn load(conn: &mut PgConnection, key: &Token) -> QueryResult<Option<Value>> {
    sessions::table
        .find(key.digest())
        .filter(sessions::expires_at.gt(now()))
        .select(sessions::state)
        .first(conn)
        .optional()
}

pub fn create(
    conn: &mut PgConnection,
    account: Option<&AccountId>,
    state: &Value,
    lifetime: Duration,
) -> QueryResult<Token> {
    let key = Token::generate();
    diesel::insert_into(sessions::table)
        .values((
            sessions::digest.eq(key.digest()),
            sessions::account_id.eq(account.map(AccountId::as_str)),
            sessions::state.eq(state),
            sessions::expires_at.eq(now() + interval(lifetime)),
        ))
        .execute(conn)?;
    Ok(key)
}

pub fn extend(conn: &mut PgConnection, key: &Token, lifetime: Duration) -> QueryResult<()> {
    let session = sessions::table.find(key.digest());
    diesel::update(session)
        .set(sessions::expires_at.eq(now() + interval(lifetime)))
        .execute(conn)
        .map(drop)
}

pub fn end(conn: &mut PgConnection, key: &Token) -> QueryResult<()> {
    diesel::delete(sessions::table.find(key.digest())).execute(conn).map(drop)
}

pub fn end_all(conn: &mut PgConnection, account: &AccountId) -> QueryResult<()> {
    diesel::delete(sessions::table.filter(sessions::account_id.eq(account.as_str())))
        .execute(conn)
        .map(drop)
}
