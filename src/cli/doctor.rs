//! `rekey doctor`. It only reads: it neither migrates nor writes a row.

use std::sync::Arc;

use itertools::Itertools;
use serde::Serialize;

use super::outbox;
use super::output::{self, Exit, say};
use super::startup::Database;
use super::warnings;
use crate::accounts::{Account, SavedCopy};
use crate::config::{BackendSettings, Mode, SessionSettings, Settings, TransportSettings};
use crate::db::{Db, database_name, ensure_writable, grants, migrate};
use crate::diagnostics::ambiguous_columns;
use crate::diagnostics::companions::unhandled_companions;
use crate::diagnostics::inventory::Inventory;
use crate::diagnostics::probe::{self, Probed};
use crate::diagnostics::session_expectation::{Expectation, SessionExpectation};
use crate::hook::{Check, Hook};
use crate::i18n::Catalog;
use crate::laravel::sessions::{self, Scanned, Sessions};
use crate::mail::{Mail, MailData, Mailer};
use crate::mapping::{Backend, TableMapping, binding};
use crate::outbox::pause;
use crate::rehearsal_result;
use crate::types::{Address, Finding, Receipt, random_hex};
use crate::util::text::single_line;

#[derive(clap::Args)]
#[command(after_help = "Changes nothing. Exits with 1 on a fault, and with 0 on warnings alone.")]
pub struct Args {
    /// Also send a test mail to this address
    #[arg(long, value_name = "ADDRESS")]
    send_to: Option<Address>,
    /// Also request the public reset paths at APP_URL, to see that they reach Rekey. Causes no mail
    #[arg(long)]
    probe: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
enum Level {
    Ok,
    Warning,
    Fault,
}

#[derive(Serialize)]
struct Line {
    level: Level,
    finding: String,
    fix: Option<String>,
}

#[derive(Default)]
struct Report(Vec<Line>);

pub fn run(settings: anyhow::Result<Arc<Settings>>, args: &Args) -> anyhow::Result<Exit> {
    let mut report = Report::default();
    match settings.and_then(|settings| Ok((Catalog::load(&settings)?, settings))) {
        Err(error) => {
            report.fault(format!("{error:#}"), "Correct the setting, and run the doctor again.")
        }
        Ok((catalog, settings)) => {
            report.ok(format!(
                "The settings are valid. Links lead to {}.",
                settings.urls.link_template
            ));
            report.add(Level::Fault, warnings::link_to_localhost(&settings));
            report.add(Level::Warning, warnings::about(&settings));
            if let Err(error) = check_database(&settings, &mut report) {
                report.fault(
                    format!("{error:#}"),
                    "Check that PostgreSQL runs, and DATABASE_URL or the DB_ settings.",
                );
            }
            if let Some(sessions) = &settings.sessions {
                check_sessions(sessions, &mut report);
            }
            if let BackendSettings::Hook(hook) = &settings.backend {
                check_hook(&Hook::new(hook), &mut report);
            }
            check_mail(&settings, &catalog, args.send_to.as_ref(), &mut report);
            if args.probe {
                check_public_paths(&settings, &mut report);
            }
        }
    }
    if args.json {
        output::json(&report.0)?;
    } else {
        for Line { level, finding, fix } in &report.0 {
            let fix = fix.as_ref().map(|fix| format!("\nFix: {fix}")).unwrap_or_default();
            say!("{level:8} {}", format!("{finding}{fix}").replace('\n', "\n         "));
        }
    }
    Ok(if report.0.iter().any(|line| line.level == Level::Fault) {
        Exit::Failed
    } else {
        Exit::Done
    })
}

fn check_hook(hook: &Hook, report: &mut Report) {
    match hook.check() {
        Ok(Check::Passed(finding)) => report.ok(finding),
        Ok(Check::ProvesNothing(finding)) => {
            report.warn(finding, "Have the hook answer 401, and run `rekey rehearse`.")
        }
        Err(problem) => report.fault(
            format!("The password hook does not work: {problem}."),
            "Check its URL or command, and compare it with the recipes in docs/password-hook.md.",
        ),
    }
}

fn check_database(settings: &Settings, report: &mut Report) -> anyhow::Result<()> {
    if !Database::exists(settings) {
        report.ok("No database is set, so the first start will create a demo database.");
        return Ok(());
    }
    let database = Database::open(settings)?;
    let db = &database.db;
    report.ok(if db.behind_pooler {
        "The database answers, through a pooler."
    } else {
        "The database answers."
    });

    let name = db.with(database_name)?;
    let schema = &settings.database.schema;
    let accounts = &settings.profile.accounts.table;
    report.ok(match settings.mode {
        Mode::Attached => format!(
            "Rekey is attached to the table {accounts} in the database {name}, and \
            keeps its own in the schema {schema}."
        ),
        Mode::Standalone => {
            format!("Rekey runs standalone, on the table {schema}.users in the database {name}.")
        }
        Mode::Demo => {
            format!("Rekey is in demo mode, on the table {schema}.users in the demo database.")
        }
    });
    if let Err(error) = db.with(ensure_writable) {
        report.fault(
            format!("{error}."),
            "Name the primary, or list all hosts and add \
            target_session_attrs=read-write to the URL.",
        );
    }

    let faults = db.with(grants::missing)?;
    let pending = if faults.is_empty() { db.with(migrate::pending)? } else { 0 };
    if pending > 0 {
        let state = match migrate::count() - pending {
            0 => "Rekey's own tables do not exist yet.".to_owned(),
            applied => {
                format!("Rekey's own tables have {applied} of {} migrations.", migrate::count())
            }
        };
        match db.with(grants::may_migrate)? {
            true => report.ok(format!("{state} The next start brings them up to date.")),
            false => report.fault(
                format!("{state} Rekey's role lacks the right to migrate them."),
                &format!("Run `rekey migrate` as a role that may create the schema {schema}."),
            ),
        }
    } else if faults.is_empty() {
        report.ok("Rekey's own tables are up to date, and its role may use them.");
    }
    if faults.is_empty()
        && let Some(pause) = db.with(pause::on_record)?
    {
        let fix = "Fix the cause. Mail then resumes by itself, or at once after a restart or `rekey outbox retry`.";
        report.fault(outbox::describe_pause(settings, &pause), fix);
    }
    for grant in &faults {
        report.fault("Rekey's role cannot use its own tables.", grant);
    }
    if settings.mode == Mode::Attached || (pending == 0 && faults.is_empty()) {
        check_accounts(settings, db, report)?;
    } else if faults.is_empty() {
        report.add(Level::Warning, db.with(binding::overlooked_app)?);
    }
    Ok(())
}

fn check_accounts(settings: &Settings, db: &Db, report: &mut Report) -> anyhow::Result<()> {
    let (mapping, inspection) = db.with(|conn| TableMapping::inspect(conn, settings))?;
    if let Some(mapping) = mapping.filter(|_| inspection.faults.is_empty()) {
        let table = &mapping.accounts.layout.table;
        let profile = &settings.profile;
        report.ok(format!(
            "The table {table} has the columns and grants that the profile {} needs.",
            profile.name
        ));
        let (scheme, sampled) = (mapping.hasher.scheme, mapping.stored_hashes.sampled());
        let writes = format!("Rekey writes {scheme}. Stored hashes sampled: {sampled}.");
        match &mapping.backend {
            Backend::Standalone(..) => {
                report.ok(writes);
                check_hashes(db, &mapping, report)?;
            }
            Backend::AppTables(_) => {
                report.ok(writes);
                let layout = &mapping.accounts.layout;
                report.add(
                    Level::Warning,
                    db.with(|conn| unhandled_companions(conn, layout, settings))?,
                );
                check_app(settings, db, &mapping, report)?;
            }
            Backend::Hook(_) => {
                report.ok("The password hook sets passwords. Rekey only reads the app's tables.");
                check_app(settings, db, &mapping, report)?;
            }
        }
        check_saved_copies(settings, db, &mapping, report)?;
    }
    for note in &inspection.plan.leaves_alone {
        report.ok(format!("A reset leaves alone {note}."));
    }
    report.add(Level::Fault, inspection.faults);
    report.add(Level::Warning, inspection.warnings);
    Ok(())
}

/// Counts the standalone accounts whose stored hash no password can match.
fn check_hashes(db: &Db, mapping: &TableMapping, report: &mut Report) -> anyhow::Result<()> {
    let is_unusable = |account: &Account| {
        account.usable_hash().is_some_and(|hash| mapping.hasher.verifiable_scheme(hash).is_none())
    };
    let (mut count, mut example) = (0, None);
    for account in mapping.accounts.all(db).filter_ok(is_unusable) {
        count += 1;
        example.get_or_insert(account?.email);
    }
    match example {
        None => report.ok("Rekey can verify every stored hash."),
        Some(email) => report.warn(
            format!(
                "Accounts that cannot sign in, because Rekey cannot verify their stored hash: {count}. The first is {}.",
                single_line(email.as_str())
            ),
            "Have them ask for a reset link, or send one with `rekey send-link`.",
        ),
    }
    Ok(())
}

fn check_saved_copies(
    settings: &Settings,
    db: &Db,
    mapping: &TableMapping,
    report: &mut Report,
) -> anyhow::Result<()> {
    for (id, saved_at) in db.with(SavedCopy::all)? {
        for account in db.with(|conn| mapping.accounts.get_any(conn, &[&id]))? {
            let (email, time) = (
                output::shell_word(single_line(account.email.as_str())),
                settings.local_time(saved_at),
            );
            report.warn(
                format!(
                    "The rehearsal of {time} has not put the password of {email} back. Rekey \
                     still has a saved copy."
                ),
                &format!(
                    "Unless that rehearsal is still running, run `rekey rehearse {email} \
                     --put-back`."
                ),
            );
        }
    }
    Ok(())
}

/// Reports on the app's ambiguous columns and on the last rehearsal. Neither is a fault, because a
/// working deployment must keep serving.
fn check_app(
    settings: &Settings,
    db: &Db,
    mapping: &TableMapping,
    report: &mut Report,
) -> anyhow::Result<()> {
    let inventory = db.with(|conn| Inventory::take(conn, None))?;
    if let Some(accounts) = inventory.find(&mapping.accounts.layout.table) {
        let doubts =
            db.with(|conn| ambiguous_columns::find(conn, &inventory, accounts, &settings.profile))?;
        report.add(Level::Warning, doubts);
    }
    let last = db.with(|conn| rehearsal_result::last(conn, settings, mapping.hasher.scheme))?;
    let mut problem = match last.map(|result| (settings.local_time(result.at), result)) {
        None => "No rehearsal has shown yet that a reset works in the running app.".to_owned(),
        Some((time, result)) if !result.answers.have_passed() => {
            format!("The rehearsal of {time} failed.")
        }
        Some((time, result)) if !result.is_current => {
            format!("The profile or the hash settings have changed since the rehearsal of {time}.")
        }
        Some((time, _)) => {
            report.ok(format!(
                "A reset does work, as the app itself showed on {time}: the new password signs \
                 in, the old one fails, and an earlier session ends."
            ));
            return Ok(());
        }
    };
    // A store outside the database has a check of its own.
    if settings.sessions.is_none() {
        let SessionExpectation { expectation, words } =
            db.with(|conn| SessionExpectation::after_rehearsal(conn, settings, mapping))?;
        match expectation {
            Expectation::Expected => report.ok(format!("The app's sessions {words}.")),
            Expectation::Unknown => problem += &format!(" The app's sessions {words}."),
            Expectation::No => {}
        }
    }
    report.warn(problem, "Run `rekey rehearse EMAIL` on an account of your own.");
    Ok(())
}

fn check_sessions(settings: &SessionSettings, report: &mut Report) {
    let (place, mut signed_in) = (sessions::place(settings), 0);
    let scanned = Sessions::open(settings)
        .and_then(|mut store| store.check_deleting().and_then(|()| store.scan(|_| signed_in += 1)));
    let fix = "Check the REDIS_ settings and CACHE_PREFIX, or REKEY_SESSION_FOLDER and \
        its permissions, and AUTH_GUARD.";
    match scanned {
        Err(error) => report.fault(format!("Rekey cannot end the app's sessions: {error:#}."), fix),
        Ok(scanned) if let Some(doubt) = scanned.doubt() => report.warn(
            format!("{doubt}, so Rekey cannot end them."),
            "If the app can read them, give Rekey the app's keys.",
        ),
        Ok(Scanned { readable, .. }) if signed_in > 0 => report
            .ok(format!("Rekey can read and end the app's sessions: {place} holds {readable}.")),
        Ok(_) => report.warn(
            format!(
                "Rekey has seen no session of a signed-in user in {place}, so it cannot be sure \
                 to end them."
            ),
            &format!("Sign in to the app, and run the doctor again. If this stays: {fix}"),
        ),
    }
}

fn check_mail(
    settings: &Arc<Settings>,
    catalog: &Catalog,
    send_to: Option<&Address>,
    report: &mut Report,
) {
    let mailer = match Mailer::new(settings, catalog) {
        Ok(mailer) => mailer,
        Err(error) => {
            return report.fault(format!("{error:#}"), "Correct that, and run the doctor again.");
        }
    };
    report.add(Level::Warning, warnings::about_texts(settings, catalog, mailer.renderer()));
    match mailer.check() {
        Some(Ok(finding)) => report.ok(finding),
        Some(Err(error))
            if matches!(settings.mail.transport, TransportSettings::Sendmail { .. }) =>
        {
            report.fault(format!("{error}."), "Set MAIL_SENDMAIL_PATH.")
        }
        Some(Err(error)) => report.fault(
            format!("The SMTP handshake failed: {error}"),
            &format!(
                "Check {}. The server must accept MAIL_FROM_ADDRESS as a sender. If its certificate is from a \
                 private CA, set REKEY_MAIL_CA_FILE.",
                settings.mail.server_settings
            ),
        ),
        None if send_to.is_none()
            && matches!(settings.mail.transport, TransportSettings::Mailgun(_)) =>
        {
            report.warn("Mailgun can only be checked by sending a mail.", "Add --send-to ADDRESS.")
        }
        None => {}
    }
    let texts = &catalog.default;
    let id = &random_hex::<16>();
    match send_to.map(|to| mailer.send(&Mail { to, data: &MailData::Test, texts, id })) {
        Some(Ok(Receipt::OnlyWritten)) => report.warn(
            format!("The test mail was only written to {}.", settings.mail_dir().display()),
            "To send it, set MAIL_MAILER=smtp and MAIL_URL.",
        ),
        Some(Ok(reply)) => report.ok(format!("The test mail went out: {reply}")),
        Some(Err(error)) => report.fault(
            format!("The test mail failed: {error}"),
            "Check MAIL_FROM_ADDRESS, and that the server relays for it.",
        ),
        None => {}
    }
}

fn check_public_paths(settings: &Settings, report: &mut Report) {
    let (of_app, unknown) = match settings.backend {
        BackendSettings::Standalone => (Vec::new(), None),
        _ => (probe::app_paths(settings), probe::unknown_paths(settings)),
    };
    let Probed { paths, faults, doubts } = probe::run(settings, &of_app);
    if faults.is_empty() {
        report.ok(format!("Each of {paths} public reset paths reaches Rekey, or is closed."));
    }
    report.add(Level::Fault, faults);
    report.add(Level::Warning, doubts.into_iter().chain(unknown));
}

impl Report {
    fn ok(&mut self, finding: impl Into<String>) {
        self.0.push(Line { level: Level::Ok, finding: finding.into(), fix: None });
    }

    fn fault(&mut self, problem: impl Into<String>, fix: &str) {
        self.add(Level::Fault, [Finding::new(problem, fix)]);
    }

    fn warn(&mut self, problem: impl Into<String>, fix: &str) {
        self.add(Level::Warning, [Finding::new(problem, fix)]);
    }

    fn add(&mut self, level: Level, findings: impl IntoIterator<Item = Finding>) {
        self.0.extend(findings.into_iter().map(|Finding { problem, fix }| Line {
            level,
            finding: problem,
            fix: Some(fix),
        }));
    }
}
