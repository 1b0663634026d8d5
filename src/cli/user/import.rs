//! `rekey user import`

use std::fs::File;
use std::io::{self, Read, stdin};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::ensure;
use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use itertools::Itertools;

use crate::admin::import::check::{self, Checked, MAX_FILE};
use crate::admin::import::columns::{Choices, Field};
use crate::admin::import::report::{BadRow, Report, SkippedRow, Updates};
use crate::admin::import::store;
use crate::admin::import::times::DateOrder;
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
skipped, unless --update applies to it. A COLUMN is a heading, a path in JSON, a number from 1, or off."
)]
pub struct Args {
    /// A CSV file, workbook, JSON file or JSON lines; - for standard input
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
    /// For accounts that came from an import, take what has changed in the file since: the hash, the address,
    /// the name and the disabled state. A password that was set in Rekey stays
    #[arg(long)]
    update: bool,
    /// Leave out rows whose address is empty, such as those with only a phone number
    #[arg(long)]
    skip_rows_without_address: bool,
    /// How to read a date such as 01/02/2024, where its column does not show that
    #[arg(long, value_enum, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Disable the accounts that have this value in this column. It may be repeated
    #[arg(long, value_name = "COLUMN=VALUE", value_parser = column_and_value)]
    disabled_when: Vec<(String, String)>,
    /// A column that says nothing about who can sign in. It may be repeated
    #[arg(long, value_name = "COLUMN")]
    ignore_column: Vec<String>,
    /// The workbook's sheet or the JSON array, where several hold addresses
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
    /// The column that is set for a disabled account. It may be repeated
    #[arg(long, value_name = "COLUMN")]
    disabled_column: Vec<String>,
    /// The column that is false for a disabled account. It may be repeated
    #[arg(long, value_name = "COLUMN")]
    active_column: Vec<String>,
    /// The column with the id, which is kept as external_id
    #[arg(long, value_name = "COLUMN")]
    id_column: Option<String>,
}

fn column_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (column, value) =
        text.split_once('=').ok_or("write it as COLUMN=VALUE, such as status=suspended")?;
    Ok((column.trim().to_owned(), value.trim().to_owned()))
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    let report = Report {
        dry_run: args.dry_run,
        ..output::error_as_json(import(settings, args), args.json)?
    };
    if args.json {
        output::json(&report)?;
    } else {
        print(&report, args.update)?;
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
    let progress = progress_bar(checked.count(), "Importing {wide_bar} {pos}/{len}, {eta} left")?;
    let options =
        store::Options { is_dry_run: args.dry_run, invites: args.invite, updates: args.update };
    let standalone = running.as_ref().map(Running::standalone).transpose()?;
    let app = running.as_ref().map(|running| &*running.app).zip(standalone.as_deref());
    store::store(app, checked, options, |count| progress.inc(count))
        .context("the import stopped. It adds all accounts or none, so it is safe to run it again")
}

fn check_file(settings: &Settings, args: &Args) -> anyhow::Result<Checked> {
    let file = open(&args.file)?;
    let progress =
        progress_bar(file.metadata()?.len(), "Checking {wide_bar} {bytes}/{total_bytes}")?;
    let flags = [
        (Field::Email, args.email_column.as_slice()),
        (Field::Name, args.name_column.as_slice()),
        (Field::Hash, args.hash_column.as_slice()),
        (Field::Verified, args.verified_column.as_slice()),
        (Field::Disabled, &args.disabled_column),
        (Field::Active, &args.active_column),
        (Field::Id, args.id_column.as_slice()),
    ];
    let fields = flags
        .iter()
        .flat_map(|(field, columns)| columns.iter().map(|column| (*field, column.clone())));
    let options = check::Options {
        sheet: args.sheet.clone(),
        choices: Choices {
            fields: fields.collect(),
            disabled_when: args.disabled_when.clone(),
            ignored: args.ignore_column.clone(),
        },
        date_order: args.date_order,
        drops_unreadable_hashes: args.drop_unreadable_hashes,
        skips_rows_without_address: args.skip_rows_without_address,
    };
    let hasher =
        Hasher::plain(password::choose(&settings.hashing, &settings.profile.password, &[]));
    check::check(progress.wrap_read(file), &options, &hasher, &settings.timezone)
}

/// Opens the file so that it can be read more than once. What comes through a pipe is copied to a temporary file.
fn open(path: &Path) -> io::Result<File> {
    let pipe: Box<dyn Read> =
        match (path != "-").then(|| files::open(path, MAX_FILE)).transpose()? {
            Some(file) if file.metadata()?.is_file() => return Ok(file),
            Some(file) => Box::new(file),
            None => Box::new(stdin()),
        };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut Limited::new(pipe, MAX_FILE), &mut copy).map(|_| copy)
}

/// Returns a bar that is drawn only on a terminal.
fn progress_bar(length: u64, template: &str) -> anyhow::Result<ProgressBar> {
    Ok(ProgressBar::new(length)
        .with_style(ProgressStyle::with_template(template)?)
        .with_finish(ProgressFinish::AndClear))
}

fn print(report: &Report, updates: bool) -> anyhow::Result<()> {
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
            "Times of creation or verification that cannot be read, or lie in the future: {}. The present time is stored for each.",
            report.unread_times
        );
    }
    if report.without_address > 0 {
        say!(
            "Rows skipped without an address: {}, on lines {}",
            report.without_address,
            some_of(&report.without_address_lines)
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
    let accounts = if *imported == 1 { "new account" } else { "new accounts" };
    say!(
        "{verb}: {imported} {accounts} ({without_password} without a password, {disabled} disabled). Skipped: {skipped}."
    );
    if updates {
        let Updates { passwords, addresses, names, disabled, enabled, kept_passwords, unchanged } =
            report.updated;
        let verb = if report.dry_run { "Would change" } else { "Changed" };
        say!(
            "{verb} passwords: {passwords}, addresses: {addresses}, names: {names}, to disabled: {disabled}, to enabled: {enabled}."
        );
        say!(
            "Passwords kept because they were set in Rekey: {kept_passwords}. Accounts unchanged: {unchanged}."
        );
    }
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
