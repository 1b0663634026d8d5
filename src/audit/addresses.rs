//! Records which account asked for a link under which address. Erasure needs that once the app has
//! deleted the account. The rows are written with the audit entries.

use std::collections::BTreeSet;

use sha2::{Digest, Sha256};

use crate::db::Statement;
use crate::db::prelude::*;
use crate::db::tables::addresses;
use crate::types::{AccountId, Address};

/// Returns the statement that stores each account with the address that it asked for a link under.
pub(super) fn remember<'a>(asked: &[(&Address, &'a AccountId)]) -> Statement<'a> {
    // In order, so that two instances cannot deadlock.
    let rows = BTreeSet::from_iter(asked.iter().map(|(email, id)| (digest(email), id.as_str())));
    let (digests, ids): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
    statement(
        "INSERT INTO $schema.addresses (digest, account_id) SELECT unnest($1), unnest($2)
         ON CONFLICT (digest, account_id) DO UPDATE SET seen_at = now()",
    )
    .each::<Bytea>(digests)
    .each::<Text>(ids)
}

pub fn accounts(conn: &mut PgConnection, email: &Address) -> DbResult<Vec<AccountId>> {
    let known = addresses::table.filter(addresses::digest.eq(digest(email)));
    known.select(addresses::account_id).all(conn)
}

/// Returns whether the account has only ever asked for links under other addresses than this one.
pub fn has_only_used_others(
    conn: &mut PgConnection,
    account: &AccountId,
    email: &Address,
) -> DbResult<bool> {
    if accounts(conn, email)?.contains(account) {
        return Ok(false);
    }
    let others = addresses::table.filter(addresses::account_id.eq(account));
    Ok(others.select(addresses::digest).limit(1).affected(conn)? > 0)
}

pub(super) fn digest(email: &Address) -> Vec<u8> {
    Sha256::digest(email.key()).to_vec()
}
