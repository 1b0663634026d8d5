//! `rekey force-reset`

use std::collections::HashSet;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, ensure};
use diesel::Connection;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::output::{self, Exit, say};
use super::{address_list, startup};
use crate::app::App;
use crate::config::Settings;
use crate::reset::force::{Outcome, Run};
use crate::types::{AccountId, Address};

/// Accounts in one transaction. They stay locked until it ends.
const BATCH: u32 = 100;

#[derive(clap::Args)]
#[command(after_help = "An interrupted run goes on where it stopped: give the same command again.")]
pub struct Args {
    #[command(flatten)]
    who: Who,
    /// The heading of the file's address column, where several hold addresses
    #[arg(long, requires = "file", value_name = "HEADING")]
    column: Option<String>,
    /// Show who would be affected, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Who {
    /// The accounts' addresses
    #[arg(value_name = "EMAIL")]
    emails: Vec<Address>,
    /// A list or a CSV export of addresses
    #[arg(long, value_name = "PATH")]
    file: Option<PathBuf>,
    /// Every account
    #[arg(long)]
    all: bool,
}

#[derive(Default, Serialize)]
struct Report {
    dry_run: bool,
    accounts: u64,
    forced: u64,
    already_forced: u64,
    /// Empty with `--all`.
    found: Vec<Address>,
    unknown: Vec<Address>,
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    let addresses = addresses(args)?;
    let running = startup::start(settings)?;
    let app = &running.app;
    let mut report = Report { dry_run: args.dry_run, ..Report::default() };
    let ids = resolve(app, &addresses, &mut report)?;
    report.accounts = if args.who.all {
        app.db.with(|conn| app.fit.current()?.accounts.count(conn))?
    } else {
        ids.len() as u64
    };

    if !args.dry_run && report.accounts > 0 {
        ensure!(args.yes || confirm(&report)?, "nothing was changed (--yes acts without asking)");
        let mut names: Vec<_> = addresses.iter().map(Address::lowercase).collect();
        names.sort();
        names.dedup();
        force(app, &names.join("\n"), (!args.who.all).then_some(&ids), &mut report)?;
    }
    if args.json { output::json(&report) } else { print(&report) }?;
    Ok(if report.unknown.is_empty() { Exit::Done } else { Exit::Unknown })
}

fn addresses(args: &Args) -> anyhow::Result<Vec<Address>> {
    let Some(path) = &args.who.file else { return Ok(args.who.emails.clone()) };
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let list =
        address_list::read(&bytes, args.column.as_deref()).context(path.display().to_string())?;
    for (line, text) in list.skipped {
        eprintln!("Took line {line} for a heading: {text}");
    }
    Ok(list.addresses)
}

fn resolve(
    app: &App,
    addresses: &[Address],
    report: &mut Report,
) -> anyhow::Result<Vec<AccountId>> {
    let (mut ids, mut seen) = (Vec::new(), HashSet::new());
    for address in addresses {
        let accounts = app.db.with(|conn| app.fit.current()?.accounts.find(conn, address))?;
        if accounts.is_empty() {
            report.unknown.push(address.clone());
        }
        for account in accounts.into_iter().filter(|account| seen.insert(account.id.clone())) {
            ids.push(account.id);
            report.found.push(account.email);
        }
    }
    Ok(ids)
}

fn confirm(report: &Report) -> anyhow::Result<bool> {
    eprint!(
        "Accounts: {}. Unknown addresses: {}.\nMake their passwords unusable, sign them out and mail them? [y/N] ",
        report.accounts,
        report.unknown.len()
    );
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    if !std::io::stdin().is_terminal() {
        eprintln!();
    }
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}

/// Without `listed` ids, every account.
fn force(
    app: &App,
    selection: &str,
    listed: Option<&Vec<AccountId>>,
    report: &mut Report,
) -> anyhow::Result<()> {
    let run = Run::start_or_resume(app, selection)?;
    let progress = ProgressBar::new(report.accounts)
        .with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left")?);
    let mut listed = listed.map(|ids| ids.chunks(BATCH as usize));
    let mut batch: Vec<AccountId> = Vec::new();
    loop {
        batch = match &mut listed {
            Some(chunks) => chunks.next().unwrap_or_default().to_vec(),
            None => app
                .db
                .with(|conn| app.fit.current()?.accounts.page(conn, batch.last(), BATCH))?
                .into_iter()
                .map(|account| account.id)
                .collect(),
        };
        if batch.is_empty() {
            break;
        }
        let outcomes: Vec<_> = app
            .db
            .with(|conn| {
                conn.transaction(|conn| batch.iter().map(|id| run.force(conn, app, id)).collect())
            })
            .context("the run was interrupted; give the same command again to go on")?;
        let count = |wanted| outcomes.iter().filter(|outcome| **outcome == wanted).count() as u64;
        report.forced += count(Outcome::Forced);
        report.already_forced += count(Outcome::AlreadyForced);
        progress.inc(batch.len() as u64);
    }
    progress.finish_and_clear();
    Ok(app.db.with(|conn| run.finish(conn))?)
}

fn print(report: &Report) -> anyhow::Result<()> {
    for address in report.found.iter().filter(|_| report.dry_run) {
        say!("would force  {address}");
    }
    for address in &report.unknown {
        say!("unknown      {address}");
    }
    if report.dry_run {
        say!("Accounts that would be forced: {}. Nothing was changed.", report.accounts);
    } else {
        say!(
            "Forced now: {}. Forced earlier, and not mailed again: {}.",
            report.forced,
            report.already_forced
        );
        say!("A running Rekey sends the mail, at the pace of REKEY_BULK_RATE.");
    }
    Ok(())
}
