//! The admin API's handlers. Each parses its request, calls an operation, and presents the outcome.

pub mod check_password;
pub mod links;
pub mod users;

use std::sync::Arc;

use actix_web::web::Path;

use super::error::ApiError;
use crate::accounts::Account;
use crate::app::App;
use crate::db::DbErrorKind;
use crate::types::AccountId;

/// Finds the account in a path.
async fn account(app: &Arc<App>, id: Path<AccountId>) -> Result<Account, ApiError> {
    match app.admin_query(move |conn, app| app.accounts()?.get_any(conn, &[&id])).await {
        // An id that the key's type cannot hold names no account.
        Err(error) if error.kind == DbErrorKind::BadValue => Err(ApiError::NOT_FOUND),
        found => found?.pop().ok_or(ApiError::NOT_FOUND),
    }
}
