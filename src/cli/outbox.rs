//! `rekey outbox`

use std::sync::Arc;

use super::output::{self, Exit, say};
use super::startup;
use crate::config::Settings;
use crate::outbox::pause::{self, Pause};
use crate::outbox::review::{self, Entry, Filter};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List what has not been delivered, newest first
    List {
        /// Only what has been given up
        #[arg(long)]
        failed: bool,
        /// At most this many
        #[arg(long, default_value_t = 100)]
        limit: u32,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Make failed and postponed jobs due now, for a running Rekey to deliver
    Retry {
        /// Ids from `rekey outbox list` [default: all]
        ids: Vec<i64>,
    },
}

pub fn run(settings: Arc<Settings>, command: Command) -> anyhow::Result<Exit> {
    let running = startup::start(settings)?;
    let app = &running.app;
    match command {
        Command::List { failed, limit, json } => {
            let entries = app.db.with(|conn| {
                review::list(conn, &Filter { account: None, only_failed: failed }, limit)
            })?;
            if let Some(pause) = app.db.with(pause::on_record)?.filter(|_| !json) {
                say!("{}\n", describe_pause(&app.settings, &pause));
            }
            match entries.is_empty() {
                _ if json => output::json(&entries)?,
                true => say!("Nothing to list."),
                false => table(&app.settings, &entries)?,
            }
            Ok(Exit::Done)
        }
        Command::Retry { ids } => {
            let retried =
                app.db.with(|conn| review::retry(conn, &ids, app.settings.token_lifetime))?;
            app.db.with(pause::probe_now)?;
            say!("Jobs due again: {}.", retried.len());
            let missing: Vec<_> = ids.iter().filter(|id| !retried.contains(id)).collect();
            missing.iter().for_each(|id| eprintln!("No failed or postponed job has the id {id}."));
            Ok(if missing.is_empty() { Exit::Done } else { Exit::Unknown })
        }
    }
}

pub fn describe_pause(settings: &Settings, pause: &Pause) -> String {
    let (since, probe_at) = (settings.local_time(pause.since), settings.local_time(pause.probe_at));
    format!(
        "Mail is paused since {since}: {}\nThe next try is at {probe_at}, or once mail is queued.",
        pause.reason
    )
}

pub fn table(settings: &Settings, entries: &[Entry]) -> anyhow::Result<()> {
    let rows = entries.iter().cloned().map(|entry| {
        let Entry { id, kind, email, state, attempts, last_error, created_at, .. } = entry;
        let (email, last_error) = (email.unwrap_or_default(), last_error.unwrap_or_default());
        [
            id.to_string(),
            settings.local_time(created_at),
            kind,
            email,
            state,
            attempts.to_string(),
            last_error,
        ]
    });
    output::table(["Id", "Queued", "Kind", "Account", "State", "Tries", "Last error"], rows)
}
