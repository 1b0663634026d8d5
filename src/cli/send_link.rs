//! `rekey send-link`

use std::sync::Arc;

use super::output::{self, Exit, say};
use super::startup;
use crate::admin::operations::Target;
use crate::admin::operations::send_link::{LinkSent, send_link};
use crate::app::App;
use crate::config::Settings;
use crate::outbox::Leased;
use crate::types::{Actor, Address, Receipt};
use crate::util::runtime::block_on;
use crate::workers::{Outcome, deliver_now};

#[derive(clap::Args)]
pub struct Args {
    /// The account's address. The link goes there, and is never shown
    email: Address,
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    let running = startup::start(settings)?;
    let app = &running.app;
    let accounts = app.db.with(|conn| app.accounts()?.find_any(conn, &args.email))?;
    let mut exit = if accounts.is_empty() { output::no_account(&args.email) } else { Exit::Done };
    for account in accounts {
        let email = account.email.clone();
        let target = Target::by_address(account);
        let result = match block_on(send_link(app, &Actor::Operator, target, None))?? {
            LinkSent::Queued(mail) => {
                mail.map_or(Ok(Exit::Done), |mail| deliver(app, &email, *mail))?
            }
            LinkSent::NoAccount => output::no_account(&email),
            LinkSent::Ineligible(why) => {
                eprintln!("{email} may not reset: {why}.");
                Exit::Unknown
            }
            LinkSent::InvalidAddress => {
                eprintln!("The mail failed: the stored address is not a valid email address");
                Exit::NotDelivered
            }
        };
        if result != Exit::Done {
            exit = result;
        }
    }
    Ok(exit)
}

pub fn deliver(app: &App, email: &Address, mail: Leased) -> anyhow::Result<Exit> {
    match deliver_now(app, mail)? {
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
