//! Checks whether a token is valid for an account. Checking spends nothing.

use std::sync::Arc;

use jiff::Timestamp;

use super::app_links::{self, Unverified};
use super::codes;
use super::tokens::{self, LinkContext, StoredToken};
use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::audit::{Action, Cause, InvalidReason, NewEntry};
use crate::db::prelude::*;
use crate::form_error::FormError;
use crate::mapping::TableMapping;
use crate::types::{AccountId, Actor, Address, Code, PasswordHash, Token};

/// A token or code as a caller sent it, not yet verified.
#[derive(Clone)]
pub struct SubmittedToken {
    pub token: Token,
    pub email: Option<Address>,
    pub actor: Actor,
}

impl SubmittedToken {
    fn code(&self, app: &App) -> Option<Code> {
        Code::read(self.token.expose()).filter(|_| app.settings.codes)
    }
}

pub type Verified = Result<Box<Grant>, FormError>;

/// The right to choose this account's password, as it stood when the token was verified.
#[derive(Clone)]
pub struct Grant {
    pub account: Account,
    pub context: LinkContext,
    /// The digest of the link's token.
    pub(super) digest: Vec<u8>,
    pub(super) proof: Proof,
}

/// The stored row that a grant rests on.
#[derive(Clone)]
pub(super) enum Proof {
    Token {
        made_at: Timestamp,
    },
    /// The code of a token, which is spent by itself when it is typed into the page.
    Code,
    AppLink(PasswordHash),
}

/// Whether the submitted address has to be the token's.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EmailCheck {
    Checked,
    Ignored,
}

/// What the database alone can tell about a token.
enum Lookup {
    Decided(Verified),
    /// It may be from a link that the app itself mailed, which only hashing can show.
    MayBeAppLink(Box<Unverified>),
}

/// Verifies that the token is valid, and belongs to the submitted address.
pub async fn verify_token(
    app: &Arc<App>,
    submitted: SubmittedToken,
) -> Result<Verified, Unavailable> {
    verify(app, submitted, EmailCheck::Checked).await
}

pub(super) async fn verify(
    app: &Arc<App>,
    submitted: SubmittedToken,
    address: EmailCheck,
) -> Result<Verified, Unavailable> {
    let token = submitted.token.clone();
    let lookup = app.query(move |conn, app| {
        let mapping = app.mapping.current()?;
        if let Some(stored) = find_token(conn, app, &submitted)?
            && let Some(grant) = match_account(conn, app, &mapping, stored, &submitted, address)?
        {
            return Ok(Lookup::Decided(Ok(Box::new(grant))));
        }
        find_app_link(conn, app, &mapping, &submitted)
    });
    let unverified = match lookup.await? {
        Lookup::Decided(verified) => return Ok(verified),
        Lookup::MayBeAppLink(unverified) => unverified,
    };
    let grant = unverified.verify(app, &token).await?.map(|(account, hash)| {
        let (context, digest) = (LinkContext::default(), token.digest());
        Box::new(Grant { account, context, digest, proof: Proof::AppLink(hash) })
    });
    Ok(grant.ok_or(FormError::InvalidToken))
}

/// Finds the row of a token, or of the token that a code stands for.
fn find_token(
    conn: &mut PgConnection,
    app: &App,
    submitted: &SubmittedToken,
) -> DbResult<Option<StoredToken>> {
    match (submitted.code(app), &submitted.email) {
        (Some(code), Some(email)) => codes::guess(conn, &app.settings, email, &code),
        _ => tokens::find(conn, &submitted.token.digest()),
    }
}

