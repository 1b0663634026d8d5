//! `rekey history`

use std::sync::Arc;

use serde_json::json;

use super::output::{self, Exit, say};
use super::{outbox, startup};
use crate::audit::{self, Entry};
use crate::config::Settings;
use crate::outbox::review::{self, Filter};
use crate::types::{Address, Client};

#[derive(clap::Args)]
pub struct Args {
    /// The account's address
    email: Address,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(settings: Arc<Settings>, args: &Args) -> anyhow::Result<Exit> {
    let running = startup::start(settings)?;
    let app = &running.app;
    let Some(account) = app.db.with(|conn| app.accounts.find(conn, &args.email))? else {
        return Ok(output::no_account(&args.email));
    };
    let history = app.db.with(|conn| audit::history(conn, &account.id))?;
    let undelivered = app.db.with(|conn| {
        review::list(conn, &Filter { account: Some(&account.id), only_failed: false }, 100)
    })?;

    if args.json {
        output::json(
            &json!({"id": account.id, "email": account.email, "history": history, "outbox": undelivered}),
        )?;
        return Ok(Exit::Done);
    }
    if history.is_empty() {
        say!(
            "Nothing is on record for {}: no link was asked for under this address.",
            account.email
        );
    } else {
        let rows = history.into_iter().map(|entry| {
            let what = describe(&entry);
            let browser =
                Client { user_agent: entry.user_agent.clone(), ..Client::default() }.browser();
            [
                app.settings.local_time(entry.at),
                entry.ip.unwrap_or_default(),
                browser.or(entry.user_agent).unwrap_or_default(),
                what,
            ]
        });
        output::table(["Time", "Client", "Browser", "What happened"], rows)?;
    }
    if !undelivered.is_empty() {
        say!("\nNot delivered:");
        outbox::table(&app.settings, undelivered)?;
    }
    Ok(Exit::Done)
}

fn describe(entry: &Entry) -> String {
    let what = match entry.action.as_str() {
        "requested" => "Link requested",
        "throttled" => "Throttled: asked again too soon, so no mail was sent",
        "mailed" => "Mailed",
        "mail_failed" => "Mail failed",
        "refused" => "Link refused",
        "reset" => "Password reset",
        "forced" => "Reset forced",
        other => other,
    };
    let detail =
        if entry.detail.is_empty() { String::new() } else { format!(" ({})", entry.detail) };
    let times = if entry.times > 1 {
        format!(", {} times in that hour", entry.times)
    } else {
        String::new()
    };
    format!("{what}{detail}{times}")
}
