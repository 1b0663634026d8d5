//! The parts that requests, workers and commands share.

use std::sync::Arc;

use crate::accounts::Accounts;
use crate::config::Settings;
use crate::db::Db;
use crate::db::prelude::*;
use crate::i18n::Catalog;
use crate::mail::Mailer;
use crate::mapping::{MappingWatcher, TableMapping};
use crate::password::{Hashers, HashersError, Pwned};

/// Rekey could not do its part. Nothing has changed, unless a commit is in doubt or a hook call unconfirmed.
#[derive(Debug, thiserror::Error)]
pub enum Unavailable {
    #[error(transparent)]
    Database(#[from] DbError),
    #[error(transparent)]
    Hashers(#[from] HashersError),
    #[error("this client has had too many of the app's own links checked")]
    TooManyLinkChecks,
    #[error("the password hook has too many calls in flight")]
    HookBusy,
    #[error("the password hook cannot be reached")]
    HookUnreachable,
    #[error("an earlier call of the password hook for this account may still be carried out")]
    EarlierHookCall,
    #[error("the password hook did not confirm the change")]
    HookUnconfirmed,
}

pub struct App {
    pub settings: Arc<Settings>,
    pub db: Db,
    pub admin_db: Db,
    pub mapping: MappingWatcher,
    pub catalog: Catalog,
    pub mailer: Mailer,
    pub hashers: Hashers,
    pub pwned: Option<Pwned>,
}

impl App {
    pub fn new(
        settings: Arc<Settings>,
        db: Db,
        mapping: TableMapping,
        catalog: Catalog,
    ) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            mailer: Mailer::new(&settings, &catalog)?,
            hashers: Hashers::start(&settings.hashing)?,
            pwned: settings.policy.pwned_url.as_deref().map(Pwned::new),
            admin_db: db.for_admin_work(),
            mapping: MappingWatcher::new(mapping, Arc::clone(&settings)),
            settings,
            db,
            catalog,
        }))
    }

    /// Returns the reader of the user table, or fails while the table is not as Rekey needs it.
    pub fn accounts(&self) -> DbResult<Arc<Accounts>> {
        Ok(Arc::clone(&self.mapping.current()?.accounts))
    }

    /// Runs a request's database work off the async threads.
    pub async fn query<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&mut PgConnection, &Self) -> DbResult<T> + Send + 'static,
    ) -> DbResult<T> {
        let app = Arc::clone(self);
        self.db.run(move |conn| work(conn, &app)).await
    }

    /// Like `query`, for work that changes something. See [`Db::transaction`].
    pub async fn transaction<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&mut PgConnection, &Self) -> DbResult<T> + Send + 'static,
    ) -> DbResult<T> {
        let app = Arc::clone(self);
        self.db.transaction(move |conn| work(conn, &app)).await
    }

    /// Like `query`, on the connections of the help desk and the admin API.
    pub async fn admin_query<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&mut PgConnection, &Self) -> DbResult<T> + Send + 'static,
    ) -> DbResult<T> {
        let app = Arc::clone(self);
        self.admin_db.run(move |conn| work(conn, &app)).await
    }
}
