//! Sign-in to standalone accounts.

pub mod remember;
pub mod sessions;

use std::sync::Arc;
use std::time::Duration;

use crate::accounts::Account;
use crate::accounts::standalone::{Standalone, imported};
use crate::app::{App, Unavailable};
use crate::db::prelude::Connection;
use crate::form_error::FormError;
use crate::limits::{Limit, client_key};
use crate::password::Hasher;
use crate::types::{Actor, Address, Password};

const FAILURES_A_MINUTE: u32 = 5;

pub fn failures_of(email: &Address) -> Limit {
    Limit::new("sign-in", email.folded(), FAILURES_A_MINUTE, Duration::from_mins(1))
}

/// Checks an address and its password, under the limit on wrong passwords. It opens no session.
pub async fn attempt(
    app: &Arc<App>,
    standalone: &Arc<Standalone>,
    email: Address,
    password: Password,
    actor: &Actor,
) -> Result<Result<Account, FormError>, Unavailable> {
    // Counted by address and client together, so that an attacker cannot lock anyone out.
    let limit = failures_of(&email).of_client(client_key(actor));

    let failures = limit.clone();
    let hasher = &app.mapping.last_good().hasher;
    let is_long =
        hasher.max_password_bytes(hasher.scheme).is_some_and(|max| password.expose().len() > max);
    let lookup = app.query(move |conn, app| {
        if let Some(wait) = failures.wait(conn)? {
            return Ok(Err(wait));
        }
        let Some(account) = Account::only_one(app.accounts()?.find_eligible(conn, &email)?) else {
            return Ok(Ok((None, false)));
        };
        // It matters only for a password that another system may have cut.
        let has_foreign_hash =
            is_long && imported::has_foreign_hash(conn, &account.id, account.hash.as_ref())?;
        Ok(Ok((Some(account), has_foreign_hash)))
    });
    let too_many = |wait: Duration| Err(FormError::TooManyAttempts(wait.as_secs()));
    let (account, has_foreign_hash) = match lookup.await? {
        Ok(found) => found,
        Err(wait) => return Ok(too_many(wait)),
    };
    let hash = account.as_ref().and_then(|account| account.hash.clone());
    let hasher = &Hasher { has_foreign_hash, ..hasher.clone() };
    let is_right = app.hashers.anonymous.verify(hasher, password.clone(), hash).await?;

    // Parallel guesses have all passed the first check. They take turns here, and once the limit is
    // reached, a right one gets the same answer as a wrong one.
    let counted = app.db.run(move |conn| {
        conn.transaction(|conn| match limit.take_or_wait(conn)? {
            Ok(_) if is_right => limit.clear(conn).map(Ok),
            taken => Ok(taken.map(drop)),
        })
    });
    match (counted.await?, account) {
        (Err(wait), _) => Ok(too_many(wait)),
        (Ok(()), Some(account)) if is_right => {
            if let Err(error) =
                upgrade_hash(app, standalone.clone(), hasher, &account, password).await
            {
                tracing::warn!(%error, "the hash keeps its format until the next sign-in");
            }
            Ok(Ok(account))
        }
        _ => Ok(Err(FormError::WrongCredentials)),
    }
}

/// Hashes a verified password again, if its hash is not in the configured format.
async fn upgrade_hash(
    app: &App,
    standalone: Arc<Standalone>,
    hasher: &Hasher,
    account: &Account,
    password: Password,
) -> Result<(), Unavailable> {
    if !account.hash.as_ref().is_some_and(|hash| hasher.should_upgrade(&password, hash)) {
        return Ok(());
    }
    let (account, hash) = (account.clone(), app.hashers.anonymous.hash(hasher, password).await?);
    app.db
        .run(move |conn| conn.transaction(|conn| standalone.upgrade_hash(conn, &account, &hash)))
        .await?;
    Ok(())
}
