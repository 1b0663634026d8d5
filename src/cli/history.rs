//! `rekey history`

use std::sync::Arc;

use serde::Serialize;

use super::output::{self, Exit, say};
use super::{outbox, startup};
use crate::accounts::Ineligible;
use crate::audit::{self, Entry};
use crate::config::Settings;
use crate::outbox::pause::{self, Pause};
use crate::outbox::review::{self, Filter};
use crate::types::{AccountId, Address};
use crate::util::text::single_line;

#[derive(clap::Args)]
pub struct Args {
    /// The account's address
    email: Address,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    let Some(running) = startup::open_read_only(settings)? else {
        return Ok(output::no_account(&args.email));
    };
    let app = &running.app;
    let accounts = app.db.with(|conn| app.accounts()?.find_any(conn, &args.email))?;
    let mut histories = Vec::new();
    for account in accounts {
        histories.push(AccountHistory {
            history: app.db.with(|conn| audit::history(conn, &app.settings, &account.id))?,
            outbox: app.db.with(|conn| review::list(conn, Filter::Of(&account.id), 100))?,
            id: account.id,
            email: account.email,
            ineligible: account.ineligible,
        });
    }
    let Some((first, others)) = histories.split_first() else {
        return Ok(output::no_account(&args.email));
    };
    let mail_paused = app.db.with(pause::on_record)?;
    if args.json {
        output::json(&Report { first, others, mail_paused })?;
        return Ok(Exit::Done);
    }
    if let Some(pause) = &mail_paused {
        say!("{}\n", outbox::describe_pause(&app.settings, pause));
    }
    for account in &histories {
        if !others.is_empty() {
            say!("\nAccount {}", single_line(account.id.as_str()));
        }
        print(&app.settings, account)?;
    }
    Ok(Exit::Done)
}

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    first: &'a AccountHistory,
    /// Further accounts with the same address.
    others: &'a [AccountHistory],
    mail_paused: Option<Pause>,
}

#[derive(Serialize)]
struct AccountHistory {
    id: AccountId,
    email: Address,
    #[serde(rename = "barred")]
    ineligible: Option<Ineligible>,
    history: Vec<Entry>,
    outbox: Vec<review::ListedJob>,
}

fn print(settings: &Settings, account: &AccountHistory) -> anyhow::Result<()> {
    let AccountHistory { email, ineligible, history, outbox: undelivered, .. } = account;
    if let Some(why) = ineligible {
        say!("This account may not reset, so the form treats it as unknown: {why}.");
    }
    if history.is_empty() {
        say!("Nothing is on record for {email}. Requests over a client's limit are not recorded.");
    } else {
        let rows = history.iter().map(|entry| {
            [
                settings.local_time(entry.at),
                entry.ip.clone().unwrap_or_default(),
                entry.browser(),
                entry.in_words(),
            ]
        });
        output::table(["Time", "Client", "Browser", "What happened"], rows)?;
    }
    if !undelivered.is_empty() {
        say!("\nNot delivered:");
        outbox::table(settings, undelivered)?;
    }
    Ok(())
}
