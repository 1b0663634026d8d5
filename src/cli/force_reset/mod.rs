//! `rekey force-reset`

mod caveats;
mod report;
mod through_hook;

use std::fs::File;
use std::io::{BufRead, BufReader, IsTerminal, stdin};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use super::output::{self, Exit};
use super::startup;
use crate::accounts::Writer;
use crate::admin::force_reset::address_list::{self, AddressList, Picker, Skipped};
use crate::admin::force_reset::affected_accounts::AffectedAccounts;
use crate::admin::force_reset::run::{Run, Selection, Wording};
use crate::admin::operations::force_reset::unknown_password;
use crate::admin::table_file::workbook::{self, Workbook};
use crate::app::App;
use crate::config::Settings;
use crate::db::{DbResult, database_name, embedded};
use crate::diagnostics::session_expectation::{Expectation, SessionExpectation};
use crate::mapping::Backend;
use crate::reset::forced::Forced;
use crate::types::{AccountId, Actor, Address};
use crate::util::files;
use report::{NotForced, Report};

/// How many accounts one transaction forces. They stay locked until it ends.
const BATCH: usize = 100;

#[derive(clap::Args)]
#[command(
    after_help = "If you repeat an interrupted run within a day, it continues where it stopped. After that, it starts afresh."
)]
pub struct Args {
    #[command(flatten)]
    who: Who,
    /// The heading of the file's address column, where several hold addresses
    #[arg(long, requires = "file", value_name = "HEADING")]
    column: Option<String>,
    /// The workbook's sheet, where several hold addresses
    #[arg(long, requires = "file", value_name = "NAME")]
    sheet: Option<String>,
    /// Go on with an interrupted run, however old it is
    #[arg(long, conflicts_with = "restart")]
    resume: bool,
    /// Force everyone again, also those whom an interrupted run has forced
    #[arg(long)]
    restart: bool,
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
    /// A list, CSV file, workbook or psql output with addresses; - for standard input
    #[arg(long, value_name = "PATH")]
    file: Option<PathBuf>,
    /// Every account
    #[arg(long)]
    all: bool,
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    ensure!(
        !settings.is_demo() || embedded::running_in(&settings.data_dir).is_some(),
        "no database is configured, so no account was reset. Name the settings with --env-file PATH"
    );
    let addresses = addresses(args)?;
    let running =
        if args.dry_run { startup::dry_run(settings)? } else { Some(startup::start(settings)?) };
    let Some(running) = running else { bail!("{NO_ACCOUNTS}") };
    let app = &running.app;

    let selection = Selection::of(&addresses);
    let resumed = run_to_resume(app, &selection, args)?;
    let mut affected =
        AffectedAccounts::take(app, (!args.who.all).then_some(&addresses), resumed.as_ref())?;
    let sessions = app.db.with(|conn| {
        SessionExpectation::after_rehearsal(conn, &app.settings, &*app.mapping.current()?)
    })?;
    let mut report = Report {
        dry_run: args.dry_run,
        through_hook: app.mapping.current()?.backend.writer().is_none(),
        database: app.db.with(database_name)?,
        table: app.accounts()?.layout.table.to_string(),
        resumed: resumed.as_ref().map(|run| run.began),
        accounts: affected.ids.len() as u64 + affected.already_forced,
        already_forced: affected.already_forced,
        unmailed: std::mem::take(&mut affected.tally),
        found: std::mem::take(&mut affected.found),
        unknown: std::mem::take(&mut affected.unknown),
        warnings: caveats::find(app, &sessions)?,
        ..Report::default()
    };
    ensure!(
        !args.who.all || report.accounts > 0,
        "{} in {}: {NO_ACCOUNTS}",
        report.table,
        report.database
    );

    for warning in &report.warnings {
        eprintln!("Warning: {warning}");
    }
    if !args.dry_run && report.accounts > 0 {
        ensure!(
            args.yes || confirm(&report, args)?,
            "nothing was changed (--yes acts without asking)"
        );
        let run = resumed.map_or_else(|| start(app, &selection), Ok)?;
        let wording = |id: &AccountId| Forced {
            actor: Actor::Operator,
            shares_address: affected.shared.contains(id),
            signs_out: sessions.expectation == Expectation::Expected,
        };
        force(app, run, &affected.ids, &wording, &mut report)
            .context("the run was interrupted. Run the same command again to continue")?;
    }
    if args.json { output::json(&report) } else { report.print() }?;
    ensure!(
        report.failed.is_empty(),
        "accounts that could not be reset: {}. Fix the cause, and run the same command again",
        report.failed.len()
    );
    Ok(if report.unknown.is_empty() { Exit::Done } else { Exit::Unknown })
}

const NO_ACCOUNTS: &str = "there is no account to force. Check --env-file, or find the app's \
    accounts with `rekey attach`";

