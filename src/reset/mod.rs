//! The product: request a link, check it, complete a reset.

pub mod check;
pub mod codes;
pub mod complete;
pub mod force;
pub mod request;
pub mod tokens;

use diesel::prelude::*;

use crate::accounts::{Account, Accounts};
use crate::db::DbResult;
use crate::signin::sessions;

/// Ends everything but the password that lets anyone into the account, at Rekey and in the app.
fn end_access(conn: &mut PgConnection, accounts: &Accounts, account: &Account) -> DbResult<()> {
    tokens::spend_all(conn, &account.id)?;
    sessions::end_all(conn, &account.id)?;
    accounts.revoke(conn, account)
}
