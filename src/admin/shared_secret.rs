//! Checks the help desk's password or the admin API's token, and limits wrong guesses.

use std::net::IpAddr;
use std::time::Duration;

use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};

use crate::app::App;
use crate::db::prelude::*;
use crate::limits::{Limit, network_of};
use crate::types::Password;
use crate::web::HttpError;

const WRONG_GUESSES: u32 = 10;
const GUESSES_COUNT_FOR: Duration = Duration::from_mins(5);

/// Checks a guess against the secrets of one `listener`, in constant time. Beyond the limit even a
/// right one is refused, or guessing could simply go on.
pub async fn check(
    app: &App,
    listener: &'static str,
    client: IpAddr,
    guess: &Password,
    secrets: &[Password],
) -> Result<(), HttpError> {
    // Digests, so that not even the length tells.
    let digest = |text: &Password| Sha256::digest(text.expose());
    let matches = secrets.iter().map(|secret| digest(secret).ct_eq(&digest(guess)));
    let is_right = bool::from(matches.fold(Choice::from(0), |any, this| any | this));

    let limit =
        Limit::new(listener, network_of(client).to_string(), WRONG_GUESSES, GUESSES_COUNT_FOR);
    let count = move |conn: &mut PgConnection| match limit.take_or_wait(conn)? {
        Err(wait) => Ok(Err(HttpError::TooManyRequests(wait))),
        Ok(hit) if is_right => limit.refund(conn, hit).map(Ok),
        Ok(_) => Ok(Err(HttpError::Unauthenticated)),
    };
    // In one transaction, so that right guesses that come together never add up.
    let answer = app.db.run(move |conn| conn.transaction(count)).await?;
    if let Err(HttpError::Unauthenticated) = answer {
        tracing::warn!(%client, listener, "a wrong password or token");
    }
    answer
}
