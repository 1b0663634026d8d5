//! Links that the app itself has mailed. It keeps a slow hash of each token, under the address.

use std::time::Duration;

use diesel::prelude::*;

use super::claim::Claim;
use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::attach::Fit;
use crate::db::DbResult;
use crate::limits::{Limit, network_of};
use crate::password::{Hasher, HashersError};
use crate::types::{Address, Password, PasswordHash, Token};

/// Each costs a hash, and a link is opened by GET, which is not limited.
const CHECKS_A_MINUTE: u32 = 20;

/// A token that only hashing can tell from a wrong one.
pub struct Suspect {
    hash: PasswordHash,
    /// Without one, the hash is someone else's: checked only so that the time tells nothing.
    owner: Option<Account>,
    within_limit: bool,
}

pub fn suspect(
    conn: &mut PgConnection,
    fit: &Fit,
    mut accounts: Vec<Account>,
    claim: &Claim,
) -> DbResult<Option<Suspect>> {
    // The app's link names only an address, so it cannot choose among several accounts.
    if accounts.len() != 1 || !claim.token.is_well_formed() {
        return Ok(None);
    }
    match fit.app_links.live(conn, &accounts[0].email)? {
        Some(hash) => Suspect::count(conn, hash, accounts.pop(), claim).map(Some),
        None => Ok(None),
    }
}

/// Looks the address up only while some link is alive, and then does the same work for any address.
pub fn suspect_in_private(
    conn: &mut PgConnection,
    fit: &Fit,
    email: &Address,
    claim: &Claim,
) -> DbResult<Option<Suspect>> {
    if !claim.token.is_well_formed() {
        return Ok(None);
    }
    let Some(decoy) = fit.app_links.any_live(conn)? else { return Ok(None) };
    let mut accounts = fit.accounts.find(conn, email)?;
    let owner = if accounts.len() == 1 { accounts.pop() } else { None };
    let suspect =
        match fit.app_links.live(conn, owner.as_ref().map_or(email, |owner| &owner.email))? {
            Some(hash) => Suspect::count(conn, hash, owner, claim),
            None => Suspect::count(conn, decoy, None, claim),
        };
    suspect.map(Some)
}

impl Suspect {
    fn count(
        conn: &mut PgConnection,
        hash: PasswordHash,
        owner: Option<Account>,
        claim: &Claim,
    ) -> DbResult<Self> {
        let client = format!("{:?}", claim.client.ip.map(network_of));
        let limit = Limit::new("slow-check", client, CHECKS_A_MINUTE, Duration::from_mins(1));
        Ok(Self { hash, owner, within_limit: limit.take(conn)?.is_some() })
    }

    /// The account that the token opens, and the hash that says so.
    pub async fn verify(
        self,
        app: &App,
        token: &Token,
    ) -> Result<Option<(Account, PasswordHash)>, Unavailable> {
        if !self.within_limit {
            return Err(HashersError::Busy.into());
        }
        let hasher = Hasher { pepper: None, ..app.fit.last_good().hasher.clone() };
        let matches = app
            .hashers
            .verify(&hasher, Password::new(token.expose()), Some(self.hash.clone()))
            .await?;
        Ok(self.owner.filter(|_| matches).map(|owner| (owner, self.hash)))
    }
}
