//! Sign-in to Rekey's own accounts: just enough to make a reset's promises real.

pub mod remember;
pub mod sessions;

use std::sync::Arc;
use std::time::Duration;

use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::limits::{Limit, network_of};
use crate::problem::Problem;
use crate::types::{Address, Client, Password};

const FAILURES_A_MINUTE: u32 = 5;

pub fn failures_of(email: &Address) -> Limit {
    Limit::new("sign-in", email.folded(), FAILURES_A_MINUTE, Duration::from_mins(1))
}

pub async fn attempt(
    app: &Arc<App>,
    email: Address,
    password: Password,
    client: &Client,
) -> Result<Result<Account, Problem>, Unavailable> {
    // By address and client together, so that a stranger cannot lock anyone out.
    let limit = Arc::new(failures_of(&email).of_client(format!("{:?}", client.ip.map(network_of))));

    // Counted before the password is checked, or parallel guesses would all get through.
    let failures = Arc::clone(&limit);
    let found = app
        .query(move |conn, app| match failures.take(conn)? {
            Some(_) => app.fit.current()?.accounts.find(conn, &email).map(Ok),
            None => failures.seconds_to_wait(conn).map(Err),
        })
        .await?;
    let account = match found {
        Ok(mut accounts) if accounts.len() == 1 => accounts.pop(),
        Ok(_) => None,
        Err(seconds) => return Ok(Err(Problem::TooManyAttempts(seconds))),
    };

    let matches = app
        .hashers
        .verify(
            &app.fit.last_good().hasher,
            password,
            account.as_ref().and_then(|account| account.hash.clone()),
        )
        .await?;
    let Some(account) = account.filter(|_| matches) else {
        return Ok(Err(Problem::WrongCredentials));
    };
    app.db.run(move |conn| limit.clear(conn)).await?;
    Ok(Ok(account))
}
