//! `rekey send-link`

use std::sync::Arc;

use super::output::{self, Exit, say};
use super::startup;
use crate::accounts::Ineligible;
use crate::app::App;
use crate::config::Settings;
use crate::outbox::LinkMailJob;
use crate::reset::invitation;
use crate::types::{Actor, Address, Receipt};
use crate::workers::{Outcome, send_link_now};

#[derive(clap::Args)]
pub struct Args {
    /// The account's address. The link goes there, and is never shown
    email: Address,
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    let running = startup::start(settings)?;
    let app = &running.app;
    let accounts =
        app.db.with(|conn| app.mapping.current()?.accounts.find_any(conn, &args.email))?;
    let mut exit = if accounts.is_empty() { output::no_account(&args.email) } else { Exit::Done };
    for account in &accounts {
        if let Some(Ineligible { reason, because }) = &account.ineligible {
            eprintln!("{} may not reset: it is {reason} ({because}).", account.email);
            exit = Exit::Unknown;
        } else if mail(
            app,
            invitation::or_reset_link(&app.settings, account, &Actor::Operator, accounts.len() > 1),
        )? != Exit::Done
        {
            exit = Exit::NotDelivered;
        }
    }
    Ok(exit)
}

pub fn mail(app: &App, link: LinkMailJob) -> anyhow::Result<Exit> {
    let email = link.account.email.clone();
    match send_link_now(app, link)? {
        Outcome::Delivered(Receipt::OnlyWritten) => {
            let folder = app.settings.mail_dir();
            say!("No mail was sent to {email}. It was only written to {}.", folder.display());
            return Ok(Exit::Done);
        }
        Outcome::Delivered(reply) => {
            say!("Mailed a link to {email}: {reply}");
            return Ok(Exit::Done);
        }
        Outcome::MayHaveArrived(reason) => {
            eprintln!("The mail may have arrived, and a running Rekey will try again: {reason}")
        }
        Outcome::Postponed(reason) | Outcome::Rejected(_, reason) | Outcome::Blocked(_, reason) => {
            eprintln!("The mail is queued, and a running Rekey will keep trying: {reason}")
        }
        Outcome::Failed(reason) => eprintln!("The mail failed: {reason}"),
        Outcome::Expired | Outcome::Untried => {
            eprintln!("The mail was not sent. See `rekey outbox list`.")
        }
    }
    Ok(Exit::NotDelivered)
}
