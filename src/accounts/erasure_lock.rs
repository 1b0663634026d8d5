//! The lock that orders everything that is written about an account against that account's erasure.
//!
//! Writers share it, and an erasure takes it alone. It is an advisory lock, because Rekey may have no
//! right to lock the account's row, or the app may have deleted that row. Take it before any row lock.

use crate::db::own_schema;
use crate::db::prelude::*;
use crate::types::AccountId;

/// Accounts are spread over this many locks, so that a large batch cannot fill PostgreSQL's lock table.
const LOCKS: i32 = 256;

/// Makes an erasure of these accounts wait until the transaction ends.
pub(super) fn share(conn: &mut PgConnection, ids: &[&AccountId]) -> DbResult<()> {
    lock(conn, "pg_advisory_xact_lock_shared", ids)
}

/// Waits for all who are writing about these accounts, and keeps others out until the transaction ends.
pub fn take(conn: &mut PgConnection, ids: &[&AccountId]) -> DbResult<()> {
    lock(conn, "pg_advisory_xact_lock", ids)
}

fn lock(conn: &mut PgConnection, function: &str, ids: &[&AccountId]) -> DbResult<()> {
    // In order, so that two callers cannot deadlock.
    let sql = format!(
        "SELECT {function}(hashtext($1 || ' erasure'), number)
         FROM (SELECT DISTINCT abs(hashtext(id) % {LOCKS}) AS number FROM unnest($2) id ORDER BY 1) _"
    );
    statement(&sql).text(own_schema()).each::<Text>(ids).run(conn)
}
