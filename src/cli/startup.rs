//! Builds a working `App` from the settings.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::accounts::faults_to_error;
use crate::accounts::standalone::Standalone;
use crate::app::App;
use crate::config::{BackendSettings, Settings, Source};
use crate::db::embedded::{self, EmbeddedServer};
use crate::db::{Db, DbErrorKind, ensure_writable, has_own_table, migrate, own_schema};
use crate::i18n::Catalog;
use crate::mapping::{Backend, TableMapping, binding, refuse_columns};
use crate::types::Finding;

pub const NOT_STANDALONE: &str =
    "Rekey is attached to an app, which adds its own accounts. Manage them there";

/// Loads the settings, and starts logging as they say.
pub fn settings(env_file: Option<&Path>) -> anyhow::Result<Arc<Settings>> {
    start_logging(Settings::read(&Source::load(env_file)?)?)
}

pub fn start_logging(settings: Settings) -> anyhow::Result<Arc<Settings>> {
    // Below warnings, libraries log whole requests.
    let filter = Targets::new()
        .with_target("rekey", settings.log_level)
        .with_default(settings.log_level.min(Level::WARN));
    let format = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let format = if settings.json_logs {
        format.json().flatten_event(true).with_span_list(false).boxed()
    } else {
        format.boxed()
    };
    tracing_subscriber::registry().with(format).with(filter).try_init()?;
    Ok(Arc::new(settings))
}

pub struct Database {
    pub db: Db,
    /// The embedded PostgreSQL, if this process started it.
    pub embedded: Option<EmbeddedServer>,
}

impl Database {
    /// Returns whether the database exists. In demo mode, the first command that writes creates it.
    pub fn exists(settings: &Settings) -> bool {
        !settings.is_demo() || settings.data_dir.join("postgres").exists()
    }

    pub fn open(settings: &Settings) -> anyhow::Result<Self> {
        let (server, embedded) = match &settings.database.server {
            Some(server) => (server.clone(), None),
            None => {
                let dir = &settings.data_dir;
                let started = EmbeddedServer::start(dir)
                    .with_context(|| format!("cannot use the data folder {}", dir.display()))?;
                (embedded::running_in(dir).with_context(|| in_use(dir))?, started)
            }
        };
        Ok(Self { db: Db::connect(&server, &settings.database)?, embedded })
    }

    /// Applies the pending migrations, and returns how many there were.
    pub fn migrate(&self) -> anyhow::Result<usize> {
        migrate::run(&self.db).map_err(|error| match error.kind {
            DbErrorKind::TablesChanged => anyhow!(
                "cannot migrate: {error}. Run `rekey migrate` as a role that may create the \
                 schema {}, and check the grants with `rekey doctor`",
                own_schema()
            ),
            _ => anyhow!("cannot migrate: {error}"),
        })
    }
}

pub fn in_use(data_dir: &Path) -> String {
    format!(
        "another Rekey is using the data folder {}. Stop it, or set REKEY_DATA_DIR to another folder",
        data_dir.display()
    )
}

pub struct Running {
    pub app: Arc<App>,
    pub warnings: Vec<Finding>,
    pub database: Database,
}

impl Running {
    /// Returns what it takes to manage accounts, or fails if they are an app's.
    pub fn standalone(&self) -> anyhow::Result<Arc<Standalone>> {
        match &self.app.mapping.current()?.backend {
            Backend::Standalone(_, standalone) => Ok(Arc::clone(standalone)),
            _ => Err(anyhow!(NOT_STANDALONE)),
        }
    }
}

/// Connects, migrates and checks the table mapping, for a command that writes. Fails if the mapping
/// has a fault.
pub fn start(settings: Arc<Settings>) -> anyhow::Result<Running> {
    let database = Database::open(&settings)?;
    database.db.with(ensure_writable)?;
    database.migrate()?;
    let running = inspect(settings, database, Faults::Abort)?;
    let accounts = &running.app.accounts()?;
    let table = &accounts.layout.table;
    // Another may have been started for another table at the same moment.
    let conflict = running
        .app
        .db
        .with(|conn| binding::bind(conn, table).and_then(|()| binding::conflict(conn, table)))?;
    if let Some(conflict) = conflict {
        return Err(faults_to_error(&[conflict]));
    }
    running.app.db.with(|conn| refuse_columns::remember(conn, accounts))?;
    Ok(running)
}

/// Connects without creating or migrating anything, for a command that only reads. Returns `None`
/// if there is nothing to read yet.
pub fn open_read_only(settings: Arc<Settings>) -> anyhow::Result<Option<Running>> {
    read_only(settings, Faults::Mention)
}

/// Like `open_read_only`, but fails wherever `start` would.
pub fn dry_run(settings: Arc<Settings>) -> anyhow::Result<Option<Running>> {
    read_only(settings, Faults::Abort)
}

#[derive(PartialEq)]
enum Faults {
    Abort,
    Mention,
}

fn read_only(settings: Arc<Settings>, faults: Faults) -> anyhow::Result<Option<Running>> {
    if !Database::exists(&settings) {
        return Ok(None);
    }
    let database = Database::open(&settings)?;
    if matches!(settings.backend, BackendSettings::Standalone)
        && !database.db.with(|conn| has_own_table(conn, "users"))?
    {
        if let Some(warning) = database.db.with(binding::overlooked_app)? {
            eprintln!("{warning}");
        }
        return Ok(None);
    }
    inspect(settings, database, faults).map(Some)
}

fn inspect(settings: Arc<Settings>, database: Database, faults: Faults) -> anyhow::Result<Running> {
    let (mapping, inspection) = database.db.with(|conn| TableMapping::inspect(conn, &settings))?;
    let Some(mapping) =
        mapping.filter(|_| inspection.faults.is_empty() || faults == Faults::Mention)
    else {
        return Err(faults_to_error(&inspection.faults));
    };
    inspection.faults.iter().for_each(|fault| eprintln!("{fault}"));
    let app =
        App::new(Arc::clone(&settings), database.db.clone(), mapping, Catalog::load(&settings)?)?;
    Ok(Running { app, warnings: inspection.warnings, database })
}
