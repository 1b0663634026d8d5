//! Works out the settings for an app from its folder or database, without writing to either.

use std::path::Path;

use anyhow::{Context, anyhow, ensure};

use super::discover::{Choice, Discovery, discover};
use super::infer::{Effects, left_alone, salt_in_use};
use super::write::Destination;
use super::{folder, other_names};
use crate::accounts::{Inspection, Table, faults_to_error};
use crate::config::{AppKey, BackendSettings, Settings, Source, column_in_table};
use crate::db::Db;
use crate::diagnostics::ambiguous_columns;
use crate::diagnostics::candidates::Hints;
use crate::diagnostics::companions::unhandled_companions;
use crate::diagnostics::inventory::Inventory;
use crate::diagnostics::session_expectation::SessionExpectation;
use crate::laravel;
use crate::mapping::TableMapping;
use crate::password::commonest;
use crate::profile::Profile;
use crate::types::Identifier;

const NO_DATABASE: &str = "no database is named. Give the app's folder, or set DATABASE_URL";

const FIRST_PASSWORD: &str = "An account without a password gets no link. If the app invites people \
    this way, set REKEY_ALLOW_FIRST_PASSWORD=true.";

const THROUGH_THE_HOOK: &str = "The password hook sets the password and ends sessions. Rekey writes nothing to the \
    app's tables, so a profile's [[write]] and [[revoke]] entries do not apply.";

pub struct Attachment {
    pub db: Db,
    pub source: Source,
    pub settings: Settings,
    pub mapping: TableMapping,
    pub inspection: Inspection,
    pub sessions: SessionExpectation,
    pub choice: Choice,
    /// The reason why no settings may be written until a known password has been verified.
    pub needs_proof: Option<String>,
    pub notes: Vec<String>,
}

pub fn find(
    env_file: Option<&Path>,
    folder: Option<&Path>,
    destination: Option<&Destination>,
) -> anyhow::Result<Attachment> {
    let (mut source, mut notes) = read_source(env_file, folder)?;
    // The notes say how the app's files were read, which may be why the settings do not work.
    let (settings, db) = connect(&source, folder).map_err(|error| match folder {
        Some(_) => anyhow!("{error:#}\n  {}", notes.join("\n  ")),
        None => error,
    })?;
    let hints = hints(&source, &settings);
    let inventory = db.with(|conn| {
        let view = hints.table.as_ref().filter(|_| hints.is_read_only);
        let view = view.map(|name| Table::find(conn, hints.schema.as_ref(), name)).transpose()?;
        Inventory::take(conn, view.flatten())
    })?;

    let is_discovered = source.text("REKEY_PROFILE").is_none();
    let mut choice = Choice::Named;
    if is_discovered {
        let discovery = db.with(|conn| Ok(discover(conn, &inventory, &hints, &settings)))??;
        choice = adopt(&db, &inventory, &mut source, &hints, discovery)?;
    }
    if let Some(toml) = choice.toml() {
        let path = destination.map_or("inferred".to_owned(), |to| to.profile.display().to_string());
        source.set("REKEY_PROFILE", &path);
        source.unsaved_profile = Some(Profile::parse(toml).map_err(anyhow::Error::msg)?);
    }
    // An inferred profile says so itself.
    if !matches!(choice, Choice::Inferred { .. }) {
        source.suggest("REKEY_ALLOW_FIRST_PASSWORD", "false");
    }
    let (settings, mapping, mut inspection) = if hints.is_read_only {
        notes.push(THROUGH_THE_HOOK.to_owned());
        inspect(&db, &source)?
    } else {
        inspect_for_writing(&db, &inventory, &mut source, settings.hashing.allow_mismatch)?
    };
    if !inspection.faults.is_empty() {
        return Err(faults_to_error(&inspection.faults));
    }
    if let Some(accounts) = inventory.find(&mapping.accounts.layout.table) {
        let profile = &settings.profile;
        let doubts =
            db.with(|conn| ambiguous_columns::find(conn, &inventory, accounts, profile))?;
        // A profile that the operator has named is a decision already.
        if is_discovered && !doubts.is_empty() {
            return Err(faults_to_error(&doubts));
        }
        inspection.warnings.extend(doubts);
    }
    if !settings.profile.allows_first_password && mapping.accounts.layout.password_table.is_none() {
        notes.push(FIRST_PASSWORD.to_owned());
    }
    let layout = &mapping.accounts.layout;
    let is_decided = matches!(choice, Choice::Named) || hints.is_read_only;
    let needs_proof = match inventory.find(layout.table_of_hash()).filter(|_| !is_decided) {
        Some(passwords) => db.with(|conn| salt_in_use(conn, passwords, &layout.hash))?,
        None => None,
    };
    let sessions = db.with(|conn| SessionExpectation::of(conn, &settings, &mapping))?;
    Ok(Attachment {
        db,
        source,
        settings,
        mapping,
        inspection,
        sessions,
        choice,
        needs_proof,
        notes,
    })
}

