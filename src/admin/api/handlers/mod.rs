//! The admin API's handlers, and what they share.

pub mod check_password;
pub mod links;
pub mod users;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::ApiError;
use crate::accounts::Account;
use crate::accounts::standalone::duplicates;
use crate::admin::users::{User, describe};
use crate::app::App;
use crate::db::prelude::*;
use crate::db::{DbError, DbErrorKind};
use crate::types::AccountId;

/// How long a change of addresses waits for an import, and how often it looks whether that has ended.
const WAIT_FOR_IMPORT: Duration = Duration::from_secs(5);
const BETWEEN_LOOKS: Duration = Duration::from_millis(20);

/// Runs a request's database work in one transaction, which any error rolls back.
async fn in_transaction<T: Send + 'static>(
    app: &Arc<App>,
    work: impl FnOnce(&mut PgConnection, &App) -> Result<T, Failure> + Send + 'static,
) -> Result<T, ApiError> {
    let answer = app.admin_query(|conn, app| match conn.transaction(|conn| work(conn, app)) {
        Ok(done) => Ok(Ok(done)),
        Err(Failure::Api(error)) => Ok(Err(error)),
        // The pool has to see these, to discard a broken connection.
        Err(Failure::Database(error)) => Err(error),
    });
    answer.await?
}

/// Like `in_transaction`, with the lock on addresses. It holds no connection while it waits for that.
async fn with_address_lock<T: Send + 'static>(
    app: &Arc<App>,
    mut work: impl FnOnce(&mut PgConnection, &App) -> Result<T, Failure> + Send + 'static,
) -> Result<T, ApiError> {
    let began = Instant::now();
    while began.elapsed() < WAIT_FOR_IMPORT {
        let tried = in_transaction(app, |conn, app| match duplicates::try_lock(conn)? {
            true => work(conn, app).map(ControlFlow::Break),
            false => Ok(ControlFlow::Continue(work)),
        });
        match tried.await? {
            ControlFlow::Break(done) => return Ok(done),
            ControlFlow::Continue(not_run) => work = not_run,
        }
        tokio::time::sleep(BETWEEN_LOOKS).await;
    }
    Err(DbError::new(DbErrorKind::Busy, "an import is adding accounts").into())
}

/// Why a transaction was rolled back.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Api(#[from] ApiError),
    #[error(transparent)]
    Database(#[from] DbError),
}

impl From<diesel::result::Error> for Failure {
    fn from(error: diesel::result::Error) -> Self {
        Self::Database(error.into())
    }
}

/// Finds the account in a path, and locks it if `intent` is to write.
fn account(
    conn: &mut PgConnection,
    app: &App,
    id: &AccountId,
    intent: Intent,
) -> Result<Account, Failure> {
    let accounts = &app.mapping.current()?.accounts;
    let found = match intent {
        Intent::Read => accounts.get_any(conn, &[id]),
        Intent::Write => accounts.lock(conn, &[id]),
    };
    match found {
        // An id that the key's type cannot hold names no account.
        Err(error) if error.kind == DbErrorKind::BadValue => Err(ApiError::NOT_FOUND.into()),
        found => Ok(found?.pop().ok_or(ApiError::NOT_FOUND)?),
    }
}

enum Intent {
    Read,
    Write,
}

fn user(conn: &mut PgConnection, app: &App, account: Account) -> Result<User, Failure> {
    Ok(describe(conn, &app.settings, &[account])?.pop().ok_or(ApiError::NOT_FOUND)?)
}
