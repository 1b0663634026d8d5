//! Session rows, found by a digest of their key.

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::{Bytea, Jsonb, Nullable, Text};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::accounts::{Account, Accounts};
use crate::db::{DbResult, statement};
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
    ) -> DbResult<Option<Account>> {
        Ok(accounts
            .get(conn, &self.account)?
            .filter(|account| account.fingerprint() == self.fingerprint))
    }
}

pub fn load(conn: &mut PgConnection, key: &Token) -> DbResult<Option<Value>> {
    statement("SELECT state FROM $schema.sessions WHERE digest = $1 AND expires_at > now()")
        .bind::<Bytea>(key.digest())
        .returning::<Jsonb>()
        .optional(conn)
}

pub fn create(
    conn: &mut PgConnection,
    account: Option<&AccountId>,
    state: &Value,
    lifetime: Duration,
) -> DbResult<Token> {
    let key = Token::generate();
    statement("INSERT INTO $schema.sessions VALUES ($1, $2, $3, now() + $4)")
        .bind::<Bytea>(key.digest())
        .bind::<Nullable<Text>>(account.map(AccountId::as_str))
        .bind::<Jsonb>(state)
        .interval(lifetime)
        .run(conn)?;
    Ok(key)
}

pub fn extend(conn: &mut PgConnection, key: &Token, lifetime: Duration) -> DbResult<()> {
    statement("UPDATE $schema.sessions SET expires_at = now() + $1 WHERE digest = $2")
        .interval(lifetime)
        .bind::<Bytea>(key.digest())
        .run(conn)
}

pub fn end(conn: &mut PgConnection, key: &Token) -> DbResult<()> {
    statement("DELETE FROM $schema.sessions WHERE digest = $1")
        .bind::<Bytea>(key.digest())
        .run(conn)
}

pub fn end_all(conn: &mut PgConnection, accounts: &[&AccountId]) -> DbResult<()> {
    statement("DELETE FROM $schema.sessions WHERE account_id = ANY($1)")
        .each::<Text>(accounts.iter().map(|id| id.as_str()))
        .run(conn)
}
