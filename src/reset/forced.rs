//! Records forced resets, and queues their events and mail.

use serde::{Deserialize, Serialize};

use super::invitation;
use crate::accounts::Account;
use crate::audit::{self, Action, Cause, NewEntry};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::events::{self, EventKind};
use crate::outbox::{self, Job, LinkMailJob, Purpose};
use crate::types::Actor;

/// What the audit entry and the mail of one forced reset have to mention.
#[derive(Clone, Serialize, Deserialize)]
pub struct Forced {
    #[serde(deserialize_with = "Actor::stored")]
    pub actor: Actor,
    pub shares_address: bool,
    /// Whether the mail may say that the account's sessions have ended. It is decided before a run,
    /// which empties the tables that show it.
    pub signs_out: bool,
}

/// Takes each account as it is after the change.
pub fn follow_up(
    conn: &mut PgConnection,
    settings: &Settings,
    accounts: &[(Account, Forced)],
) -> DbResult<()> {
    let (mut entries, mut mails) = (Vec::new(), Vec::new());
    for (account, Forced { actor, shares_address, signs_out }) in accounts {
        let cause = if account.may_reset() && account.email.mailable().is_some() {
            let link = invitation::link_mail(Purpose::Forced, account, actor, *shares_address);
            mails.push(Job::Link(LinkMailJob { signed_out: *signs_out, is_bulk: true, ..link }));
            Cause::None
        } else {
            Cause::WithoutMail
        };
        entries.push(NewEntry::new(&account.id, actor, cause));
    }
    audit::record_each(conn, Action::Forced, entries)?;
    let forced = Vec::from_iter(accounts.iter().map(|(account, _)| account.snapshot()));
    events::publish(conn, settings, EventKind::ResetForced, &forced)?;
    outbox::enqueue(conn, &mails, LinkMailJob::BULK_QUEUE_TIME).map(drop)
}
