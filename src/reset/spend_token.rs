//! Spends an account's tokens, and ends the other access that a reset revokes.

use jiff::Timestamp;

use super::{limits, tokens::count_live};
use crate::accounts::{Account, Ended, Writer};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::db::tables::tokens;
use crate::mapping::TableMapping;
use crate::outbox::{self, Job, Sweep};
use crate::signin::sessions;
use crate::types::AccountId;

/// Marks every token of these accounts as spent.
fn spend_all(conn: &mut PgConnection, accounts: &[&AccountId]) -> DbResult<()> {
    let theirs = tokens::account_id.eq_any(accounts);
    update(tokens::table.filter(theirs.and(not(tokens::spent).or(tokens::used_at.is_not_null()))))
        .set((tokens::spent.eq(true), tokens::used_at.eq(None::<Timestamp>)))
        .run(conn)
}

/// Records that a spent token is the one that set the password. A link of the app's own gets its row here.
pub(super) fn mark_used(
    conn: &mut PgConnection,
    account: &AccountId,
    digest: &[u8],
) -> DbResult<()> {
    statement(
        "INSERT INTO $schema.tokens (digest, account_id, fingerprint, spent, is_mailed, expires_at, used_at)
         VALUES ($1, $2, '', true, false, now(), now()) ON CONFLICT (digest) DO UPDATE SET used_at = now()",
    )
    .bind::<Bytea>(digest)
    .text(account.as_str())
    .run(conn)
}

/// Spends a token's code. The link goes on working.
pub(super) fn spend_code(conn: &mut PgConnection, digest: &[u8]) -> DbResult<()> {
    let spent = (
        tokens::spent_code_digest.eq(tokens::code_digest),
        tokens::code_digest.eq(None::<Vec<u8>>),
    );
    update(tokens::table.find(digest)).set(spent).run(conn)
}

/// Ends the accounts' links and sessions at Rekey.
pub fn end_own_access(conn: &mut PgConnection, accounts: &[&Account]) -> DbResult<()> {
    let ids = Vec::from_iter(accounts.iter().map(|account| &account.id));
    spend_all(conn, &ids)?;
    sessions::end_all(conn, &ids)
}

/// Ends the accounts' links, sessions and API tokens, both at Rekey and in the app's tables.
pub fn end_access(
    conn: &mut PgConnection,
    writer: &Writer,
    accounts: &[&Account],
) -> DbResult<Vec<Ended>> {
    end_own_access(conn, accounts)?;
    writer.revoke(conn, accounts)
}

/// Queues jobs that end the sessions which the app keeps in Redis or files.
pub fn queue_sweeps(
    conn: &mut PgConnection,
    mapping: &TableMapping,
    accounts: &[&Account],
) -> DbResult<()> {
    let sweeps = accounts
        .iter()
        .filter(|_| mapping.sweeps_sessions)
        .map(|account| Job::Sessions(Sweep::first(account.id.clone())));
    outbox::enqueue(conn, &Vec::from_iter(sweeps), Sweep::LIFETIME).map(drop)
}

/// Ends every link and code that Rekey would accept for the account, and any that is yet to be
/// mailed. Returns whether there was any. Call it with the account locked.
pub fn end_links(
    conn: &mut PgConnection,
    settings: &Settings,
    writer: Option<&Writer>,
    account: &Account,
) -> DbResult<bool> {
    let ended = outbox::cancel_links(conn, &account.id)?
        + count_live(conn, account)?
        + writer.map_or(Ok(0), |writer| writer.revoke_links(conn, account))?;
    spend_all(conn, &[&account.id])?;
    if ended > 0 {
        // With no live link left, its owner must be able to ask for one.
        limits::mail_throttle(settings, &account.snapshot()).clear(conn)?;
    }
    Ok(ended > 0)
}
