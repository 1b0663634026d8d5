//! Opens and checks the pool's connections.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use diesel::connection::{CacheSize, SimpleConnection};
use diesel::prelude::*;
use diesel::r2d2::{Error, R2D2Connection};
use diesel::sql_types::Integer;
use parking_lot::Mutex;

use super::DbResult;
use crate::config::{ConnectionInfo, Credentials, DatabaseSettings, Rotating};

/// A connection that worked this recently is handed out without a round trip to test it.
const TRUSTED_FOR: Duration = Duration::from_millis(100);

/// The planner settings of each connection. Every statement on a request's path is an index probe,
/// so one plan serves all parameters. Queue tables swing between empty and huge, and a plan made
/// while one was empty must not scan it.
const SESSION_SETUP: &str = "SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off; \
    SET enable_bitmapscan = off; SET jit = off";

#[derive(Clone)]
pub struct Connector {
    server: Arc<Mutex<ConnectionInfo>>,
    rotating: Option<Rotating<Credentials>>,
    /// The connection that `probe` opened, until a pool takes it.
    first: Arc<Mutex<Option<PgConnection>>>,
    /// The parameters that Rekey sets with or without a pooler, each as the text after `SET`.
    parameters: Vec<String>,
    pub behind_pooler: bool,
    pub connect_time: Duration,
}

pub struct Pooled {
    conn: PgConnection,
    last_worked: Option<Instant>,
}

impl Connector {
    /// Connects once, so that a wrong setting fails now and in libpq's own words.
    pub fn probe(server: &ConnectionInfo, settings: &DatabaseSettings) -> anyhow::Result<Self> {
        let open = || {
            PgConnection::establish(server.expose()).map_err(|error| {
                anyhow!("cannot connect to PostgreSQL: {}", error.to_string().trim())
            })
        };
        let began = Instant::now();
        let mut first = open()?;
        let connect_time = began.elapsed();
        let behind_pooler = match settings.pooler {
            Some(stated) => stated,
            None => share_backends(&mut first, &mut open()?)?,
        };
        let search_path = settings.search_path.iter().map(|path| format!("search_path = {path}"));
        let parameters =
            ["lock_timeout = '5s'".to_owned()].into_iter().chain(search_path).collect();
        let (server, rotating) = (Arc::new(Mutex::new(server.clone())), settings.rotating.clone());
        let first = Arc::new(Mutex::new(Some(first)));
        Ok(Self { server, rotating, first, parameters, behind_pooler, connect_time })
    }

    /// Opens a connection. If that fails and the credentials' files have changed, it tries the new ones.
    fn open(&self) -> ConnectionResult<PgConnection> {
        let establish = || {
            let server = self.server.lock().clone();
            PgConnection::establish(server.expose())
        };
        establish().or_else(|error| {
            let credentials = self.rotating.as_ref().and_then(Rotating::if_changed).ok_or(error)?;
            let rotated = self.server.lock().signing_in_as(&credentials);
            *self.server.lock() = rotated;
            establish()
        })
    }

    /// Runs `work`, inside a transaction if there is a pooler, because a `SET` then lasts only that
    /// long.
    pub fn run<T>(
        &self,
        conn: &mut PgConnection,
        work: impl FnOnce(&mut PgConnection) -> DbResult<T>,
    ) -> DbResult<T> {
        if !self.behind_pooler {
            return work(conn);
        }
        conn.transaction(|conn| {
            conn.batch_execute(&self.set("LOCAL"))?;
            work(conn)
        })
    }

    fn set(&self, scope: &str) -> String {
        self.parameters.iter().map(|parameter| format!("SET {scope} {parameter};")).collect()
    }
}

/// Detects a transaction pooler. Direct connections each keep their own server process, while
/// pooled ones share one or move between several.
fn share_backends(first: &mut PgConnection, second: &mut PgConnection) -> DbResult<bool> {
    // Diesel caches no prepared statement for literal SQL, so none stays behind with a pooler.
    let backend = diesel::select(diesel::dsl::sql::<Integer>("pg_backend_pid()"));
    let look = |conn: &mut PgConnection| backend.clone().get_result::<i32>(conn);
    let (a, b) = (look(first)?, look(second)?);
    // Out of step, so that a round-robin pool cannot mimic two fixed processes.
    let later =
        [look(second)?, look(first)?, look(first)?, look(second)?, look(first)?, look(second)?];
    Ok(a == b || later != [b, a, a, b, a, b])
}

impl Pooled {
    pub fn work<T>(&mut self, work: impl FnOnce(&mut PgConnection) -> DbResult<T>) -> DbResult<T> {
        self.last_worked = None;
        let result = work(&mut self.conn)?;
        self.last_worked = Some(Instant::now());
        Ok(result)
    }
}

impl r2d2::ManageConnection for Connector {
    type Connection = Pooled;
    type Error = Error;

    fn connect(&self) -> Result<Pooled, Error> {
        let first = self.first.lock().take();
        let mut conn = first.map_or_else(|| self.open(), Ok).map_err(Error::ConnectionError)?;
        // Prepared statements and settings would stay with a backend that others use next.
        if self.behind_pooler {
            conn.set_prepared_statement_cache_size(CacheSize::Disabled);
        } else {
            conn.batch_execute(&(self.set("SESSION") + SESSION_SETUP))
                .map_err(Error::QueryError)?;
        }
        Ok(Pooled { conn, last_worked: Some(Instant::now()) })
    }

    fn is_valid(&self, pooled: &mut Pooled) -> Result<(), Error> {
        if pooled.last_worked.is_some_and(|then| then.elapsed() < TRUSTED_FOR) {
            return Ok(());
        }
        pooled.conn.ping().map_err(Error::QueryError)
    }

    /// Discards a connection after any failure, because an app's migration can leave its prepared
    /// statements stale.
    fn has_broken(&self, pooled: &mut Pooled) -> bool {
        pooled.last_worked.is_none() || pooled.conn.is_broken()
    }
}
