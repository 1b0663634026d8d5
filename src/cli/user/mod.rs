//! `rekey user`

mod import;

use std::io::{BufWriter, stdout};
use std::sync::Arc;

use anyhow::{Context, anyhow, bail, ensure};
use itertools::Itertools;
use jiff::Timestamp;
use serde_json::json;

use super::output::{self, Exit, say};
use super::startup::{self, Running};
use super::{input, send_link};
use crate::accounts::Account;
use crate::accounts::standalone::{NewUser, Standalone};
use crate::admin::erasure::{self, Owners};
use crate::admin::export::{self, Format};
use crate::admin::operations::create::WithoutPassword;
use crate::admin::operations::update::{Changes, Updated};
use crate::admin::operations::{self, Target};
use crate::admin::users;
use crate::app::App;
use crate::config::Settings;
use crate::db::migrate;
use crate::outbox::{self, Job, Sweep};
use crate::password::policy;
use crate::profile::RefuseReason;
use crate::types::{AccountId, Actor, Address, Name, PasswordHash};
use crate::util::runtime::block_on;
use crate::util::text::single_line;
use crate::workers;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add an account. Without a password, mail an invitation to set one
    Add {
        email: Address,
        /// How mail greets them
        #[arg(long)]
        name: Option<String>,
        /// Read the password from standard input
        #[arg(long)]
        password_stdin: bool,
        /// Mark the address as verified
        #[arg(long, alias = "email-verified")]
        verified: bool,
    },
    /// Change an account's address or name, or whether it is disabled or verified
    Update(UpdateArgs),
    /// Add accounts from a file, with their password hashes
    Import(Box<import::Args>),
    /// Print all accounts in a form that `import` reads back
    Export {
        #[arg(long, value_enum, default_value = "csv")]
        format: Format,
        /// Include the password hashes. Keep the result as safe as the database
        #[arg(long)]
        with_hashes: bool,
    },
    /// List all accounts
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Erase what Rekey holds about a person. Standalone, also remove their account
    Remove {
        email: Address,
        /// The account's id in the app, where the address no longer leads to it
        #[arg(long)]
        id: Option<String>,
    },
}

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("change").required(true).multiple(true)))]
pub struct UpdateArgs {
    /// The account's present address
    #[arg(value_name = "EMAIL")]
    account: Address,
    /// The new address. The account's links and sessions end
    #[arg(long, group = "change", value_name = "NEW")]
    email: Option<Address>,
    /// The new name
    #[arg(long, group = "change")]
    name: Option<Name>,
    /// Stop it from signing in and resetting. Its links and sessions end
    #[arg(long, group = "change", conflicts_with = "enable")]
    disable: bool,
    /// Let a disabled account sign in again
    #[arg(long, group = "change")]
    enable: bool,
    /// Mark the address as verified
    #[arg(long, group = "change", conflicts_with = "unverified", alias = "email-verified")]
    verified: bool,
    /// Mark the address as not verified
    #[arg(long, group = "change")]
    unverified: bool,
}

pub fn run(settings: Arc<Settings>, command: Command) -> anyhow::Result<Exit> {
    match command {
        Command::Add { email, name, password_stdin, verified } => {
            let name = Name::try_from(name.unwrap_or_default())
                .map_err(|problem| anyhow!("the name {problem}"))?;
            let new = NewUser {
                verified_at: verified.then(Timestamp::now),
                ..NewUser::new(email, name, None)
            };
            add(&startup::start(settings)?, new, password_stdin)
        }
        Command::Import(args) => import::run(settings, &args),
        Command::Export { format, with_hashes } => {
            let running =
                open_migrated(settings)?.context("this database has no accounts of Rekey's")?;
            running.standalone()?;
            export::write(&running.app, format, with_hashes, &mut BufWriter::new(stdout().lock()))?;
            Ok(Exit::Done)
        }
        Command::Update(args) => update(&startup::start(settings)?, args),
        Command::Remove { email, id } => {
            let running = startup::start(settings)?;
            let Ok(standalone) = running.standalone() else {
                return erase(&running.app, &email, id.map(AccountId::new));
            };
            ensure!(id.is_none(), "--id is for an app's accounts, and Rekey runs standalone");
            remove(&running.app, standalone, &email)
        }
        Command::List { json } => match startup::open_read_only(Arc::clone(&settings))? {
            Some(running) => list(&running.app, json),
            None if json => output::json(&json!([])).map(|()| Exit::Done),
            None => Ok(Exit::Done),
        },
    }
}

/// Connects without changing anything. Returns `None` if Rekey has no tables yet, and fails if they
/// are an earlier release's.
fn open_migrated(settings: Arc<Settings>) -> anyhow::Result<Option<Running>> {
    let Some(running) = startup::dry_run(settings)? else { return Ok(None) };
    ensure!(
        running.app.db.with(migrate::pending)? == 0,
        "Rekey's tables are out of date. Run `rekey migrate` first"
    );
    Ok(Some(running))
}

fn add(running: &Running, mut new: NewUser, password_stdin: bool) -> anyhow::Result<Exit> {
    let (app, standalone) = (&running.app, running.standalone()?);
    let email = new.email.clone();
    new.hash = password_stdin.then(|| hash_from_stdin(app)).transpose()?;
    let created = block_on(operations::create::create(
        app,
        standalone,
        &Actor::Operator,
        new,
        WithoutPassword::Invitation,
    ))??;
    let (_, invitation) =
        created.ok().with_context(|| format!("{email} has an account already"))?;
    say!("Added {email}.");
    invitation.map_or(Ok(Exit::Done), |mail| send_link::deliver(app, &email, mail))
}

