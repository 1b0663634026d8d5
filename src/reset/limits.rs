//! The rate limits of the reset itself: mails for each account, and tries for each link.

use std::time::Duration;

use super::tokens;
use crate::app::App;
use crate::config::Settings;
use crate::db::prelude::*;
use crate::limits::Limit;
use crate::types::{AccountSnapshot, Address, Token};

pub const MAILS_AN_HOUR: u32 = 5;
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

#[derive(Default)]
pub struct Throttle {
    pub wait: Duration,
    /// Whether the last mail has left or is on its way, and did not fail.
    pub has_mailed: bool,
}

/// Returns how the mail throttle stands for an address. It reveals accounts, so private mode never asks.
pub fn throttle_of(conn: &mut PgConnection, app: &App, email: &Address) -> DbResult<Throttle> {
    let mut throttles = Vec::new();
    for account in app.accounts()?.find_eligible(conn, email)? {
        let limit = mail_throttle(&app.settings, &account.snapshot());
        let wait = limit.wait(conn)?.unwrap_or_default();
        throttles.push(Throttle { wait, has_mailed: !limit.was_last_refunded(conn)? });
    }
    Ok(throttles.into_iter().min_by_key(|throttle| throttle.wait).unwrap_or_default())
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
