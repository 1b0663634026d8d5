//! `rekey attach`. It only reads the database.

mod proof;
mod report;

use std::path::{Path, PathBuf};

use super::output::{self, Exit, shell_word};
use crate::setup::attach;
use crate::setup::attach::write::Destination;
use crate::types::Address;
use report::Report;

#[derive(clap::Args)]
#[command(
    after_help = "Changes nothing in the database. If anything is in doubt, it writes nothing, and exits with 1."
)]
pub struct Args {
    /// The app's folder, whose .env names the database
    folder: Option<PathBuf>,
    /// Check this account's current password against its hash. It comes from a prompt or standard input
    #[arg(long, value_name = "EMAIL")]
    prove: Option<Address>,
    /// Write the settings to this new file, and an inferred profile beside it
    #[arg(long, value_name = "PATH")]
    write: Option<PathBuf>,
    /// Also print the lines for nginx and Caddy
    #[arg(long)]
    proxy: bool,
    /// Also print the grants for a database role of Rekey's own
    #[arg(long)]
    grants: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(env_file: Option<&Path>, args: &Args) -> anyhow::Result<Exit> {
    let report = output::error_as_json(attach(env_file, args), args.json)?;
    if args.json { output::json(&report) } else { report.print(args) }?;
    Ok(Exit::Done)
}

fn attach(env_file: Option<&Path>, args: &Args) -> anyhow::Result<Report> {
    let destination = args.write.as_deref().map(Destination::new).transpose()?;
    let found = attach::find(env_file, args.folder.as_deref(), destination.as_ref())?;
    // With a hook Rekey hashes nothing, so only a rehearsal can prove anything.
    let proven =
        found.mapping.backend.writer().map_or(Ok(None), |_| proof::account(args.prove.as_ref()))?;
    let proof = proven.as_ref().map(|email| proof::prove(&found.db, &found.mapping, email));
    match (&found.needs_proof, proof) {
        (_, Some(Ok(()))) | (None, None) => {}
        (Some(doubt), _) => anyhow::bail!("{doubt}"),
        (None, Some(Err(failure))) => return Err(failure),
    }
    let written =
        destination.as_ref().map(|to| to.write(&found.source, found.choice.toml())).transpose()?;
    let next = match &destination {
        Some(destination) => {
            format!("rekey --env-file {}", shell_word(destination.settings.display()))
        }
        None => {
            let given = env_file.map(|path| format!(" --env-file {}", shell_word(path.display())));
            let folder =
                args.folder.as_deref().map(|path| format!(" {}", shell_word(path.display())));
            format!(
                "rekey attach{} --write rekey.env",
                String::from_iter(given.into_iter().chain(folder))
            )
        }
    };
    let settings =
        destination.map_or("rekey.env".to_owned(), |to| shell_word(to.settings.display()));
    let email = proven.as_ref().map_or("EMAIL".to_owned(), shell_word);
    Ok(Report {
        rehearse: format!("rekey --env-file {settings} rehearse {email}"),
        proved: proven.is_some(),
        written: written.unwrap_or_default(),
        next,
        ..Report::of(found)
    })
}
