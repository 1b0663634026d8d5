//! `rekey user import`

use std::io::{Read, stdin};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::ensure;
use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use itertools::Itertools;

use crate::admin::import::check::{self, Checked, MAX_FILE};
use crate::admin::import::columns::{Choices, Field};
use crate::admin::import::report::{BadRow, Report, SkippedRow};
use crate::admin::import::store;
use crate::cli::output::{self, Exit, say};
use crate::cli::startup::{self, Running};
use crate::config::{BackendSettings, Settings};
use crate::password::{self, Hasher};
use crate::util::files::{self, Limited};
use crate::util::text::single_line;

/// How many rows of each kind the text report lists.
const LISTED: usize = 20;

#[derive(clap::Args)]
#[command(
    after_help = "Any bad row stops the import before anything is written. An account that exists is \
skipped, and never changed. A COLUMN is a heading, a number from 1, or off."
)]
pub struct Args {
    /// A CSV file, workbook, JSON array or JSON lines; - for standard input
    file: PathBuf,
    /// Check the file and report, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Mail an invitation to each new account without a password, at REKEY_BULK_RATE
    #[arg(long)]
    invite: bool,
    /// Import an account without a password if Rekey cannot verify its hash
    #[arg(long)]
    drop_unreadable_hashes: bool,
    /// The workbook's sheet, where several hold addresses
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The column with the address
    #[arg(long, value_name = "COLUMN")]
    email_column: Option<String>,
    /// The column with the name
    #[arg(long, value_name = "COLUMN")]
    name_column: Option<String>,
    /// The column with the password hash
    #[arg(long, value_name = "COLUMN")]
    hash_column: Option<String>,
    /// The column that says whether, or when, the address was verified
    #[arg(long, value_name = "COLUMN")]
    verified_column: Option<String>,
    /// The column that is set for a disabled account
    #[arg(long, value_name = "COLUMN")]
    disabled_column: Option<String>,
    /// The column that is false for a disabled account
    #[arg(long, value_name = "COLUMN")]
    active_column: Option<String>,
    /// The column with the id, which is kept as external_id
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<String>,
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    let report = Report {
        dry_run: args.dry_run,
        ..output::error_as_json(import(settings, args), args.json)?
    };
    if args.json {
        output::json(&report)?;
    } else {
        print(&report)?;
    }
    if report.bad == 0 {
        return Ok(Exit::Done);
    }
    for BadRow { line, problem } in report.bad_rows.iter().take(LISTED) {
        eprintln!("line {line}: {problem}");
    }
    bail!("nothing was imported, because of bad rows: {}", report.bad)
}

fn import(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Report> {
    ensure!(matches!(settings.backend, BackendSettings::Standalone), startup::NOT_STANDALONE);
    let checked = check_file(&settings, args).with_context(|| args.file.display().to_string())?;
    if checked.report.bad > 0 {
        return Ok(checked.report);
    }
    let running = if args.dry_run {
        super::open_migrated(settings)?
    } else {
        Some(startup::start(settings)?)
    };
    let progress =
        progress_bar(Some(checked.count()), "Importing {wide_bar} {pos}/{len}, {eta} left")?;
    let options = store::Options { is_dry_run: args.dry_run, invites: args.invite };
    let standalone = running.as_ref().map(Running::standalone).transpose()?;
    let app = running.as_ref().map(|running| &*running.app).zip(standalone.as_deref());
    store::store(app, checked, options, |count| progress.inc(count))
        .context("the import stopped. It adds all accounts or none, so it is safe to run it again")
}

fn check_file(settings: &Settings, args: &Args) -> anyhow::Result<Checked> {
    let (input, progress): (Box<dyn Read>, _) = if args.file == Path::new("-") {
        (Box::new(stdin()), progress_bar(None, "Checking {bytes}")?)
    } else {
        let file = files::open(&args.file, MAX_FILE)?;
        let size = file.metadata()?.len();
        (Box::new(file), progress_bar(Some(size), "Checking {wide_bar} {bytes}/{total_bytes}")?)
    };
    let flags = [
        (Field::Email, &args.email_column),
        (Field::Name, &args.name_column),
        (Field::Hash, &args.hash_column),
        (Field::Verified, &args.verified_column),
        (Field::Disabled, &args.disabled_column),
        (Field::Active, &args.active_column),
        (Field::Id, &args.id_column),
    ];
    let options = check::Options {
        sheet: args.sheet.clone(),
        choices: Choices(
            flags.into_iter().filter_map(|(field, flag)| Some((field, flag.clone()?))).collect(),
        ),
        drops_unreadable_hashes: args.drop_unreadable_hashes,
    };
    let hasher =
        Hasher::plain(password::choose(&settings.hashing, &settings.profile.password, &[]));
    check::check(
        progress.wrap_read(Limited::new(input, MAX_FILE)),
        &options,
        &hasher,
        &settings.timezone,
    )
}

/// Returns a bar that is drawn only on a terminal.
fn progress_bar(length: Option<u64>, template: &str) -> anyhow::Result<ProgressBar> {
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new);
    Ok(bar
        .with_style(ProgressStyle::with_template(template)?)
        .with_finish(ProgressFinish::AndClear))
}

fn print(report: &Report) -> anyhow::Result<()> {
    let taken = report
        .columns
        .iter()
        .map(|(field, headings)| [field.to_string(), headings.iter().join(", ")]);
    let ignored =
        Some(report.ignored_columns.iter().join(", ")).filter(|headings| !headings.is_empty());
    output::table(
        ["Field", "Column"],
        taken.chain(ignored.map(|headings| ["(ignored)".to_owned(), headings])),
    )?;
    if report.bad > 0 {
        return Ok(());
    }
    say!("");
    if !report.ignored_lines.is_empty() {
        say!("Lines taken for a title, a comment or a total: {}", some_of(&report.ignored_lines));
    }
    if report.unread_times > 0 {
        say!(
            "Times that are not written as 2024-12-31 23:59:59: {}. Each counts as \"yes\", and the present time is stored.",
            report.unread_times
        );
    }
    if report.dropped_hashes > 0 {
        say!(
            "Unreadable hashes dropped: {}, on lines {}",
            report.dropped_hashes,
            some_of(&report.dropped_hash_lines)
        );
    }
    for SkippedRow { line, email, reason } in report.skipped_rows.iter().take(LISTED) {
        say!("Skipped line {line}: {} {reason}.", single_line(email.as_str()));
    }
    if report.skipped > LISTED as u64 {
        say!("More rows were skipped. --json lists up to 10,000.");
    }
    let Report { imported, without_password, disabled, skipped, invited, .. } = report;
    let verb = if report.dry_run { "Would import" } else { "Imported" };
    say!(
        "{verb}: {imported} ({without_password} without a password, {disabled} disabled). Skipped: {skipped}."
    );
    match (invited, report.dry_run) {
        (0, _) => {}
        (_, true) => say!("Would invite: {invited}."),
        (_, false) => {
            say!("Invitations queued: {invited}. A running Rekey mails them at REKEY_BULK_RATE.")
        }
    }
    Ok(())
}

fn some_of(lines: &[u64]) -> String {
    let more = if lines.len() > LISTED { " and more" } else { "" };
    format!("{}{more}", lines.iter().take(LISTED).join(", "))
}
