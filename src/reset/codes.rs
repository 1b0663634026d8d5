//! The 8 digits beside a link. They are guessable, so guesses are counted.
//!
//! The count belongs to the address, known or not. So asking again does not renew it, the work is
//! the same for every address, and no guess ever touches the link.

use std::time::Duration;

use super::tokens::{self, StoredToken};
use crate::config::{AppKey, Settings};
use crate::db::prelude::*;
use crate::limits::Limit;
use crate::types::{Address, Code};

const GUESSES_A_CODE: usize = 5;
const GUESSES_A_DAY: u32 = 20;

/// Returns the digest to store for a code. It is keyed, or anyone with the table could try all
/// hundred million codes.
pub fn digest(key: &AppKey, email: &Address, code: &Code) -> Vec<u8> {
    key.keyed_hash("codes", &format!("{} {}", code.expose(), email.lowercase()))
}

/// Counts a guess, and returns the token that the code stands for if it is right.
pub fn guess(
    conn: &mut PgConnection,
    settings: &Settings,
    email: &Address,
    code: &Code,
) -> DbResult<Option<StoredToken>> {
    let limit = Limit::new("code", email.folded(), GUESSES_A_DAY, Duration::from_hours(24));
    let digests = digests(settings, email, code);
    // The counter's row stays locked until the end, so parallel guesses take turns.
    conn.transaction(|conn| {
        let guesses = limit.take(conn)?.unwrap_or_default();
        let Some((this_guess, wrong_guesses)) = guesses.split_last() else { return Ok(None) };
        let token =
            tokens::find_by_code(conn, &digests, settings.code_lifetime())?.filter(|token| {
                wrong_guesses.iter().filter(|at| **at >= token.created_at).count() < GUESSES_A_CODE
            });
        if token.is_some() {
            limit.refund(conn, *this_guess)?;
        }
        Ok(token)
    })
}

/// Returns whether the code was right, and has already been exchanged for a token.
pub fn is_spent(
    conn: &mut PgConnection,
    settings: &Settings,
    email: &Address,
    code: &Code,
) -> DbResult<bool> {
    tokens::has_spent_code(conn, &digests(settings, email, code), settings.code_lifetime())
}

fn digests(settings: &Settings, email: &Address, code: &Code) -> Vec<Vec<u8>> {
    let spellings = email.spellings().into_iter().map(Address::stored);
    spellings.map(|email| digest(&settings.key, &email, code)).collect()
}
