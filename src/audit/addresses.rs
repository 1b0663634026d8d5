//! Tells which account asked for a link under which address. Erasure needs that once the app has
//! deleted the account. The rows are written with the audit entries.

use sha2::{Digest, Sha256};

use crate::db::prelude::*;
use crate::db::tables::addresses;
use crate::types::{AccountId, Address};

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
