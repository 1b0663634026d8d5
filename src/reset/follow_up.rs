//! Tells the audit log, other systems and the account's owner that its password was reset or changed.

use jiff::Timestamp;

use crate::accounts::Account;
use crate::audit::{self, Action, Cause};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::events::{self, EventKind};
use crate::outbox::{self, Job, NoticeJob};
use crate::types::Actor;

/// How the account came by its new password.
pub(super) enum SetBy {
    Reset(Cause),
    /// It gets no notice, because there was no password to take over.
    Invitation,
    ChangeWhileSignedIn,
}

pub(super) fn announce(
    conn: &mut PgConnection,
    settings: &Settings,
    account: &Account,
    actor: Actor,
    set_by: SetBy,
) -> DbResult<()> {
    let has_notice = !matches!(set_by, SetBy::Invitation);
    let was_signed_in = matches!(set_by, SetBy::ChangeWhileSignedIn);
    let (action, cause, event) = match set_by {
        SetBy::Reset(cause) => (Action::Reset, cause, EventKind::Reset),
        SetBy::Invitation => (Action::Reset, Cause::FirstPassword, EventKind::Reset),
        SetBy::ChangeWhileSignedIn => (Action::PasswordChanged, Cause::None, EventKind::Changed),
    };
    audit::record(conn, &account.id, action, &actor, cause)?;
    events::publish(conn, settings, event, &[account.snapshot()])?;
    let notice = Job::Notice(NoticeJob {
        account: account.snapshot(),
        actor,
        at: Timestamp::now(),
        was_signed_in,
    });
    outbox::enqueue(conn, has_notice.then_some(notice).as_slice(), Job::NOTICE_LIFETIME).map(drop)
}