/// Reads the settings, and connects to the database that they name.
fn connect(source: &Source, folder: Option<&Path>) -> anyhow::Result<(Settings, Db)> {
    let names_database = ["DATABASE_URL", "DB_URL", "DB_CONNECTION", "DB_HOST", "DB_DATABASE"]
        .into_iter()
        .any(|name| source.text(name).is_some());
    ensure!(
        names_database || folder.is_none(),
        "Rekey finds no database in that folder's settings. Set DATABASE_URL for this command."
    );
    ensure!(names_database, NO_DATABASE);
    let settings = Settings::read(source)?;
    let server = settings.database.server.as_ref().context(NO_DATABASE)?;
    let db = Db::connect(server, &settings.database)?;
    Ok((settings, db))
}

fn read_source(
    env_file: Option<&Path>,
    folder: Option<&Path>,
) -> anyhow::Result<(Source, Vec<String>)> {
    // A file of the app's is read by the app's rules. Laravel's are Rekey's own.
    let is_the_apps = |file: &&Path| {
        folder.is_some_and(|folder| !laravel::folder::is_app(folder) && is_in(file, folder))
    };
    let apps_file = env_file.filter(is_the_apps);
    let mut source = if folder.is_some() && env_file == apps_file {
        Source::environment()
    } else {
        Source::load(env_file)?
    };
    let folder = folder.map(Path::to_owned).or(source
        .file
        .is_some()
        .then(|| source.folder().join("."))
        .filter(|folder| folder.join("artisan").exists()));
    let folder = folder.as_deref();
    let mut notes = folder
        .map(|folder| {
            folder::read(folder, env_file.filter(|file| is_in(file, folder)), &mut source)
        })
        .transpose()?
        .unwrap_or_default();
    notes.extend(other_names::guess_app_name(&mut source));
    source.suggest("APP_KEY", &AppKey::generate());
    // Where the printed proxy lines connect from.
    source.suggest("REKEY_TRUSTED_PROXIES", "127.0.0.1");
    if let Some(path) = source.text("REKEY_PROFILE").map(Path::new).filter(|path| path.is_file()) {
        let absolute = std::path::absolute(path)?.display().to_string();
        source.set("REKEY_PROFILE", &absolute);
    }
    Ok((source, notes))
}

fn is_in(file: &Path, folder: &Path) -> bool {
    let both = std::path::absolute(file).ok().zip(folder.canonicalize().ok());
    both.is_some_and(|(file, folder)| {
        file.parent().and_then(|parent| parent.canonicalize().ok()) == Some(folder)
    })
}

fn hints(source: &Source, settings: &Settings) -> Hints {
    let name = |setting| source.text(setting).and_then(|text| Identifier::parse(text).ok());
    let (password_table, password) =
        source.text("REKEY_PASSWORD_COLUMN").and_then(|text| column_in_table(text).ok()).unzip();
    Hints {
        is_read_only: matches!(settings.backend, BackendSettings::Hook(_)),
        schema: name("REKEY_USERS_SCHEMA"),
        table: name("REKEY_USERS_TABLE"),
        id: name("REKEY_ID_COLUMN"),
        email: name("REKEY_EMAIL_COLUMN"),
        password,
        password_table: password_table.flatten(),
    }
}

