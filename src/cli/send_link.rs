//! `rekey send-link`

use std::sync::Arc;

use super::output::{self, Exit, say};
use super::startup;
use crate::accounts::Account;
use crate::app::App;
use crate::config::Settings;
use crate::delivery::{Outcome, send_link_now};
use crate::outbox::Purpose;
use crate::types::Address;

#[derive(clap::Args)]
pub struct Args {
    /// The account's address. The link goes there, and is never shown
    email: Address,
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    let running = startup::start(settings)?;
    let app = &running.app;
    match app.db.with(|conn| app.accounts.find(conn, &args.email))? {
        Some(account) => mail(app, &account, Purpose::Requested),
        None => Ok(output::no_account(&args.email)),
    }
}

pub fn mail(app: &App, account: &Account, purpose: Purpose) -> anyhow::Result<Exit> {
    match send_link_now(app, account.subject(), purpose)? {
        Outcome::Delivered(reply) => {
            say!("Mailed a link to {}: {reply}", account.email);
            return Ok(Exit::Done);
        }
        Outcome::Postponed(reason) => {
            eprintln!("The mail is queued, and a running Rekey will keep trying: {reason}")
        }
        Outcome::Failed(reason) => eprintln!("The mail failed: {reason}"),
        Outcome::Expired | Outcome::Untried => {
            eprintln!("The mail was not sent. See `rekey outbox list`.")
        }
    }
    Ok(Exit::NotDelivered)
}
