//! Makes claimed jobs ready to send. A token's digest is committed before its mail leaves.

use diesel::prelude::*;

use super::parcel::{Contents, Outcome, Parcel};
use crate::accounts::Account;
use crate::app::App;
use crate::db::DbResult;
use crate::mail::Letter;
use crate::outbox::{Claimed, Job, Link, Purpose};
use crate::reset::codes;
use crate::reset::tokens::{self, NewToken};
use crate::types::{Code, Token};

/// Two statements serve the whole batch. If they fail, each job is tried alone, so that one bad
/// job never holds up the others.
pub fn pack(app: &App, jobs: Vec<Claimed>) -> Vec<Parcel> {
    match app.db.with(|conn| contents(conn, app, &jobs)) {
        Ok(contents) => jobs
            .into_iter()
            .zip(contents)
            .map(|(claimed, contents)| Parcel { claimed, contents })
            .collect(),
        Err(error) if error.is_about_one_row() && jobs.len() > 1 => {
            jobs.into_iter().flat_map(|job| pack(app, vec![job])).collect()
        }
        Err(error) => {
            let stuck = |claimed| Parcel {
                claimed,
                contents: Contents::Nothing(Outcome::Postponed(error.to_string())),
            };
            jobs.into_iter().map(stuck).collect()
        }
    }
}

fn contents(conn: &mut PgConnection, app: &App, jobs: &[Claimed]) -> DbResult<Vec<Contents>> {
    let linked: Vec<_> = jobs
        .iter()
        .filter(|claimed| !claimed.expired)
        .filter_map(|claimed| match &claimed.job {
            Ok(Job::Link(Link { account, .. })) => Some(&account.id),
            _ => None,
        })
        .collect();
    let accounts = if linked.is_empty() {
        Vec::new()
    } else {
        app.fit.current()?.accounts.by_ids(conn, &linked)?
    };
    let contents: Vec<_> =
        jobs.iter().map(|claimed| contents_of(app, claimed, &accounts)).collect();

    let minted: Vec<_> = jobs
        .iter()
        .zip(&contents)
        .filter_map(|(claimed, contents)| {
            let (
                Ok(Job::Link(Link { account, .. })),
                Contents::Mail(Letter::Link { token, code, .. }),
            ) = (&claimed.job, contents)
            else {
                return None;
            };
            let code_digest = code
                .as_ref()
                .map(|(code, _)| codes::digest(&app.settings.key, &account.email, code));
            Some(NewToken { token, account, code_digest })
        })
        .collect();
    if !minted.is_empty() {
        tokens::store(conn, &minted, app.settings.token_lifetime)?;
    }
    Ok(contents)
}

fn contents_of(app: &App, claimed: &Claimed, accounts: &[Account]) -> Contents {
    match &claimed.job {
        Err(unreadable) => Contents::Nothing(Outcome::Failed(unreadable.clone())),
        Ok(_) if claimed.expired => Contents::Nothing(Outcome::Expired),
        Ok(Job::Link(link @ Link { purpose, account, .. })) => {
            if !accounts.iter().any(|now| {
                now.may_reset() && now.id == account.id && now.fingerprint() == account.fingerprint
            }) {
                return Contents::Nothing(Outcome::Failed(
                    "dropped, because the account has changed since".into(),
                ));
            }
            let has_code = app.settings.codes && *purpose == Purpose::Requested;
            Contents::Mail(Letter::Link {
                link: link.clone(),
                token: Token::generate(),
                code: has_code.then(|| (Code::generate(), codes::lifetime(&app.settings))),
            })
        }
        Ok(Job::Notice { account, client, at }) => Contents::Mail(Letter::Notice {
            account: account.clone(),
            at: *at,
            client: client.clone(),
        }),
        Ok(Job::Lookup(_) | Job::Webhook { .. }) => Contents::AsQueued,
    }
}
