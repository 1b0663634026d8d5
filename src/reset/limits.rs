//! The rate limits of the reset itself: mails for each account, and tries for each link.

use std::time::Duration;

use super::tokens;
use crate::config::Settings;
use crate::db::prelude::*;
use crate::limits::Limit;
use crate::types::{AccountSnapshot, Token};

const MAILS_AN_HOUR: u32 = 5;
/// How often one link may be submitted. Each try can cost a hash.
const TRIES_A_MINUTE: u32 = 30;

/// Returns the limit on how often an account is mailed a link. It counts by fingerprint, so whatever
/// ends the earlier links also lets the owner ask again.
pub fn mail_throttle(settings: &Settings, account: &AccountSnapshot) -> Limit {
    // Accounts with one address and no password have one fingerprint too.
    let subject = [account.fingerprint.as_bytes(), account.id.as_str().as_bytes()].concat();
    Limit::new("mail", subject, MAILS_AN_HOUR, Duration::from_hours(1))
        .spaced(settings.throttle)
        // Otherwise someone else's requests could leave the owner without any live link.
        .lifted_after(settings.token_lifetime)
}

pub enum Allowance {
    Granted,
    UsedUp { wait: Duration },
    NoLiveLink,
}

/// Counts one try against a live link. A link has its own allowance, so that other people behind the
/// same IP address cannot use it up.
pub fn take_link_allowance(conn: &mut PgConnection, token: &Token) -> DbResult<Allowance> {
    let digest = token.digest();
    if !tokens::find(conn, &digest)?.is_some_and(|stored| stored.is_live()) {
        return Ok(Allowance::NoLiveLink);
    }
    let limit = Limit::new("link", digest, TRIES_A_MINUTE, Duration::from_mins(1));
    Ok(limit
        .take_or_wait(conn)?
        .map_or_else(|wait| Allowance::UsedUp { wait }, |_| Allowance::Granted))
}
