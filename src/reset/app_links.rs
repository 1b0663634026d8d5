//! Verifies links that the app itself has mailed. The app stores a slow hash of each token under
//! the address.

use std::time::Duration;

use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::db::prelude::*;
use crate::limits::{Limit, client_key};
use crate::mapping::TableMapping;
use crate::password::Hasher;
use crate::types::{Actor, Address, Password, PasswordHash, Token};

/// The limit on checks for each client. Each costs a hash, and a link is opened by GET, which has
/// no other limit.
const CHECKS_A_MINUTE: u32 = 20;

/// A token that only hashing can tell from a wrong one.
pub struct Unverified {
    hash: PasswordHash,
    /// The account with the link. If there is none, the hash is a decoy that is checked only so
    /// that the timing reveals nothing.
    owner: Option<Account>,
    within_limit: bool,
}

pub fn find(
    conn: &mut PgConnection,
    mapping: &TableMapping,
    accounts: Vec<Account>,
    actor: &Actor,
) -> DbResult<Option<Unverified>> {
    let Some(owner) = Account::only_one(accounts) else { return Ok(None) };
    match mapping.app_links.live(conn, &owner.email)? {
        Some(hash) => Unverified::count(conn, hash, Some(owner), actor).map(Some),
        None => Ok(None),
    }
}

/// Like `find`, for private mode. It looks the address up only while some link is live, and then
/// does the same work for any address.
pub fn find_in_private(
    conn: &mut PgConnection,
    mapping: &TableMapping,
    email: &Address,
    actor: &Actor,
) -> DbResult<Option<Unverified>> {
    let Some(decoy) = mapping.app_links.any_live(conn, email)? else { return Ok(None) };
    let owner = Account::only_one(mapping.accounts.find_eligible(conn, email)?);
    let unverified =
        match mapping.app_links.live(conn, owner.as_ref().map_or(email, |owner| &owner.email))? {
            Some(hash) => Unverified::count(conn, hash, owner, actor),
            None => Unverified::count(conn, decoy, None, actor),
        };
    unverified.map(Some)
}

impl Unverified {
    fn count(
        conn: &mut PgConnection,
        hash: PasswordHash,
        owner: Option<Account>,
        actor: &Actor,
    ) -> DbResult<Self> {
        let actor = client_key(actor);
        let limit = Limit::new("slow-check", actor, CHECKS_A_MINUTE, Duration::from_mins(1));
        Ok(Self { hash, owner, within_limit: limit.take(conn)?.is_some() })
    }

    /// Hashes the token. If it matches, returns its account and the stored hash.
    pub async fn verify(
        self,
        app: &App,
        token: &Token,
    ) -> Result<Option<(Account, PasswordHash)>, Unavailable> {
        if !self.within_limit {
            return Err(Unavailable::TooManyLinkChecks);
        }
        let hasher = Hasher::plain(app.mapping.last_good().hasher.scheme);
        let matches = app
            .hashers
            .anonymous
            .verify(&hasher, Password::new(token.expose()), Some(self.hash.clone()))
            .await?;
        Ok(self.owner.filter(|_| matches).map(|owner| (owner, self.hash)))
    }
}
