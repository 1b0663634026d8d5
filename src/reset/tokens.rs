//! Token rows. Only digests are stored, and the database's clock decides what has expired.

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::{Array, Bytea, Nullable, Text};
use jiff::Timestamp;

use crate::accounts::Account;
use crate::db::schema::tokens;
use crate::db::{interval, now, statement};
use crate::types::{AccountId, Fingerprint, Subject, Token};

pub struct NewToken<'a> {
    pub token: &'a Token,
    pub account: &'a Subject,
    pub code_digest: Option<Vec<u8>>,
}

#[derive(Queryable)]
pub struct StoredToken {
    pub digest: Vec<u8>,
    account_id: String,
    fingerprint: Vec<u8>,
    spent: bool,
    expired: bool,
    pub created_at: Timestamp,
}

/// Why a token that Rekey did issue no longer works. Only the audit trail learns which.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
pub enum Dead {
    #[strum(serialize = "spent")]
    Spent,
    #[strum(serialize = "account changed")]
    AccountChanged,
    #[strum(serialize = "expired")]
    Expired,
}

impl StoredToken {
    pub fn account_id(&self) -> AccountId {
        AccountId::new(self.account_id.clone())
    }

    /// The account, as it stands now, if the token still opens it.
    pub fn opens(&self, account: Option<Account>) -> Result<Account, Dead> {
        let fingerprint = Fingerprint::stored(self.fingerprint.clone());
        match account.filter(|account| account.fingerprint() == fingerprint) {
            _ if self.spent => Err(Dead::Spent),
            None => Err(Dead::AccountChanged),
            Some(_) if self.expired => Err(Dead::Expired),
            Some(account) => Ok(account),
        }
    }
}

macro_rules! stored_token {
    () => {
        (
            tokens::digest,
            tokens::account_id,
            tokens::fingerprint,
            tokens::spent,
            tokens::expires_at.le(now()),
            tokens::created_at,
        )
    };
}

pub fn find(conn: &mut PgConnection, digest: &[u8]) -> QueryResult<Option<StoredToken>> {
    tokens::table.find(digest).select(stored_token!()).get_result(conn).optional()
}

pub fn find_by_code(
    conn: &mut PgConnection,
    code_digest: &[u8],
    max_age: Duration,
) -> QueryResult<Option<StoredToken>> {
    tokens::table
        .filter(tokens::code_digest.eq(code_digest))
        .filter(tokens::created_at.gt(now() - interval(max_age)))
        .select(stored_token!())
        .first(conn)
        .optional()
}

pub fn store(conn: &mut PgConnection, new: &[NewToken], lifetime: Duration) -> QueryResult<()> {
    statement(
        "INSERT INTO rekey.tokens (expires_at, digest, account_id, fingerprint, code_digest)
         SELECT now() + $1, * FROM unnest($2, $3, $4, $5)",
    )
    .interval(lifetime)
    .bind::<Array<Bytea>>(Vec::from_iter(new.iter().map(|new| new.token.digest())))
    .bind::<Array<Text>>(Vec::from_iter(new.iter().map(|new| new.account.id.as_str())))
    .bind::<Array<Bytea>>(Vec::from_iter(new.iter().map(|new| new.account.fingerprint.as_bytes())))
    .bind::<Array<Nullable<Bytea>>>(Vec::from_iter(
        new.iter().map(|new| new.code_digest.as_deref()),
    ))
    .execute(conn)
    .map(drop)
}

/// For a token whose mail certainly reached nobody.
pub fn discard(conn: &mut PgConnection, token: &Token) -> QueryResult<()> {
    diesel::delete(tokens::table.find(token.digest())).execute(conn).map(drop)
}

/// Keeps a token dead even if its account changes back.
pub fn detach(conn: &mut PgConnection, digest: &[u8]) -> QueryResult<()> {
    diesel::update(tokens::table.find(digest))
        .set(tokens::fingerprint.eq(Vec::<u8>::new()))
        .execute(conn)
        .map(drop)
}

pub fn spend_all(conn: &mut PgConnection, account: &AccountId) -> QueryResult<()> {
    let unspent = tokens::table
        .filter(tokens::account_id.eq(account.as_str()))
        .filter(tokens::spent.eq(false));
    diesel::update(unspent).set(tokens::spent.eq(true)).execute(conn).map(drop)
}
