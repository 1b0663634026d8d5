//! One attempt at one job.

use std::panic::{AssertUnwindSafe, catch_unwind};

use diesel::prelude::*;

use super::webhook;
use crate::app::App;
use crate::mail::{Letter, SendError};
use crate::outbox::{self, Claimed, Job, JobId, Link, LinkRequest};
use crate::reset::request;
use crate::types::Token;

pub struct Parcel {
    pub claimed: Claimed,
    pub contents: Contents,
}

pub enum Contents {
    Mail(Letter),
    /// The job itself holds all that is needed.
    AsQueued,
    /// Packing has already decided.
    Nothing(Outcome),
}

#[derive(Debug, Clone, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Outcome {
    /// With the other side's reply.
    Delivered(String),
    Postponed(String),
    Failed(String),
    Expired,
    Untried,
}

pub struct Receipt {
    pub claimed: Claimed,
    pub outcome: Outcome,
    /// A token that was minted for this attempt and certainly reached nobody.
    pub unsent: Option<Token>,
}

impl Parcel {
    pub fn deliver(self, app: &App) -> Receipt {
        let attempt = catch_unwind(AssertUnwindSafe(|| self.attempt(app)));
        match attempt
            .unwrap_or_else(|_| Err(SendError::Permanent("Rekey panicked on this job".into())))
        {
            Ok(outcome) => Receipt { claimed: self.claimed, outcome, unsent: None },
            Err(SendError::Unconfirmed(reason)) => {
                Receipt { claimed: self.claimed, outcome: Outcome::Postponed(reason), unsent: None }
            }
            Err(SendError::Temporary(reason)) => self.give_back(Outcome::Postponed(reason)),
            Err(SendError::Permanent(reason)) => self.give_back(Outcome::Failed(reason)),
        }
    }

    pub fn give_back(self, outcome: Outcome) -> Receipt {
        let unsent = match self.contents {
            Contents::Mail(Letter::Link { token, .. }) => Some(token),
            _ => None,
        };
        Receipt { claimed: self.claimed, outcome, unsent }
    }

    fn attempt(&self, app: &App) -> Result<Outcome, SendError> {
        let reply = match (&self.contents, &self.claimed.job) {
            (Contents::Nothing(outcome), _) => return Ok(outcome.clone()),
            (
                Contents::Mail(letter),
                Ok(Job::Link(Link { account, client, .. }) | Job::Notice { account, client, .. }),
            ) => app.mailroom.send(
                &account.email,
                letter,
                app.catalog
                    .negotiate(account.language.iter().chain(&client.language).map(String::as_str)),
            ),
            (_, Ok(Job::Lookup(request))) => look_up(app, self.claimed.id, request),
            (_, Ok(Job::Webhook { id, body, .. })) => {
                webhook::post(app.settings.webhook.as_ref(), id, body).map_err(SendError::Temporary)
            }
            _ => Err(SendError::Permanent("the job was not packed".into())),
        };
        reply.map(Outcome::Delivered)
    }
}

/// The job ends in the transaction that acts on it, so it counts exactly once.
fn look_up(app: &App, id: JobId, request: &LinkRequest) -> Result<String, SendError> {
    let act = |conn: &mut PgConnection| -> crate::db::DbResult<bool> {
        let still_ours = !outbox::finish(conn, [id].into_iter())?.is_empty();
        Ok(still_ours
            && request::handle(conn, app, std::slice::from_ref(request))?
                == [request::Requested::Queued])
    };
    let queued_mail = app
        .db
        .with(|conn| conn.transaction(act))
        .map_err(|error| SendError::Temporary(error.to_string()))?;
    if queued_mail {
        app.mail_bell.ring();
    }
    Ok(String::new())
}
