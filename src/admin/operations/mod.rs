//! What can be done to an account, for the command line, the help desk and the admin API alike.
//!
//! Each operation has its transaction, its lock, its audit entry and its jobs. It knows nothing of HTTP
//! or terminals.

pub mod create;
pub mod end_links;
pub mod force_reset;
pub mod remove;
pub mod retry_mail;
pub mod send_link;
pub mod update;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::accounts::Account;
use crate::accounts::standalone::duplicates;
use crate::app::App;
use crate::db::prelude::*;
use crate::types::{AccountId, Actor, Address};

/// How long a change of addresses waits for an import, and how often it looks whether that has ended.
const WAIT_FOR_IMPORT: Duration = Duration::from_secs(5);
const BETWEEN_LOOKS: Duration = Duration::from_millis(20);

/// The account that an operation is meant for.
pub struct Target {
    id: AccountId,
    /// The address by which it was found. If it has another by now, it is not the one that was meant.
    email: Option<Address>,
}

impl Target {
    pub fn by_id(account: Account) -> Self {
        Self { id: account.id, email: None }
    }

    pub fn by_address(account: Account) -> Self {
        Self { id: account.id, email: Some(account.email) }
    }

    fn lock(&self, conn: &mut PgConnection, app: &App) -> DbResult<Option<Account>> {
        let locked = app.accounts()?.lock(conn, &[&self.id])?.pop();
        Ok(locked.filter(|account| self.email.as_ref().is_none_or(|email| *email == account.email)))
    }
}

/// What another account already has.
#[derive(Debug, Clone, Copy, thiserror::Error)]
pub enum Taken {
    #[error("Another account has that email address already.")]
    Address,
    #[error("Another account has that external id already.")]
    ExternalId,
}

/// Runs `work` in a transaction. A command shares its connections with nobody, and has no time limit.
async fn transaction<T: Send + 'static>(
    app: &Arc<App>,
    actor: &Actor,
    work: impl FnOnce(&mut PgConnection, &App, &Actor) -> DbResult<T> + Send + 'static,
) -> DbResult<T> {
    let (shared, own) = (Arc::clone(app), actor.clone());
    let work = move |conn: &mut PgConnection| work(conn, &shared, &own);
    match actor {
        Actor::Operator => app.db.with_transaction(work),
        _ => app.admin_db.transaction(work).await,
    }
}

/// Like `transaction`, with the lock on addresses. It holds no connection while it waits for that.
async fn with_address_lock<T: Send + 'static>(
    app: &Arc<App>,
    actor: &Actor,
    mut work: impl FnOnce(&mut PgConnection, &App, &Actor) -> DbResult<T> + Send + 'static,
) -> DbResult<T> {
    let began = Instant::now();
    while began.elapsed() < WAIT_FOR_IMPORT {
        let tried = transaction(app, actor, |conn, app, actor| match duplicates::try_lock(conn)? {
            true => work(conn, app, actor).map(ControlFlow::Break),
            false => Ok(ControlFlow::Continue(work)),
        });
        match tried.await? {
            ControlFlow::Break(done) => return Ok(done),
            ControlFlow::Continue(not_run) => work = not_run,
        }
        tokio::time::sleep(BETWEEN_LOOKS).await;
    }
    Err(DbError::new(DbErrorKind::Busy, "an import is adding accounts"))
}
