//! The table of reset tokens. Only digests are stored, and the database's clock decides what has
//! expired.

use std::collections::HashMap;
use std::time::Duration;

use diesel::dsl::Gt;
use diesel::sql_types::Interval;
use jiff::Timestamp;

use crate::accounts::Account;
use crate::audit::InvalidReason;
use crate::db::functions::{Moment, interval};
use crate::db::prelude::*;
use crate::db::tables::tokens;
use crate::outbox::JobId;
use crate::types::{AccountId, AccountSnapshot, Fingerprint, ReturnTo, Token};

/// For how long a submission counts as a repeat of one that has set a password.
pub const REPEAT_WINDOW: Duration = Duration::from_mins(10);

pub struct NewToken<'a> {
    pub token: &'a Token,
    pub account: &'a AccountSnapshot,
    pub code_digest: Option<Vec<u8>>,
    pub return_to: Option<&'a ReturnTo>,
    pub lifetime: Duration,
    pub language: Option<String>,
    /// The job that mails it, if it is mailed.
    pub job: Option<JobId>,
}

#[derive(HasQuery)]
#[diesel(table_name = tokens)]
pub struct StoredToken {
    pub digest: Vec<u8>,
    pub account_id: AccountId,
    fingerprint: Vec<u8>,
    code_digest: Option<Vec<u8>>,
    spent: bool,
    #[diesel(select_expression = tokens::expires_at.le(now()))]
    expired: bool,
    pub created_at: Timestamp,
    #[diesel(select_expression = tokens::used_at.gt(ago(REPEAT_WINDOW).nullable()))]
    #[diesel(select_expression_type = Gt<tokens::used_at, diesel::dsl::Nullable<Moment>>)]
    is_use_recent: Option<bool>,
    return_to: Option<String>,
    language: Option<String>,
}

/// What was stored with a token for the pages that its link leads to.
#[derive(Clone, Default)]
pub struct LinkContext {
    pub language: Option<String>,
    pub return_to: Option<ReturnTo>,
}

impl StoredToken {
    pub fn context(&self) -> LinkContext {
        LinkContext {
            language: self.language.clone(),
            return_to: self.return_to.clone().map(ReturnTo::stored),
        }
    }

    pub fn has_just_set_password(&self) -> bool {
        self.is_use_recent == Some(true)
    }

    pub fn has_code(&self) -> bool {
        self.code_digest.is_some()
    }

    pub fn is_live(&self) -> bool {
        !self.spent && !self.expired
    }

    /// Returns the account if the token is still valid for it, or else the reason why not.
    pub fn check(&self, account: Option<Account>) -> Result<Account, InvalidReason> {
        let fingerprint = Fingerprint::stored(self.fingerprint.clone());
        match account.filter(|account| account.fingerprint() == fingerprint) {
            _ if self.spent => Err(InvalidReason::Spent),
            None => Err(InvalidReason::AccountChanged),
            Some(_) if self.expired => Err(InvalidReason::Expired),
            Some(account) => Ok(account),
        }
    }
}

pub fn find(conn: &mut PgConnection, digest: &[u8]) -> DbResult<Option<StoredToken>> {
    StoredToken::query().find(digest).optional(conn)
}

/// Counts the account's valid links.
pub fn count_live(conn: &mut PgConnection, account: &Account) -> DbResult<usize> {
    let fingerprint = account.fingerprint();
    let theirs =
        tokens::account_id.eq(&account.id).and(tokens::fingerprint.eq(fingerprint.as_bytes()));
    let live = not(tokens::spent).and(tokens::expires_at.gt(now()));
    tokens::table.filter(theirs.and(live)).select(tokens::created_at).affected(conn)
}

/// Returns when the account's newest mailed link was made, if that link is still valid.
pub fn newest_if_live(conn: &mut PgConnection, account: &Account) -> DbResult<Option<Timestamp>> {
    let mailed =
        StoredToken::query().filter(tokens::account_id.eq(&account.id).and(tokens::is_mailed));
    let newest: Option<StoredToken> = mailed.order(tokens::created_at.desc()).optional(conn)?;
    Ok(newest
        .filter(|token| token.check(Some(account.clone())).is_ok())
        .map(|token| token.created_at))
}

pub fn find_by_code(
    conn: &mut PgConnection,
    code_digests: &[Vec<u8>],
    max_age: Duration,
) -> DbResult<Option<StoredToken>> {
    StoredToken::query()
        .filter(tokens::code_digest.eq_any(code_digests))
        .filter(tokens::created_at.gt(ago(max_age)))
        .optional(conn)
}

pub fn has_spent_code(
    conn: &mut PgConnection,
    code_digests: &[Vec<u8>],
    max_age: Duration,
) -> DbResult<bool> {
    let spent =
        tokens::spent_code_digest.eq_any(code_digests).and(tokens::created_at.gt(ago(max_age)));
    Ok(tokens::table.filter(spent).select(tokens::digest).affected(conn)? > 0)
}

/// Stores the tokens, except those whose job has been cancelled. It locks the jobs, so that whoever
/// ends an account's links finds either the job or its token.
///
/// Returns, by each stored token's digest, how many links its account was mailed before in the same
/// language, up to 99. Expired links count for the week that they are kept.
pub fn store(conn: &mut PgConnection, new: &[NewToken]) -> DbResult<HashMap<Vec<u8>, i64>> {
    statement(
        "INSERT INTO $schema.tokens AS stored (expires_at, digest, account_id, fingerprint, code_digest, return_to, language, is_mailed)
         SELECT now() + lifetime, digest, account_id, fingerprint, code_digest, return_to, language, job_id IS NOT NULL
         FROM unnest($1, $2, $3, $4, $5, $6, $7, $8)
              new (lifetime, digest, account_id, fingerprint, code_digest, return_to, language, job_id)
         WHERE job_id IS NULL OR (SELECT failed_at IS NULL FROM $schema.outbox WHERE id = job_id FOR SHARE)
         RETURNING digest, (SELECT count(*) FROM (SELECT FROM $schema.tokens WHERE account_id = stored.account_id
             AND is_mailed AND coalesce(language, 'en') = coalesce(stored.language, 'en') LIMIT 99) _)",
    )
    .each::<Interval>(new.iter().map(|new| interval(new.lifetime)))
    .each::<Bytea>(new.iter().map(|new| new.token.digest()))
    .each::<Text>(new.iter().map(|new| new.account.id.as_str()))
    .each::<Bytea>(new.iter().map(|new| new.account.fingerprint.as_bytes()))
    .each::<Nullable<Bytea>>(new.iter().map(|new| new.code_digest.as_deref()))
    .each::<Nullable<Text>>(new.iter().map(|new| new.return_to.map(ReturnTo::as_str)))
    .each::<Nullable<Text>>(new.iter().map(|new| new.language.as_deref()))
    .each::<Nullable<BigInt>>(new.iter().map(|new| new.job.map(|job| job.0)))
    .returning::<(Bytea, BigInt)>()
    .all(conn)
    .map(HashMap::from_iter)
}

/// Deletes a token whose mail definitely reached nobody.
pub fn discard(conn: &mut PgConnection, token: &Token) -> DbResult<()> {
    delete(tokens::table.find(token.digest())).run(conn)
}

/// Invalidates a token for good, even if its account's address or hash changes back.
pub fn invalidate(conn: &mut PgConnection, digest: &[u8]) -> DbResult<()> {
    update(tokens::table.find(digest)).set(tokens::fingerprint.eq(Vec::<u8>::new())).run(conn)
}
