//! The page for one address: a summary first, and then the timeline.

use std::sync::Arc;

use actix_web::http::StatusCode;
use askama::Template;
use itertools::Itertools;
use serde::Deserialize;

use super::auth::Staff;
use super::clock::Clock;
use super::layout::Layout;
use super::summary::{self, Summary};
use crate::accounts::Account;
use crate::app::App;
use crate::audit::{self, TimelineEntry};
use crate::db::prelude::*;
use crate::outbox::review::{self, Filter, ListedJob};
use crate::reset::tokens;
use crate::types::Address;
use crate::util::text::split_mailbox;
use crate::web::validation::Text;
use crate::web::{HandlerResult, domain_typos, render};

const MAX_ENTRIES: usize = 200;

/// The fields of the search box and of the buttons.
#[derive(Default, Deserialize)]
pub struct DeskForm {
    pub email: Text,
    /// Picks one of the accounts that share the address.
    pub account: Text,
    pub mail: Text,
    /// The time of the newest audit entry that the page showed.
    pub at: Text,
}

impl DeskForm {
    /// Reads the address, also from `Name <address>` as mail programs copy it.
    pub fn address(&self) -> Option<Address> {
        Address::typed(split_mailbox(self.email.as_str()).1).ok()
    }
}

#[derive(Template)]
#[template(path = "help_desk/account.html")]
struct Page<'a> {
    layout: &'a Layout,
    staff: &'a Staff,
    typed: &'a str,
    is_address: bool,
    /// The address with its domain corrected, if that looks mistyped.
    suggestion: Option<Address>,
    /// Why a button did nothing.
    nothing_done: Option<&'static str>,
    /// One for each account that has the address.
    sections: Vec<AccountSection>,
}

struct AccountSection {
    account: Account,
    summary: Summary,
    live_links: usize,
    /// The mails that have not been delivered.
    mails: Vec<ListedJob>,
    audit_log: Vec<TimelineEntry>,
}

pub async fn show(
    layout: &Layout,
    staff: &Staff,
    form: &DeskForm,
    nothing_done: Option<&'static str>,
) -> HandlerResult {
    let is_address = form.address().is_some();
    let (accounts, clock) = (accounts(&layout.app, form.address()).await?, layout.clock.clone());
    let sections =
        layout.app.admin_query(move |conn, app| read(conn, app, &clock, accounts)).await?;
    let is_fine = is_address && nothing_done.is_none();
    let status = if is_fine { StatusCode::OK } else { StatusCode::UNPROCESSABLE_ENTITY };
    let typed = form.email.as_str();
    let suggestion = domain_typos::suggestion(typed);
    render(status, &Page { layout, staff, typed, is_address, suggestion, nothing_done, sections })
}

pub async fn accounts(app: &Arc<App>, email: Option<Address>) -> DbResult<Vec<Account>> {
    let Some(email) = email else { return Ok(Vec::new()) };
    app.admin_query(move |conn, app| app.accounts()?.find_any(conn, &email)).await
}

/// Returns all of the account's undelivered mail. With a limit, repeats of one mail would hide the others.
pub fn undelivered(conn: &mut PgConnection, account: &Account) -> DbResult<Vec<ListedJob>> {
    review::list(conn, Filter::MailOf(&account.id), u32::MAX)
}

fn read(
    conn: &mut PgConnection,
    app: &App,
    clock: &Clock,
    accounts: Vec<Account>,
) -> DbResult<Vec<AccountSection>> {
    let mut sections = Vec::new();
    for account in accounts {
        // The outbox first, so that a mail which leaves meanwhile is seen in one of the two.
        let mails = undelivered(conn, &account)?;
        let mut latest =
            |except| audit::latest(conn, &app.settings, &account.snapshot(), except, MAX_ENTRIES);
        let mut audit_log = latest(&[])?;
        // What decides the summary may be older than all that the timeline shows.
        if audit_log.len() == MAX_ENTRIES {
            audit_log.extend(latest(summary::HARMLESS)?);
        }
        let newest_link = tokens::newest_if_live(conn, &account)?;
        let summary = summary::of(&account, newest_link, &audit_log, &mails, clock);
        audit_log.truncate(MAX_ENTRIES);
        sections.push(AccountSection {
            summary,
            live_links: tokens::count_live(conn, &account)?,
            account,
            mails: mails
                .into_iter()
                .unique_by(|mail| (mail.kind.clone(), mail.email.clone(), mail.state))
                .collect(),
            audit_log,
        });
    }
    Ok(sections)
}
