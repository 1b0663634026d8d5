//! The commands. Each has a file, and wires together what it needs.

mod attach;
mod doctor;
mod force_reset;
mod history;
mod input;
mod outbox;
mod output;
mod rehearse;
mod send_link;
mod serve;
mod startup;
mod templates;
mod user;
mod warnings;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::{CommandFactory, Parser, Subcommand};

use crate::config::AppKey;
use output::{Exit, say};

const AFTER_HELP: &str =
    "Settings come from the environment, then from .env. With none, Rekey runs in demo mode, \
on a PostgreSQL server that it starts itself.

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 no such account or job, 4 mail not delivered.";

/// Password reset as one binary
#[derive(Parser)]
#[command(name = "rekey", version, after_help = AFTER_HELP)]
struct Cli {
    /// Read settings from this file instead of ./.env
    #[arg(long, global = true, value_name = "PATH")]
    env_file: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Migrate and serve (the default)
    Serve,
    /// Find an app's accounts, say what a reset would do there, and write the settings
    Attach(attach::Args),
    /// Reset an account of your own, ask the running app whether that worked, and put its password back
    Rehearse(rehearse::Args),
    /// Create or upgrade Rekey's tables, all in the schema `rekey`
    Migrate,
    /// Check settings, database, grants and mail, and say how to fix what is wrong
    Doctor(doctor::Args),
    /// Add, change, import, export, list and remove accounts, or erase a person
    #[command(subcommand)]
    User(user::Command),
    /// Show what happened to an account, and why a mail did not arrive
    History(history::Args),
    /// Mail a reset link now, whatever the throttle says
    SendLink(send_link::Args),
    /// After a breach: make passwords unusable, sign everyone out, and mail a link
    ForceReset(force_reset::Args),
    /// Inspect and retry queued mail and webhooks
    #[command(subcommand)]
    Outbox(outbox::Command),
    /// Start mail templates of your own, and preview every mail
    #[command(subcommand)]
    Templates(templates::Command),
    /// Print a new APP_KEY
    Key,
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder
    Manual { folder: PathBuf },
}

/// Runs the `rekey` command on this process's arguments.
pub fn run() -> ExitCode {
    match execute(Cli::parse()) {
        Ok(exit) => ExitCode::from(exit as u8),
        // As in `rekey user list | head`.
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("rekey: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn execute(cli: Cli) -> anyhow::Result<Exit> {
    let settings = || {
        let settings = startup::settings(cli.env_file.as_deref())?;
        if settings.is_demo() {
            eprintln!(
                "No database is configured, so this command uses the demo database in {}. To use your own settings, add --env-file PATH.",
                settings.data_dir.display()
            );
        }
        anyhow::Ok(settings)
    };
    match cli.command.unwrap_or(Command::Serve) {
        Command::Serve => serve::run(startup::settings(cli.env_file.as_deref())?),
        Command::Attach(args) => attach::run(cli.env_file.as_deref(), &args),
        Command::Rehearse(args) => rehearse::run(settings(), &args),
        Command::Doctor(args) => doctor::run(settings(), &args),
        Command::User(command) => user::run(settings()?, command),
        Command::History(args) => history::run(settings()?, &args),
        Command::SendLink(args) => send_link::run(settings()?, &args),
        Command::ForceReset(args) => force_reset::run(settings()?, &args),
        Command::Outbox(command) => outbox::run(settings()?, command),
        Command::Templates(command) => templates::run(cli.env_file.as_deref(), command),
        Command::Migrate => {
            let database = startup::Database::open(&*settings()?)?;
            say!("The schema is up to date. Migrations applied now: {}.", database.migrate()?);
            Ok(Exit::Done)
        }
        Command::Key => {
            say!("{}", AppKey::generate());
            Ok(Exit::Done)
        }
        Command::Manual { folder } => {
            std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder))
                .with_context(|| format!("cannot write into {}", folder.display()))?;
            Ok(Exit::Done)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "rekey", &mut script);
            say!("{}", String::from_utf8_lossy(&script));
            Ok(Exit::Done)
        }
    }
}
