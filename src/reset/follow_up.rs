//! Tells the audit log, other systems and the account's owner that its password was reset or changed.

use std::time::Duration;

use jiff::Timestamp;

use crate::accounts::Account;
use crate::audit::{self, Action};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::events;
use crate::outbox::{self, Job};
use crate::types::Actor;

/// How long the notice is retried. A warning is worth having even when it comes late.
const NOTICE_LIFETIME: Duration = Duration::from_hours(5 * 24);

pub(super) fn of_reset(
    conn: &mut PgConnection,
    settings: &Settings,
    account: &Account,
    detail: &str,
    actor: Actor,
) -> DbResult<()> {
    audit::record(conn, &account.id, Action::Reset, detail, &actor)?;
    events::password_reset(conn, settings, &account.snapshot())?;
    queue_notice(conn, account, actor)
}

/// Sends no notice, because there was no password to take over.
pub(super) fn of_invitation(
    conn: &mut PgConnection,
    settings: &Settings,
    account: &Account,
    actor: Actor,
) -> DbResult<()> {
    audit::record(conn, &account.id, Action::Reset, "the first password", &actor)?;
    events::password_reset(conn, settings, &account.snapshot())
}

pub(super) fn of_change(
    conn: &mut PgConnection,
    settings: &Settings,
    account: &Account,
    actor: Actor,
) -> DbResult<()> {
    audit::record(conn, &account.id, Action::PasswordChanged, "", &actor)?;
    events::password_changed(conn, settings, &account.snapshot())?;
    queue_notice(conn, account, actor)
}

fn queue_notice(conn: &mut PgConnection, account: &Account, actor: Actor) -> DbResult<()> {
    let notice = Job::Notice { account: account.snapshot(), actor, at: Timestamp::now() };
    outbox::enqueue(conn, &[notice], NOTICE_LIFETIME).map(drop)
}
