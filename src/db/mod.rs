//! PostgreSQL: the pool, the schema, migrations, and the private server for trying Rekey out.

mod batcher;
mod connector;
mod error;
pub mod grants;
pub mod migrate;
pub mod private;
pub mod prune;
mod statement;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::Bool;
use tokio::sync::Semaphore;

use crate::config::{ConnectionInfo, DatabaseSettings};
pub use batcher::Batcher;
use connector::Connector;
pub use error::{DbError, DbErrorKind, DbResult};
pub use statement::{Statement, literal, statement};

/// One for the process, so that no statement has to be handed it.
static OWN_SCHEMA: OnceLock<String> = OnceLock::new();

/// How long a request waits for its turn, and then for a connection, before it gets a 503.
const PATIENCE: Duration = Duration::from_secs(1);
/// Connections beyond `REKEY_DB_POOL`, so that other requests cannot starve workers and batchers.
const WORKER_CONNECTIONS: u32 = 6;

#[derive(Clone)]
pub struct Db {
    pool: r2d2::Pool<Connector>,
    connector: Connector,
    turns: Arc<Semaphore>,
    pub behind_pooler: bool,
}

impl Db {
    pub fn connect(server: &ConnectionInfo, settings: &DatabaseSettings) -> anyhow::Result<Self> {
        OWN_SCHEMA.get_or_init(|| settings.schema.clone());
        let connector = Connector::probe(server, settings.pooler)?;
        Ok(Self {
            behind_pooler: connector.behind_pooler,
            turns: Arc::new(Semaphore::new(settings.pool_size as usize)),
            pool: pool(settings.pool_size + WORKER_CONNECTIONS).build_unchecked(connector.clone()),
            connector,
        })
    }

    /// Apart from the pool, for a worker that must never wait for it, and simply tries again.
    pub fn with_one_connection(&self) -> Self {
        Self {
            pool: pool(1).test_on_check_out(false).build_unchecked(self.connector.clone()),
            ..self.clone()
        }
    }

    /// Blocks: for workers and commands.
    pub fn with<T>(&self, work: impl FnOnce(&mut PgConnection) -> DbResult<T>) -> DbResult<T> {
        let mut pooled = self.pool.get().map_err(|error| {
            DbError::new(DbErrorKind::Unreachable, format!("cannot reach the database: {error}"))
        })?;
        pooled.work(work)
    }

    /// For requests. They queue here, without a thread each, and give up soon.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut PgConnection) -> DbResult<T> + Send + 'static,
    ) -> DbResult<T> {
        let turn = tokio::time::timeout(PATIENCE, Arc::clone(&self.turns).acquire_owned()).await;
        let turn = turn.ok().and_then(Result::ok).ok_or_else(exhausted)?;
        let db = self.clone();
        let task = tokio::task::spawn_blocking(move || {
            let _held_until_done = turn;
            db.with(work)
        });
        task.await.map_err(|error| DbError::new(DbErrorKind::Internal, error))?
    }

    pub fn pool_state(&self) -> r2d2::State {
        self.pool.state()
    }
}

fn pool(size: u32) -> r2d2::Builder<Connector> {
    r2d2::Pool::builder()
        .max_size(size)
        .min_idle(Some(0))
        .connection_timeout(PATIENCE)
        .error_handler(Box::new(r2d2::NopErrorHandler))
}

fn exhausted() -> DbError {
    DbError::new(DbErrorKind::Busy, "no database connection is free")
}

/// The schema that holds all of Rekey's tables.
pub fn own_schema() -> &'static str {
    OWN_SCHEMA.get().map_or("rekey", String::as_str)
}

/// For commands that only read, and so may meet a schema that has not been migrated.
pub fn has_own_table(conn: &mut PgConnection, name: &str) -> DbResult<bool> {
    statement("SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = $2)")
        .text(own_schema())
        .text(name)
        .returning::<Bool>()
        .one(conn)
}
