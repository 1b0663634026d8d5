//! A live link has an allowance of its own, so that others behind one IP address cannot use it up.

use std::time::Duration;

use super::tokens;
use crate::db::prelude::*;
use crate::limits::Limit;
use crate::types::Token;

/// Each try can cost a hash.
const TRIES_A_MINUTE: u32 = 30;

pub enum Allowance {
    Granted,
    UsedUp { wait: Duration },
    NoLiveLink,
}

pub fn take(conn: &mut PgConnection, token: &Token) -> DbResult<Allowance> {
    let digest = token.digest();
    if !tokens::find(conn, &digest)?.is_some_and(|stored| stored.is_live()) {
        return Ok(Allowance::NoLiveLink);
    }
    let limit = Limit::new("link", digest, TRIES_A_MINUTE, Duration::from_mins(1));
    Ok(match limit.take(conn)? {
        Some(_) => Allowance::Granted,
        None => Allowance::UsedUp { wait: Duration::from_secs(limit.seconds_to_wait(conn)?) },
    })
}