/// Selects a built-in profile in the settings, and looks for tables that it does not cover.
fn adopt(
    db: &Db,
    inventory: &Inventory,
    source: &mut Source,
    hints: &Hints,
    Discovery { accounts, choice }: Discovery,
) -> anyhow::Result<Choice> {
    let Choice::BuiltIn(built_in) = choice else { return Ok(choice) };
    source.set("REKEY_PROFILE", built_in);
    source.set("REKEY_USERS_SCHEMA", accounts.table.schema.as_str());
    source.set("REKEY_USERS_TABLE", accounts.table.name.as_str());

    let head = format!(
        "# What `rekey attach` found beside this profile. Read it once.\nextends = \"{built_in}\"\n"
    );
    let mut as_written = Profile::parse(&head).map_err(anyhow::Error::msg)?;
    let Settings { profile, database, .. } = Settings::read(source)?;
    if let Some(older) = &profile.paths.older
        && inventory
            .beside(accounts, &older.table)
            .is_some_and(|found| found.table.column(&older.lacks).is_none())
    {
        let front_end = source.text("FRONTEND_URL").unwrap_or_default().trim_end_matches('/');
        source.suggest("REKEY_SIGN_IN_URL", &format!("{front_end}{}", older.sign_in));
    }
    let prefix = profile.extension.and(database.table_prefix).unwrap_or_default();
    as_written.prefix_tables(&prefix).map_err(anyhow::Error::msg)?;
    let more = db.with(|conn| {
        Effects::beside(conn, inventory, accounts, [&as_written, &profile], &prefix)
    })?;
    let entries = if hints.is_read_only { more.refusals } else { more.toml };
    Ok(match entries.is_empty() {
        true => Choice::BuiltIn(built_in),
        false => Choice::Extended { built_in, toml: head + &entries },
    })
}

/// Loads the settings and inspects the tables, exactly as the server will at start-up.
fn inspect(db: &Db, source: &Source) -> anyhow::Result<(Settings, TableMapping, Inspection)> {
    let settings = Settings::read(source)?;
    let (mapping, inspection) = db.with(|conn| TableMapping::inspect(conn, &settings))?;
    let Some(mapping) = mapping else { return Err(faults_to_error(&inspection.faults)) };
    Ok((settings, mapping, inspection))
}

/// Like `inspect`, and also settles the hash format and looks for what else belongs to a password.
fn inspect_for_writing(
    db: &Db,
    inventory: &Inventory,
    source: &mut Source,
    allows_mismatch: bool,
) -> anyhow::Result<(Settings, TableMapping, Inspection)> {
    // Whoever allows a mismatch has already said that the login reads what Rekey writes.
    source.suggest("REKEY_ALLOW_UNKNOWN_HASHES", &allows_mismatch.to_string());
    let (settings, mapping, mut inspection) = inspect(db, source)?;
    // A login that reads one format is set to it somewhere that Rekey cannot see.
    if let Some(stored) = commonest(mapping.stored_hashes.known.iter().map(|scheme| scheme.format))
        && stored != mapping.hasher.scheme.format
        && settings.hashing.format.is_none()
        && settings.profile.password.formats.contains(&stored)
    {
        source.set("REKEY_HASH_FORMAT", stored.into());
        return inspect_for_writing(db, inventory, source, allows_mismatch);
    }
    let layout = &mapping.accounts.layout;
    if let Some(accounts) = inventory.find(&layout.table).filter(|_| inspection.faults.is_empty()) {
        let others = db.with(|conn| left_alone(conn, inventory, accounts, &settings.profile))?;
        inspection.plan.leaves_alone.extend(others);
    }
    if inspection.faults.is_empty() {
        inspection.faults = db.with(|conn| unhandled_companions(conn, layout, &settings))?;
    }
    Ok((settings, mapping, inspection))
}