/// Looks among the app's own links for a token that is not a valid one of Rekey's.
fn find_app_link(
    conn: &mut PgConnection,
    app: &App,
    mapping: &TableMapping,
    SubmittedToken { token, email, actor }: &SubmittedToken,
) -> DbResult<Lookup> {
    let invalid = |error| Ok(Lookup::Decided(Err(error)));
    let Some(email) = email else { return invalid(FormError::InvalidToken) };
    let unverified = match app.settings.private {
        true if !token.is_well_formed() => None,
        true => app_links::find_in_private(conn, mapping, email, actor)?,
        false => match mapping.accounts.find_eligible(conn, email)? {
            accounts if accounts.is_empty() => return invalid(FormError::UnknownAccount),
            _ if !token.is_well_formed() => None,
            accounts => app_links::find(conn, mapping, accounts, actor)?,
        },
    };
    match unverified {
        Some(unverified) => Ok(Lookup::MayBeAppLink(Box::new(unverified))),
        None => invalid(FormError::InvalidToken),
    }
}

/// Checks a stored token against its account as that is now, and against the submitted address.
fn match_account(
    conn: &mut PgConnection,
    app: &App,
    mapping: &TableMapping,
    stored: StoredToken,
    submitted: &SubmittedToken,
    address: EmailCheck,
) -> DbResult<Option<Grant>> {
    let id = stored.account_id.clone();
    let account = match stored.check(mapping.accounts.get_eligible(conn, &id)?) {
        Ok(account) => account,
        Err(reason) => {
            if reason == InvalidReason::AccountChanged {
                // This is permanent, so it must not rest on a table that has just begun to hide rows.
                app.mapping.refresh(conn)?;
                tokens::invalidate(conn, &stored.digest)?;
            }
            return record_invalid(conn, mapping, &id, reason, &submitted.actor);
        }
    };
    let is_theirs = match &submitted.email {
        // Another spelling counts, unless it is exactly another account's.
        Some(typed) if address == EmailCheck::Checked && *typed != account.email => {
            typed.key() == account.email.key()
                && mapping
                    .accounts
                    .find_eligible(conn, typed)?
                    .iter()
                    .all(|found| found.email != *typed)
        }
        _ => true,
    };
    if !is_theirs {
        return record_invalid(conn, mapping, &id, InvalidReason::OtherAddress, &submitted.actor);
    }
    let proof = match submitted.code(app) {
        Some(_) => Proof::Code,
        None => Proof::Token { made_at: stored.created_at },
    };
    Ok(Some(Grant { account, context: stored.context(), proof, digest: stored.digest }))
}

impl Grant {
    /// Locks the account and checks again. Of several callers with one token, the first wins.
    pub(super) fn recheck_locked(
        &self,
        conn: &mut PgConnection,
        mapping: &TableMapping,
        actor: &Actor,
    ) -> DbResult<Option<Account>> {
        let locked =
            mapping.accounts.lock(conn, &[&self.account.id])?.pop().filter(Account::may_reset);
        let opened = match &self.proof {
            Proof::Token { .. } | Proof::Code => match tokens::find(conn, &self.digest)? {
                Some(stored) if matches!(self.proof, Proof::Code) && !stored.has_code() => {
                    Err(InvalidReason::Spent)
                }
                Some(stored) => stored.check(locked),
                None => Err(InvalidReason::Expired),
            },
            Proof::AppLink(hash) => match mapping.app_links.live(conn, &self.account.email)? {
                Some(live) if live.expose() == hash.expose() => locked
                    .filter(|locked| locked.fingerprint() == self.account.fingerprint())
                    .ok_or(InvalidReason::AccountChanged),
                _ => Err(InvalidReason::Spent),
            },
        };
        match opened {
            Ok(account) => Ok(Some(account)),
            Err(reason) => record_invalid(conn, mapping, &self.account.id, reason, actor),
        }
    }
}

/// Tells the audit log why a link did not work, and returns `None`.
fn record_invalid<T>(
    conn: &mut PgConnection,
    mapping: &TableMapping,
    account: &AccountId,
    reason: InvalidReason,
    actor: &Actor,
) -> DbResult<Option<T>> {
    let entry = NewEntry::new(account, actor, Cause::InvalidLink(reason));
    mapping.accounts.audit(conn, Action::InvalidLink, entry).map(|()| None)
}
