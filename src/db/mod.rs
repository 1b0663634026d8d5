//! PostgreSQL: the pool, the schema, migrations, and the embedded server of demo mode.

#![expect(clippy::disallowed_methods, reason = "`run.rs` wraps them for all other modules")]

mod batcher;
mod connector;
pub mod embedded;
mod error;
pub mod functions;
pub mod grants;
pub mod migrate;
pub mod prelude;
pub mod prune;
mod run;
mod schema;
mod statement;
mod values;

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use tokio::sync::Semaphore;

use crate::config::{ConnectionInfo, DatabaseSettings};
pub use batcher::Batcher;
use connector::Connector;
pub use error::{DbError, DbErrorKind, DbResult, together_or_alone};
use prelude::*;
pub use schema::rekey as tables;
pub use statement::{Statement, literal};

/// The name of Rekey's schema. It is global, so that it need not be passed to every statement.
static OWN_SCHEMA: OnceLock<String> = OnceLock::new();

thread_local! {
    static AFTER_WORK: RefCell<Vec<Box<dyn FnOnce()>>> = RefCell::default();
}

/// How long a request waits for its turn, and then for a connection, before it gets a 503. For a
/// distant server, three times the time to connect is added.
const MAX_WAIT: Duration = Duration::from_secs(1);
/// The time limit on a request's database work, because a server that has vanished sends no error.
const DEADLINE: Duration = Duration::from_secs(10);
/// Connections beyond `REKEY_DB_POOL`, so that other requests cannot starve workers and batchers.
const WORKER_CONNECTIONS: u32 = 6;
/// The connections that admin work has to itself, so that it can take none from sign-ins and resets.
const ADMIN_CONNECTIONS: u32 = 3;
/// How much longer than other requests admin work waits for its turn, because it has fewer connections.
const MAX_ADMIN_WAIT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Db {
    pool: r2d2::Pool<Connector>,
    connector: Connector,
    turns: Arc<Semaphore>,
    max_wait: Duration,
    was_used: Arc<AtomicBool>,
    pub behind_pooler: bool,
}

impl Db {
    pub fn connect(server: &ConnectionInfo, settings: &DatabaseSettings) -> anyhow::Result<Self> {
        OWN_SCHEMA.get_or_init(|| settings.schema.clone());
        let connector = Connector::probe(server, settings)?;
        let max_wait = MAX_WAIT + 3 * connector.connect_time;
        Ok(Self {
            behind_pooler: connector.behind_pooler,
            turns: Arc::new(Semaphore::new(settings.pool_size as usize)),
            pool: pool(settings.pool_size + WORKER_CONNECTIONS + ADMIN_CONNECTIONS, max_wait)
                .build_unchecked(connector.clone()),
            connector,
            max_wait,
            was_used: Arc::default(),
        })
    }

    /// Returns a handle on the same pool whose requests take turns among themselves.
    pub fn for_admin_work(&self) -> Self {
        let turns = Arc::new(Semaphore::new(ADMIN_CONNECTIONS as usize));
        Self { turns, max_wait: self.max_wait + MAX_ADMIN_WAIT, ..self.clone() }
    }

    /// Returns a separate pool of one connection, for a worker that must never wait for the shared
    /// pool.
    pub fn with_one_connection(&self) -> Self {
        Self {
            pool: pool(1, self.max_wait)
                .test_on_check_out(false)
                .build_unchecked(self.connector.clone()),
            was_used: Arc::default(),
            ..self.clone()
        }
    }

    /// Runs `work` on a connection and blocks until it ends. Workers and commands use this.
    pub fn with<T>(&self, work: impl FnOnce(&mut PgConnection) -> DbResult<T>) -> DbResult<T> {
        let pooled = self.pool.get().map_err(|error| {
            DbError::new(DbErrorKind::Unreachable, format!("cannot reach the database: {error}"))
        });
        let result =
            pooled.and_then(|mut pooled| pooled.work(|conn| self.connector.run(conn, work)));
        // Afterwards, so that whoever learns of it also sees what it has committed.
        self.was_used.store(true, Relaxed);
        AFTER_WORK.take().into_iter().for_each(|action| action());
        result
    }

    pub fn with_transaction<T>(
        &self,
        work: impl FnOnce(&mut PgConnection) -> DbResult<T>,
    ) -> DbResult<T> {
        self.with(|conn| conn.transaction(work))
    }

    /// Returns whether any work has ended since the last call.
    pub fn take_was_used(&self) -> bool {
        self.was_used.swap(false, Relaxed)
    }