fn update(running: &Running, args: UpdateArgs) -> anyhow::Result<Exit> {
    let (app, standalone) = (&running.app, running.standalone()?);
    let UpdateArgs { account: typed, email, name, disable, enable, verified, unverified } = args;
    let Some(target) = find_one(app, &typed)? else { return Ok(output::no_account(&typed)) };
    let changes = Changes {
        email,
        name,
        is_disabled: (disable || enable).then_some(disable),
        is_verified: (verified || unverified).then_some(verified),
        password: None,
    };
    let updated = operations::update::update(app, standalone, &Actor::Operator, target, changes);
    let account = match block_on(updated)?? {
        Updated::Done(account) => account,
        Updated::Taken(taken) => bail!(taken),
        Updated::NoAccount => return Ok(output::no_account(&typed)),
    };
    let state = if account.is_shut_out { "disabled" } else { "enabled" };
    say!("Updated {}. The account is {state}.", single_line(account.email.as_str()));
    Ok(Exit::Done)
}

/// Finds the one standalone account that has this address.
fn find_one(app: &App, email: &Address) -> anyhow::Result<Option<Target>> {
    let accounts = &app.accounts()?;
    let mut found = app.db.with(|conn| users::with_address(conn, accounts, email))?;
    if found.len() > 1 {
        found.retain(|account| account.email == *email);
        ensure!(
            found.len() == 1,
            "several accounts have that address in other spellings; give one exactly"
        );
    }
    Ok(found.pop().map(Target::by_address))
}

fn hash_from_stdin(app: &App) -> anyhow::Result<PasswordHash> {
    let mapping = app.mapping.current()?;
    let password = input::password()?;
    ensure!(
        !users::is_hash(&password),
        "that is a password hash, not a password. To keep a hash, use `rekey user import`"
    );
    if let Some(problem) = policy::errors(&mapping.policy, &password).first() {
        bail!("{}", problem.text(&app.catalog.english_for_json));
    }
    mapping.hasher.make(&password)
}

fn list(app: &App, as_json: bool) -> anyhow::Result<Exit> {
    let mut listed = 0;
    let is_listed = |account: &Account| account.refuse_reason() != Some(RefuseReason::Deleted);
    for account in app.accounts()?.all(&app.db).filter_ok(is_listed) {
        let account = account?;
        let (id, email, name) =
            (account.id.as_str(), account.email.as_str(), account.name.as_deref());
        if as_json {
            let entry = json!({"id": id, "email": email, "name": name, "has_password": account.has_password()});
            say!("{} {entry}", if listed == 0 { '[' } else { ',' });
        } else {
            say!("{id}\t{}\t{}", single_line(email), single_line(name.unwrap_or_default()));
        }
        listed += 1;
    }
    if as_json {
        say!("{}", if listed == 0 { "[]" } else { "]" });
    }
    Ok(Exit::Done)
}

fn remove(app: &Arc<App>, standalone: Arc<Standalone>, email: &Address) -> anyhow::Result<Exit> {
    let Some(target) = find_one(app, email)? else { return Ok(output::no_account(email)) };
    if !block_on(operations::remove::remove(app, standalone, &Actor::Operator, target))?? {
        return Ok(output::no_account(email));
    }
    say!("Removed {email} and its history.");
    Ok(Exit::Done)
}

fn erase(app: &App, email: &Address, id: Option<AccountId>) -> anyhow::Result<Exit> {
    let accounts = &app.accounts()?;
    let Owners { theirs, doubtful } = match id {
        Some(id) => Owners { theirs: vec![id], doubtful: Vec::new() },
        None => app.db.with(|conn| erasure::owners(conn, accounts, email))?,
    };
    let rows = erase_and_sweep(app, email, &theirs)?;
    if !theirs.is_empty() {
        say!("Rows erased about {email}: {rows}. The app's own tables are unchanged.");
    } else if doubtful.is_empty() {
        eprintln!(
            "No account has the address {email}, and Rekey knows of none that had it. \
             If you know the id that it had in the app, give that with --id."
        );
    } else {
        eprintln!("No account has the address {email} now, so no account's history was erased.");
    }
    for id in doubtful.iter().map(|id| output::shell_word(single_line(id.as_str()))) {
        say!(
            "The account {id} once had this address, and is left alone. If it is theirs too, add --id {id}."
        );
    }
    Ok(if theirs.is_empty() { Exit::Unknown } else { Exit::Done })
}

/// Erases the accounts' rows, and runs their pending session sweeps now, so that none outlasts the
/// erasure. Returns how many rows it has erased.
fn erase_and_sweep(app: &App, email: &Address, ids: &[AccountId]) -> anyhow::Result<usize> {
    let store = app.settings.sessions.as_ref();
    let (rows, sweeps, jobs) = app.db.with_transaction(|conn| {
        let mut sweeps = erasure::pending_sweeps(conn, ids)?;
        sweeps.retain(|_| store.is_some());
        let rows = erasure::erase(conn, email, ids)?;
        // Queued again, in case they cannot be run below.
        let jobs = Vec::from_iter(sweeps.iter().cloned().map(Job::Sessions));
        Ok((rows, sweeps, outbox::enqueue(conn, &jobs, Sweep::LIFETIME)?))
    })?;
    if let Some(store) = store.filter(|_| !sweeps.is_empty()) {
        match workers::sweep_now(app, store, sweeps) {
            Ok(_) => drop(app.db.with(|conn| outbox::finish(conn, jobs.iter().copied()))?),
            Err(error) => eprintln!(
                "The app's sessions cannot be ended yet: {error:#}\n\
                 Until they can, one queued job keeps the account's id. That job is deleted when it is done."
            ),
        }
    }
    Ok(rows)
}
