//! An app's folder, as a source of settings.

use std::path::Path;

use anyhow::ensure;

use super::env_files;
use crate::config::Source;
use crate::laravel;

/// What other frameworks call Rekey's settings.
const OTHER_NAMES: &[(&str, &[&str])] = &[
    ("DATABASE_URL", &["SQLALCHEMY_DATABASE_URI", "POSTGRES_URL", "DATABASE_URI"]),
    ("APP_URL", &["BETTER_AUTH_URL", "PUBLIC_URL", "SITE_URL"]),
    ("MAIL_HOST", &["MAIL_SERVER", "EMAIL_HOST", "SMTP_HOST", "SMTP_ADDRESS"]),
    ("MAIL_PORT", &["EMAIL_PORT", "SMTP_PORT"]),
    ("MAIL_USERNAME", &["EMAIL_HOST_USER", "SMTP_USER", "SMTP_USERNAME"]),
    ("MAIL_PASSWORD", &["EMAIL_HOST_PASSWORD", "SMTP_PASS", "SMTP_PASSWORD"]),
    ("MAIL_FROM_ADDRESS", &["DEFAULT_FROM_EMAIL", "MAIL_DEFAULT_SENDER"]),
];
/// Read only where there is no URL, which they would otherwise fill in.
const OTHER_DATABASE_NAMES: &[(&str, &[&str])] = &[
    ("DB_DATABASE", &["DB_NAME", "POSTGRES_DB", "PGDATABASE"]),
    ("DB_HOST", &["POSTGRES_HOST", "PGHOST"]),
    ("DB_PORT", &["POSTGRES_PORT", "PGPORT"]),
    ("DB_USERNAME", &["DB_USER", "POSTGRES_USER", "PGUSER"]),
    ("DB_PASSWORD", &["DB_PASS", "POSTGRES_PASSWORD", "PGPASSWORD"]),
];

/// Adds the folder's settings beneath those that `source` has. Returns notes for the operator.
pub fn read(
    folder: &Path,
    named: Option<&Path>,
    source: &mut Source,
) -> anyhow::Result<Vec<String>> {
    ensure!(folder.is_dir(), "{} is not a folder", folder.display());
    let given = source.names();
    let mut notes = env_files::read(folder, named, source)?;
    if let Some(reading) = laravel::folder::read(folder, source) {
        notes.extend(reading.notes);
        // The PHP files beat `.env`, as they do in the app, but not what is meant for Rekey.
        for (name, value) in reading.settings.into_iter().filter(|(name, _)| !given.contains(*name))
        {
            let is_news = source.peek_or_empty(name).unwrap_or_default() != value
                || (value.is_empty() && name.ends_with("_PREFIX"));
            if is_news && !(name.starts_with("REKEY_") && source.peek(name).is_some()) {
                if !name.starts_with("DB_") && !value.is_empty() {
                    notes.push(format!("From the app's PHP files: {name}={value}"));
                }
                source.set(name, &value);
            }
        }
        if source.peek("SESSION_DRIVER") == Some("file") {
            let sessions = std::path::absolute(folder.join("storage/framework/sessions"))?;
            source.suggest("REKEY_SESSION_FOLDER", &sessions.to_string_lossy());
        }
    }
    rename(source, OTHER_NAMES);
    if source.text("DATABASE_URL").or(source.text("DB_URL")).is_none() {
        rename(source, OTHER_DATABASE_NAMES);
        if source.text("DB_DATABASE").is_some() {
            source.suggest("DB_HOST", "127.0.0.1");
        }
    }
    Ok(notes)
}

fn rename(source: &mut Source, table: &[(&'static str, &[&'static str])]) {
    for (own, others) in table {
        if let Some(value) = others.iter().find_map(|name| source.peek(name)).map(str::to_owned) {
            source.suggest(own, &value);
        }
    }
}
