//! Whether a token opens an account. Checking spends nothing, so mail scanners are harmless.

use std::sync::Arc;
use std::time::Duration;

use diesel::prelude::*;

use super::codes;
use super::tokens::{self, Dead, NewToken, StoredToken};
use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::audit::{self, Action};
use crate::db::DbResult;
use crate::limits::{Limit, network_of};
use crate::password::HashersError;
use crate::problem::Problem;
use crate::types::{AccountId, Address, Client, Code, Password, PasswordHash, Token};

/// Only Laravel's links cost a hash to check, and a link is opened by GET, which is not limited.
const SLOW_CHECKS_A_MINUTE: u32 = 20;

/// What a caller presents.
#[derive(Clone)]
pub struct Claim {
    pub token: Token,
    pub email: Option<Address>,
    pub client: Client,
}

/// The right to choose this account's password, as it stood when it was checked.
pub struct Grant {
    pub account: Account,
    proof: Proof,
}

enum Proof {
    Token { digest: Vec<u8> },
    LaravelLink(PasswordHash),
}

enum Finding {
    Decided(Result<Grant, Problem>),
    /// Without a grant, the hash is someone else's: checked only so that the time tells nothing.
    NeedsHashing(PasswordHash, Option<Grant>),
    TooManySlowChecks,
}

pub async fn check(app: &Arc<App>, claim: Claim) -> Result<Result<Grant, Problem>, Unavailable> {
    let token = Password::new(claim.token.expose());
    match app.query(move |conn, app| examine(conn, app, &claim)).await? {
        Finding::Decided(outcome) => Ok(outcome),
        Finding::NeedsHashing(hash, grant) => {
            let matches = app.hashers.verify(token, Some(hash)).await?;
            Ok(grant.filter(|_| matches).ok_or(Problem::InvalidToken))
        }
        Finding::TooManySlowChecks => Err(HashersError::Busy.into()),
    }
}

/// Trades a code for a token of its own, which strangers' guesses cannot end while its owner types.
pub async fn redeem(app: &Arc<App>, claim: Claim) -> Result<Result<Token, Problem>, Unavailable> {
    let account = match check(app, claim).await? {
        Ok(grant) => grant.account.subject(),
        Err(problem) => return Ok(Err(problem)),
    };
    let token = app.query(move |conn, app| {
        let token = Token::generate();
        let new = NewToken { token: &token, account: &account, code_digest: None };
        tokens::store(conn, &[new], codes::lifetime(&app.settings))?;
        Ok(token)
    });
    Ok(Ok(token.await?))
}

fn examine(conn: &mut PgConnection, app: &App, claim: &Claim) -> DbResult<Finding> {
    let code = Code::read(claim.token.expose()).filter(|_| app.settings.codes);
    let stored = match (code, &claim.email) {
        (Some(code), Some(email)) => codes::guess(conn, &app.settings, email, &code)?,
        _ => tokens::find(conn, &claim.token.digest())?,
    };
    if let Some(stored) = stored
        && let Some(grant) = judge(conn, app, stored, claim)?
    {
        return Ok(Finding::Decided(Ok(grant)));
    }
    match &claim.email {
        Some(email) => without_token(conn, app, email, claim),
        None => Ok(Finding::Decided(Err(Problem::InvalidToken))),
    }
}

fn judge(
    conn: &mut PgConnection,
    app: &App,
    stored: StoredToken,
    claim: &Claim,
) -> DbResult<Option<Grant>> {
    let id = stored.account_id();
    let account = match stored.opens(app.accounts.get(conn, &id)?) {
        Ok(account) => account,
        Err(dead) => {
            if dead == Dead::AccountChanged {
                tokens::detach(conn, &stored.digest)?;
            }
            return refuse(conn, &id, dead.into(), &claim.client);
        }
    };
    let is_theirs = match &claim.email {
        Some(typed) if *typed != account.email => {
            typed.lowercase() == account.email.lowercase()
                && app.accounts.find(conn, typed)?.is_some_and(|found| found.id == id)
        }
        _ => true,
    };
    if !is_theirs {
        return refuse(conn, &id, "presented with another address", &claim.client);
    }
    Ok(Some(Grant { account, proof: Proof::Token { digest: stored.digest } }))
}

/// None of Rekey's tokens fits. What is left is a link from Laravel, or the right refusal.
fn without_token(
    conn: &mut PgConnection,
    app: &App,
    email: &Address,
    claim: &Claim,
) -> DbResult<Finding> {
    let refused = |problem| Ok(Finding::Decided(Err(problem)));
    let laravel = Some(&app.accounts.laravel_links).filter(|_| claim.token.is_well_formed());

    // In private mode the address is looked up only while some link of Laravel's is alive.
    let mut decoy = None;
    if app.settings.private {
        decoy = laravel.map(|links| links.any_live(conn)).transpose()?.flatten();
        if decoy.is_none() {
            return refused(Problem::InvalidToken);
        }
    }
    let account = app.accounts.find(conn, email)?;
    if account.is_none() && !app.settings.private {
        return refused(Problem::UnknownAccount);
    }
    let stored_email = account.as_ref().map_or(email, |account| &account.email);
    let own = laravel.map(|links| links.live(conn, stored_email)).transpose()?.flatten();
    let Some(hash) = own.clone().or(decoy) else { return refused(Problem::InvalidToken) };

    let client = format!("{:?}", claim.client.ip.map(network_of));
    if Limit::new("slow-check", client, SLOW_CHECKS_A_MINUTE, Duration::from_mins(1))
        .take(conn)?
        .is_none()
    {
        return Ok(Finding::TooManySlowChecks);
    }
    let grant =
        account.zip(own).map(|(account, hash)| Grant { account, proof: Proof::LaravelLink(hash) });
    Ok(Finding::NeedsHashing(hash, grant))
}

impl Grant {
    /// Locks the account and checks again. Of several callers with one token, the first wins.
    pub(super) fn confirm(
        &self,
        conn: &mut PgConnection,
        app: &App,
        client: &Client,
    ) -> DbResult<Option<Account>> {
        let locked = app.accounts.lock(conn, &self.account.id)?;
        let outcome = match &self.proof {
            Proof::Token { digest } => tokens::find(conn, digest)?
                .map_or(Err(Dead::Expired), |stored| stored.opens(locked)),
            Proof::LaravelLink(hash) => {
                match app.accounts.laravel_links.live(conn, &self.account.email)? {
                    Some(live) if live.expose() == hash.expose() => locked
                        .filter(|locked| locked.fingerprint() == self.account.fingerprint())
                        .ok_or(Dead::AccountChanged),
                    _ => Err(Dead::Spent),
                }
            }
        };
        outcome.map(Some).or_else(|dead| refuse(conn, &self.account.id, dead.into(), client))
    }
}

fn refuse<T>(
    conn: &mut PgConnection,
    account: &AccountId,
    reason: &str,
    client: &Client,
) -> DbResult<Option<T>> {
    audit::record(conn, account, Action::Refused, reason, client).map(|()| None)
}
