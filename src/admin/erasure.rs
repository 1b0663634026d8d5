//! Erases what Rekey holds about a person. It only ever reads an app's tables.

use diesel::{AnyJsonExpressionMethods, PgAnyJsonExpressionMethods};
use itertools::Itertools;

use crate::accounts::{Account, Accounts, erasure_lock};
use crate::audit::addresses as known;
use crate::db::functions::lower;
use crate::db::prelude::*;
use crate::db::tables::{
    addresses, audit, events, forced_accounts, hook_calls, keepsakes, outbox, sessions, tokens,
    written_hashes,
};
use crate::outbox::{Lane, Sweep};
use crate::profile::RefuseReason;
use crate::types::{AccountId, Address};

/// The accounts that have, or had, one address.
pub struct Owners {
    pub theirs: Vec<AccountId>,
    /// The accounts that now have another address, and so may be another person's.
    pub doubtful: Vec<AccountId>,
}

pub fn owners(conn: &mut PgConnection, accounts: &Accounts, email: &Address) -> DbResult<Owners> {
    let present =
        Vec::from_iter(accounts.find_any(conn, email)?.into_iter().map(|account| account.id));
    let mut earlier = on_record(conn, email)?;
    earlier.retain(|id| !present.contains(id));
    let alive = accounts.get_any(conn, &Vec::from_iter(&earlier))?;
    let may_be_another = |id: &AccountId| {
        let mut others = alive.iter().filter(|account| account.email.key() != email.key());
        others.any(|account| account.id == *id && (!present.is_empty() || is_in_use(account)))
    };
    let (doubtful, gone): (Vec<_>, Vec<_>) = earlier.into_iter().partition(may_be_another);
    Ok(Owners { theirs: [present, gone].concat(), doubtful })
}

/// Returns whether the app has neither marked the account as deleted nor blanked its address.
fn is_in_use(account: &Account) -> bool {
    account.refuse_reason() != Some(RefuseReason::Deleted)
        && account.email.as_str().parse::<Address>().is_ok()
}

/// Finds the accounts that Rekey's own rows tie to this address. That includes events and mail
/// stored by earlier releases.
fn on_record(conn: &mut PgConnection, email: &Address) -> DbResult<Vec<AccountId>> {
    let of_event = lower(events::data.retrieve_as_text("email"));
    let of_job = lower(outbox::job.retrieve_as_object("account").retrieve_as_text("email"));
    let in_events = events::table.filter(of_event.eq_any(email.spellings()));
    let in_jobs = outbox::table.filter(of_job.eq_any(email.spellings()));
    let found: [Vec<AccountId>; 3] = [
        known::accounts(conn, email)?,
        in_events.select(events::account_id).all(conn)?,
        in_jobs.select(outbox::account_id).all::<Option<_>>(conn)?.into_iter().flatten().collect(),
    ];
    Ok(found.into_iter().flatten().unique().collect())
}

/// Returns the session sweeps that are still to run for these accounts, marked as erased.
/// They end sessions that may be stolen, so the caller has to run them after [`erase`].
pub fn pending_sweeps(conn: &mut PgConnection, ids: &[AccountId]) -> DbResult<Vec<Sweep>> {
    let theirs = outbox::account_id.eq_any(ids);
    let sweeps = outbox::table.filter(theirs.and(outbox::lane.eq(Lane::Sessions.name())));
    let jobs: Vec<serde_json::Value> = sweeps.select(outbox::job).for_update().all(conn)?;
    let sweeps = jobs.into_iter().filter_map(|job| serde_json::from_value(job).ok());
    Ok(sweeps.map(|sweep| Sweep { is_erased: true, ..sweep }).collect())
}

/// Deletes the person's rows, and returns how many there were. Call it in a transaction.
pub fn erase(conn: &mut PgConnection, email: &Address, ids: &[AccountId]) -> DbResult<usize> {
    erasure_lock::take(conn, &Vec::from_iter(ids))?;

    // A lookup that is locked is being handled by a worker, which may be waiting for this erasure.
    let is_theirs = lower(outbox::job.retrieve_as_text("email")).eq_any(email.spellings());
    let lookups: Vec<i64> =
        outbox::table.filter(is_theirs).select(outbox::id).for_update().skip_locked().all(conn)?;
    let lookups = outbox::id.eq_any(lookups);
    let jobs = outbox::account_id.eq_any(ids);
    let deleted = [
        // The outbox comes first, because a worker writes to the audit log only while it still
        // finds its job.
        delete(outbox::table.filter(jobs.or(lookups))).affected(conn)?,
        delete(hook_calls::table.filter(hook_calls::account_id.eq_any(ids))).affected(conn)?,
        delete(tokens::table.filter(tokens::account_id.eq_any(ids))).affected(conn)?,
        delete(sessions::table.filter(sessions::account_id.eq_any(ids))).affected(conn)?,
        delete(events::table.filter(events::account_id.eq_any(ids))).affected(conn)?,
        delete(audit::table.filter(audit::account_id.eq_any(ids))).affected(conn)?,
        delete(addresses::table.filter(addresses::account_id.eq_any(ids))).affected(conn)?,
        delete(keepsakes::table.filter(keepsakes::account_id.eq_any(ids))).affected(conn)?,
        delete(forced_accounts::table.filter(forced_accounts::account_id.eq_any(ids)))
            .affected(conn)?,
        delete(written_hashes::table.filter(written_hashes::account_id.eq_any(ids)))
            .affected(conn)?,
    ];
    Ok(deleted.iter().sum())
}
