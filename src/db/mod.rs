//! PostgreSQL: the pool, the schema, migrations, and the private server for trying Rekey out.

mod batcher;
mod connector;
pub mod grants;
pub mod migrate;
pub mod private;
pub mod prune;
pub mod schema;
mod statement;

use std::sync::Arc;
use std::time::Duration;

use diesel::dsl;
use diesel::prelude::*;
use diesel::sql_types::Timestamptz;
use tokio::sync::Semaphore;

use crate::config::{ConnectionInfo, DatabaseSettings};
pub use batcher::Batcher;
use connector::Connector;
pub use statement::{Statement, interval, statement};

/// How long a request waits for its turn, and then for a connection, before it gets a 503.
const PATIENCE: Duration = Duration::from_secs(1);
/// Connections beyond `REKEY_DB_POOL`, so that other requests cannot starve workers and batchers.
const WORKER_CONNECTIONS: u32 = 6;

#[derive(Debug, thiserror::Error)]
pub enum DbError {
    #[error("no database connection is free")]
    Exhausted,
    #[error("cannot reach the database: {0}")]
    Unreachable(r2d2::Error),
    #[error("{0}")]
    Query(diesel::result::Error),
    #[error("{0}")]
    Interrupted(tokio::task::JoinError),
    #[error("{0}")]
    Batch(String),
}

impl From<diesel::result::Error> for DbError {
    fn from(error: diesel::result::Error) -> Self {
        Self::Query(error)
    }
}

#[derive(Clone)]
pub struct Db {
    pool: r2d2::Pool<Connector>,
    turns: Arc<Semaphore>,
    pub behind_pooler: bool,
}

impl Db {
    pub fn connect(server: &ConnectionInfo, settings: &DatabaseSettings) -> anyhow::Result<Self> {
        let connector = Connector::probe(server, settings.pooler)?;
        Ok(Self {
            behind_pooler: connector.behind_pooler,
            turns: Arc::new(Semaphore::new(settings.pool_size as usize)),
            pool: r2d2::Pool::builder()
                .max_size(settings.pool_size + WORKER_CONNECTIONS)
                .min_idle(Some(0))
                .connection_timeout(PATIENCE)
                .error_handler(Box::new(r2d2::NopErrorHandler))
                .build_unchecked(connector),
        })
    }

    /// Blocks: for workers and commands.
    pub fn with<T>(
        &self,
        work: impl FnOnce(&mut PgConnection) -> QueryResult<T>,
    ) -> Result<T, DbError> {
        let mut pooled = self.pool.get().map_err(DbError::Unreachable)?;
        Ok(pooled.work(work)?)
    }

    /// For requests. They queue here, without a thread each, and give up soon.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut PgConnection) -> QueryResult<T> + Send + 'static,
    ) -> Result<T, DbError> {
        let turn = tokio::time::timeout(PATIENCE, Arc::clone(&self.turns).acquire_owned()).await;
        let turn = turn.ok().and_then(Result::ok).ok_or(DbError::Exhausted)?;
        let db = self.clone();
        let task = tokio::task::spawn_blocking(move || {
            let _held_until_done = turn;
            db.with(work)
        });
        task.await.map_err(DbError::Interrupted)?
    }

    pub fn pool_state(&self) -> r2d2::State {
        self.pool.state()
    }
}

/// The database's clock, which alone decides what has expired.
pub fn now() -> dsl::AsExprOf<dsl::now, Timestamptz> {
    dsl::now.into_sql::<Timestamptz>()
}