fn addresses(args: &Args) -> anyhow::Result<Vec<Address>> {
    let Some(path) = &args.who.file else { return Ok(args.who.emails.clone()) };
    let bytes = if reads_stdin(args) {
        files::read_from(stdin(), workbook::MAX_FILE)
    } else {
        files::read(path, workbook::MAX_FILE)
    };
    let bytes = bytes.with_context(|| format!("cannot read {}", path.display()))?;
    let column = args.column.as_deref();
    let list = if workbook::is_one(&bytes) {
        read_workbook(&bytes, args.sheet.as_deref(), column)
    } else {
        address_list::read(&bytes, column).map_err(Into::into)
    };
    let list = list.context(path.display().to_string())?;
    for Skipped { line, taken_for, text } in list.skipped {
        eprintln!("Skipped line {line}, which looks like {taken_for}: {text}");
    }
    Ok(list.addresses)
}

fn read_workbook(
    file: &[u8],
    sheet: Option<&str>,
    column: Option<&str>,
) -> anyhow::Result<AddressList> {
    let mut workbook = Workbook::open(file)?;
    let sheet = workbook.choose_sheet(sheet)?;
    let mut picker = Picker::new(column);
    workbook.read(&sheet, &mut |row| {
        picker.add(row);
        Ok(())
    })?;
    picker.finish().with_context(|| format!("sheet {sheet:?}"))
}

fn reads_stdin(args: &Args) -> bool {
    args.who.file.as_deref() == Some(Path::new("-"))
}

fn run_to_resume(app: &App, selection: &Selection, args: &Args) -> anyhow::Result<Option<Run>> {
    let Some(run) = app.db.with(|conn| Run::unfinished(conn, selection))? else {
        ensure!(
            !args.resume,
            "no run with these accounts was interrupted, so there is none to resume"
        );
        return Ok(None);
    };
    let began = app.settings.local_time(run.began);
    if args.resume || (run.is_from_the_last_day() && !args.restart) {
        eprintln!(
            "Resuming the interrupted run of {began}. Accounts that it has already reset are skipped. Use --restart to reset them again."
        );
        Ok(Some(run))
    } else {
        eprintln!(
            "Starting afresh. The run of {began} was interrupted; --resume would continue it."
        );
        Ok(None)
    }
}

fn confirm(report: &Report, args: &Args) -> anyhow::Result<bool> {
    let mut answer = String::new();
    if reads_stdin(args) {
        let terminal = File::open("/dev/tty").context(
            "the list is read from standard input, so Rekey cannot ask you to confirm. Add --yes",
        )?;
        eprint!("{}", report.question());
        BufReader::new(terminal).read_line(&mut answer)?;
    } else {
        eprint!("{}", report.question());
        stdin().read_line(&mut answer)?;
        if !stdin().is_terminal() {
            eprintln!();
        }
    }
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}

fn start(app: &App, selection: &Selection) -> anyhow::Result<Run> {
    let mapping = app.mapping.current()?;
    let unusable = mapping.hasher.make(&unknown_password(&mapping.policy))?;
    Ok(app.db.with(|conn| Run::start(conn, selection, unusable))?)
}

fn force(
    app: &App,
    run: Run,
    ids: &[AccountId],
    wording: Wording,
    report: &mut Report,
) -> anyhow::Result<()> {
    let progress = ProgressBar::new(ids.len() as u64)
        .with_style(ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left")?);
    // From here on it counts what was done, and no longer what was planned.
    report.unmailed = Default::default();
    let mut calls = through_hook::Calls::new();
    for batch in ids.chunks(BATCH) {
        // A run can take hours, and the app may migrate its tables meanwhile.
        match &app.db.with(|conn| app.mapping.refresh(conn))?.backend {
            Backend::Standalone(writer, _) | Backend::AppTables(writer) => {
                force_batch(app, writer, &run, batch, wording, report)?;
                progress.inc(batch.len() as u64);
            }
            Backend::Hook(hook) => {
                for id in batch {
                    calls.force(app, hook, &run, id, wording, report)?;
                    progress.inc(1);
                }
            }
        }
    }
    progress.finish_and_clear();
    if report.failed.is_empty() {
        app.db.with(|conn| run.finish(conn))?;
    }
    Ok(())
}

/// Forces a batch, and retries its accounts one by one if it fails. One account that cannot be
/// changed must not leave the rest open.
fn force_batch(
    app: &App,
    writer: &Writer,
    run: &Run,
    batch: &[AccountId],
    wording: Wording,
    report: &mut Report,
) -> DbResult<()> {
    match (app.db.with(|conn| run.force(conn, app, writer, &Vec::from_iter(batch), wording)), batch)
    {
        (Ok(accounts), _) => {
            report.forced += accounts.len() as u64;
            for account in &accounts {
                report.unmailed.add(account);
            }
        }
        (Err(error), _) if !error.is_about_one_row() => return Err(error),
        (Err(error), [id]) => {
            report.failed.push(NotForced { id: id.clone(), error: error.to_string() })
        }
        (Err(_), _) => batch
            .chunks(1)
            .try_for_each(|one| force_batch(app, writer, run, one, wording, report))?,
    }
    Ok(())
}