    /// Runs a request's `work` on a blocking thread. Requests wait their turn here without a thread
    /// each, and give up soon.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut PgConnection) -> DbResult<T> + Send + 'static,
    ) -> DbResult<T> {
        let turn =
            tokio::time::timeout(self.max_wait, Arc::clone(&self.turns).acquire_owned()).await;
        let turn = turn.ok().and_then(Result::ok).ok_or_else(exhausted)?;
        let db = self.clone();
        let task = tokio::task::spawn_blocking(move || {
            let _held_until_done = turn;
            db.with(work)
        });
        within_deadline(task).await?.map_err(DbError::internal)?
    }

    /// Like `run`, in a transaction that is rolled back if the request has given up. So any error but
    /// `InDoubt` means that nothing has changed.
    pub async fn transaction<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut PgConnection) -> DbResult<T> + Send + 'static,
    ) -> DbResult<T> {
        // Set by whoever comes first: the work when it is ready to commit, or the request when it fails.
        let decided = Arc::<AtomicBool>::default();
        let shared = Arc::clone(&decided);
        let unless_given_up = move |conn: &mut PgConnection| {
            let output = work(conn)?;
            if shared.swap(true, Relaxed) { Err(too_late()) } else { Ok(output) }
        };
        self.run(|conn| conn.transaction(unless_given_up)).await.map_err(|error| {
            let is_commit_sent = decided.swap(true, Relaxed);
            match error.kind {
                DbErrorKind::Unreachable | DbErrorKind::Internal if is_commit_sent => {
                    DbError::new(DbErrorKind::InDoubt, format!("the commit is in doubt: {error}"))
                }
                _ => error,
            }
        })
    }

    pub fn pool_state(&self) -> r2d2::State {
        self.pool.state()
    }
}

/// Runs `action` once this thread has given its connection back, so that others can see all that it
/// has committed.
pub fn after_work(action: impl FnOnce() + 'static) {
    AFTER_WORK.with_borrow_mut(|actions| actions.push(Box::new(action)));
}

fn pool(size: u32, max_wait: Duration) -> r2d2::Builder<Connector> {
    r2d2::Pool::builder()
        .max_size(size)
        .min_idle(Some(0))
        .connection_timeout(max_wait)
        .error_handler(Box::new(r2d2::NopErrorHandler))
}

async fn within_deadline<T>(work: impl Future<Output = T>) -> DbResult<T> {
    tokio::time::timeout(DEADLINE, work).await.map_err(|_| too_late())
}

/// Fails if the requests of a batch that `began` then could give up before its commit has ended.
pub fn ensure_in_time(began: Instant) -> DbResult<()> {
    if began.elapsed() + 2 * MAX_WAIT < DEADLINE { Ok(()) } else { Err(too_late()) }
}

fn too_late() -> DbError {
    DbError::new(DbErrorKind::Unreachable, "the database did not answer in time")
}

fn exhausted() -> DbError {
    DbError::new(DbErrorKind::Busy, "no database connection is free")
}

/// Returns the schema that holds all of Rekey's tables.
pub fn own_schema() -> &'static str {
    OWN_SCHEMA.get().map_or("rekey", String::as_str)
}

/// Returns whether one of Rekey's tables exists. Commands that only read may meet a schema that is
/// not migrated.
pub fn has_own_table(conn: &mut PgConnection, name: &str) -> DbResult<bool> {
    statement("SELECT EXISTS (SELECT FROM pg_tables WHERE schemaname = $1 AND tablename = $2)")
        .text(own_schema())
        .text(name)
        .returning::<Bool>()
        .one(conn)
}

/// Like `has_own_table`, but also requires that the role may read the table.
pub fn may_read_own_table(conn: &mut PgConnection, name: &str) -> DbResult<bool> {
    Ok(has_own_table(conn, name)? && grants::missing(conn)?.is_empty())
}

/// Fails if the server is read-only. That also discards the connection, so that the next one can
/// find a new primary.
pub fn ensure_writable(conn: &mut PgConnection) -> DbResult<()> {
    let read_only: bool = statement("SELECT current_setting('transaction_read_only')::bool")
        .returning::<Bool>()
        .one(conn)?;
    if read_only {
        Err(DbError::new(DbErrorKind::ReadOnly, "the database is read-only"))
    } else {
        Ok(())
    }
}

pub fn database_name(conn: &mut PgConnection) -> DbResult<String> {
    statement("SELECT current_database()::text").returning::<Text>().one(conn)
}
