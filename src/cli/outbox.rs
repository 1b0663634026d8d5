//! `rekey outbox`

use std::sync::Arc;

use super::output::{self, Exit, say};
use super::startup;
use crate::admin::operations::retry_mail::{Jobs, retry_mail};
use crate::app::App;
use crate::config::Settings;
use crate::outbox::pause::{self, Pause};
use crate::outbox::review::{self, Filter, ListedJob};
use crate::types::Actor;
use crate::util::runtime::block_on;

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
        /// Ids from `rekey outbox list` [default: all within their lifetime, with one link for each account]
        ids: Vec<i64>,
    },
}

pub fn run(settings: Arc<Settings>, command: Command) -> anyhow::Result<Exit> {
    match command {
        Command::List { failed, limit, json } => list(settings, failed, limit, json),
        Command::Retry { ids } => retry(&startup::start(settings)?.app, &ids),
    }
}

fn list(
    settings: Arc<Settings>,
    only_failed: bool,
    limit: u32,
    json: bool,
) -> anyhow::Result<Exit> {
    let (mut entries, mut pause) = (Vec::new(), None);
    if let Some(running) = startup::open_read_only(Arc::clone(&settings))? {
        let filter = if only_failed { Filter::Failed } else { Filter::All };
        entries = running.app.db.with(|conn| review::list(conn, filter, limit))?;
        pause = running.app.db.with(pause::on_record)?;
    }
    if json {
        output::json(&entries)?;
        return Ok(Exit::Done);
    }
    if let Some(pause) = pause {
        say!("{}\n", describe_pause(&settings, &pause));
    }
    if entries.is_empty() {
        say!("Nothing to list.");
    } else {
        table(&settings, &entries)?;
    }
    Ok(Exit::Done)
}

fn retry(app: &Arc<App>, ids: &[i64]) -> anyhow::Result<Exit> {
    let jobs = if ids.is_empty() { Jobs::All } else { Jobs::These(ids.to_vec()) };
    let retried = block_on(retry_mail(app, &Actor::Operator, jobs))??;
    say!("Jobs queued for another attempt: {}.", retried.len());
    let missing = Vec::from_iter(ids.iter().filter(|id| !retried.contains(id)));
    missing.iter().for_each(|id| {
        eprintln!("No failed or postponed job has the id {id}, or its link was ended.")
    });
    Ok(if missing.is_empty() { Exit::Done } else { Exit::Unknown })
}

pub fn describe_pause(settings: &Settings, pause: &Pause) -> String {
    let since = settings.local_time(pause.since);
    let probe_at = settings.local_time(pause.probe_at);
    format!(
        "Mail is paused since {since}: {}\nThe next try is at {probe_at}, or once mail is queued.",
        pause.reason
    )
}

pub fn table(settings: &Settings, entries: &[ListedJob]) -> anyhow::Result<()> {
    let rows = entries.iter().cloned().map(|entry| {
        let ListedJob { id, kind, email, state, attempts, last_error, created_at, .. } = entry;
        let email = email.unwrap_or_default();
        let last_error = last_error.unwrap_or_default();
        [
            id.to_string(),
            settings.local_time(created_at),
            kind,
            email,
            state.to_string(),
            attempts.to_string(),
            last_error,
        ]
    });
    output::table(["Id", "Queued", "Kind", "Account", "State", "Tries", "Last error"], rows)
}
