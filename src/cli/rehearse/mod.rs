//! `rekey rehearse`

mod guide;
mod report;

use std::io::{IsTerminal, stderr, stdin};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};

use super::output::{self, Exit, say, shell_word};
use super::{input, startup};
use crate::accounts::Account;
use crate::app::App;
use crate::config::{Settings, duration, positive_duration};
use crate::mapping::TableMapping;
use crate::setup::rehearsal::{
    self, Commands, Interrupt, LoginChecker, Rehearsal, Restored, Verdict,
};
use crate::types::Address;
use guide::Guide;

const AFTER_HELP: &str = "The current password comes from a prompt or standard input. Without commands, you \
are guided through a browser. A command runs through `sh -c` with REHEARSAL_EMAIL, REHEARSAL_PASSWORD and \
REHEARSAL_SESSION, the path of a private file for cookies or a token. Exit 0 means yes.

Exits with 0 only if the new password signs in, the old one fails, and the earlier session has ended.";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// The address of an account that you own. It will be signed out
    email: Address,
    /// Signs in, and keeps the session in its file
    #[arg(long, value_name = "CMD", requires = "signed_in")]
    sign_in: Option<String>,
    /// Says whether the session in that file is signed in
    #[arg(long, value_name = "CMD", requires = "sign_in")]
    signed_in: Option<String>,
    /// How long the app may take to notice a reset, if it caches
    #[arg(long, value_name = "DURATION", default_value = "0s", value_parser = duration)]
    wait: Duration,
    /// How long a command may run
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = positive_duration)]
    timeout: Duration,
    /// Only put back the password, after a rehearsal that was killed
    #[arg(long, conflicts_with_all = ["sign_in", "json"])]
    put_back: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(settings: anyhow::Result<Arc<Settings>>, args: &Args) -> anyhow::Result<Exit> {
    if args.put_back {
        return put_back(settings?, &args.email);
    }
    let verdict = settings.and_then(|settings| rehearse(settings, args));
    let verdict = output::error_as_json(verdict, args.json)?;
    let printed = if args.json { output::json(&verdict) } else { report::print(&verdict) };
    // A closed pipe must not turn a failure into exit 0.
    if verdict.answers.have_passed() { printed.map(|()| Exit::Done) } else { Ok(Exit::Failed) }
}

fn rehearse(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Verdict> {
    let commands = args.sign_in.as_ref().zip(args.signed_in.as_ref());
    ensure!(
        commands.is_some() || (stdin().is_terminal() && stderr().is_terminal()),
        "there is no terminal on which to guide you. To run unattended, give --sign-in and --signed-in"
    );
    let running = startup::start(settings)?;
    let (app, mapping) = (&running.app, &running.app.mapping.current()?);
    let account = &only_account(app, mapping, &args.email)?;
    if let Some(why) = &account.ineligible {
        bail!("{} may not reset: {why}", account.email);
    }
    let current = input::password_of(&account.email)?;
    announce(&app.settings, mapping, account);
    let interrupt = Interrupt::catch_signals()?;
    let guide = Guide::new(&app.settings, account, &interrupt);
    ensure!(!stdin().is_terminal() || guide.agrees()?, "nothing was changed");
    let checker: Box<dyn LoginChecker> = match commands {
        Some((sign_in, signed_in)) => {
            Box::new(Commands::new(sign_in, signed_in, &account.email, args.timeout, &interrupt)?)
        }
        None => Box::new(guide),
    };
    Rehearsal { app, mapping, account, current, wait: args.wait, interrupt, checker }.run()
}

fn announce(settings: &Settings, mapping: &TableMapping, account: &Account) {
    let env_file = settings
        .env_file
        .as_ref()
        .map(|path| format!(" --env-file {}", shell_word(path.display())));
    let rekey = format!("rekey{}", env_file.unwrap_or_default());
    let email = shell_word(&account.email);
    let after_a_kill = match mapping.backend.writer() {
        None => format!(
            "The password hook sets both passwords, and only this process knows yours. If it is killed on the way, or \
             the app will not take your password back, you need a reset link:\n  {rekey} send-link {email}"
        ),
        Some(_) => format!(
            "If it is killed on the way, get back in with:\n  {rekey} rehearse {email} --put-back\n\
             A reset link works too, from the app or from `rekey send-link`."
        ),
    };
    eprintln!(
        "This resets the password of {} in {} to a random one, checks the result in the app, and puts \
         the password back. The account's sessions, tokens and links end as in any reset. Rekey sends no mail.\n{after_a_kill}",
        account.email, mapping.accounts.layout.table
    );
}

fn put_back(settings: Arc<Settings>, email: &Address) -> anyhow::Result<Exit> {
    let running = startup::start(settings)?;
    let (app, mapping) = (&running.app, &running.app.mapping.current()?);
    let writer = mapping.backend.writer().context(
        "with a password hook, Rekey keeps no copy of the password. Send a link with `rekey send-link`",
    )?;
    let account = only_account(app, mapping, email)?;
    match rehearsal::put_back_after_a_kill(app, writer, &account.id)? {
        Some(Restored::PutBack) => {
            say!(
                "{email} has the password again that it had before the rehearsal. Sign in to check that."
            )
        }
        Some(Restored::Overtaken) => {
            bail!(
                "the password has been reset since that rehearsal, or changed by the app, and stays as it is. \
                If nobody knows it, send a link with `rekey send-link`"
            )
        }
        None => say!("No rehearsal has left anything to put back for {email}."),
    }
    Ok(Exit::Done)
}

fn only_account(app: &App, mapping: &TableMapping, email: &Address) -> anyhow::Result<Account> {
    let accounts = app.db.with(|conn| mapping.accounts.find_any(conn, email))?;
    ensure!(!accounts.is_empty(), "no account has the address {email}");
    Account::only_one(accounts)
        .with_context(|| format!("several accounts have the address {email}. Name another"))
}
