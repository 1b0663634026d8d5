//! Finds out from an account's hash whether its recorded hook calls have set a password, and then
//! does what follows a reset, exactly once.

use super::calls::{self, Call, CallState, Reason};
use crate::accounts::Account;
use crate::app::App;
use crate::audit::{self, Action, Cause};
use crate::db::prelude::*;
use crate::mapping::TableMapping;
use crate::reset::follow_up::{self, SetBy};
use crate::reset::forced::{self, Forced};
use crate::reset::spend_token;
use crate::types::{AccountId, Actor};

/// Looks again at every call whose outcome is unknown.
pub fn look_again(conn: &mut PgConnection, app: &App) -> DbResult<()> {
    let mapping = app.mapping.current()?;
    for id in calls::unattended(conn)? {
        match conn.transaction(|conn| settle(conn, app, &mapping, &id, None)) {
            Err(error) if error.is_about_one_row() => {
                tracing::warn!(account = id.as_str(), %error, "cannot tell what the password hook did")
            }
            settled => drop(settled?),
        }
    }
    Ok(())
}

pub(super) struct Settled {
    /// The account as it is now.
    pub account: Option<Account>,
    /// Whether a call is in flight, or may still be carried out.
    pub has_open_call: bool,
}

/// Reads the account, and settles its calls unless one is in flight. `confirmed` is a call to which
/// the app has said yes. Call it in a transaction.
pub(super) fn settle(
    conn: &mut PgConnection,
    app: &App,
    mapping: &TableMapping,
    id: &AccountId,
    confirmed: Option<i64>,
) -> DbResult<Settled> {
    let account = mapping.accounts.lock(conn, &[id])?.pop();
    let recorded = calls::of(conn, id)?;
    if recorded.iter().any(|call| call.state == CallState::Running && Some(call.id) != confirmed) {
        return Ok(Settled { account, has_open_call: true });
    }
    for call in recorded
        .iter()
        .filter(|call| call.state == CallState::Abandoned && Some(call.id) != confirmed)
    {
        calls::mark_ended(conn, call.id)?;
        let cause = Cause::text("Rekey stopped during the call");
        audit::record(conn, id, Action::HookFailed, &Actor::Rekey, cause)?;
    }

    let has_set_it =
        |call: &&Call| account.as_ref().is_some_and(|account| call.has_set_password(account));
    let (latest, is_over) =
        (recorded.iter().rfind(has_set_it), |call: &&Call| call.is_old || account.is_none());
    match latest.zip(account.as_ref()) {
        Some((call, account)) => {
            calls::forget(conn, recorded.iter().map(|call| call.id))?;
            after_change(conn, app, account, call.reason()?, Some(call.id) == confirmed)?;
        }
        None if recorded.is_empty() => {}
        None => calls::forget(conn, recorded.iter().filter(is_over).map(|call| call.id))?,
    }
    let may_land = |account| recorded.iter().any(|call| call.may_still_land(account));
    let has_open_call = latest.is_none() && account.as_ref().is_some_and(may_land);
    Ok(Settled { account, has_open_call })
}

/// Ends the account's links, and tells its owner and the app. Without the app's yes, nobody knows
/// whether its sessions have ended.
fn after_change(
    conn: &mut PgConnection,
    app: &App,
    account: &Account,
    reason: Reason,
    is_confirmed: bool,
) -> DbResult<()> {
    spend_token::end_own_access(conn, &[account])?;
    match reason {
        Reason::Reset { actor, token_digest } => {
            if let Some(digest) = token_digest {
                spend_token::mark_used(conn, &account.id, &digest)?;
            }
            let cause = if is_confirmed { Cause::None } else { Cause::NotConfirmedByHook };
            follow_up::announce(conn, &app.settings, account, actor, SetBy::Reset(cause))
        }
        Reason::Forced(forced) => {
            let forced = Forced { signs_out: forced.signs_out && is_confirmed, ..forced };
            forced::follow_up(conn, &app.settings, &[(account.clone(), forced)])
        }
        Reason::Rehearsal => audit::record_rehearsal(conn, &account.id, "password set by the hook"),
    }
}
