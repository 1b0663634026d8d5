//! The help desk's three buttons. None reports a success: each redirects to the account's page,
//! which shows the real state.

use std::sync::Arc;
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::web::{Data, ReqData};

use super::account_page;
use super::auth::Staff;
use super::layout::Layout;
use crate::accounts::Account;
use crate::app::App;
use crate::audit::{self, Action, Cause};
use crate::config::encode;
use crate::db::prelude::*;
use crate::outbox::pause;
use crate::outbox::review::{self, State};
use crate::reset::{invitation, queue_link, spend_token};
use crate::types::Actor;
use crate::web::{HandlerResult, Input};

/// How often to check whether a mail has left. Together the checks outlast most deliveries, so that
/// the next page can show the result.
const LOOKS: usize = 20;
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// What a button works on.
struct Task {
    accounts: Vec<Account>,
    shares_address: bool,
    actor: Actor,
}

pub async fn send_link(layout: Data<Layout>, staff: ReqData<Staff>, input: Input) -> HandlerResult {
    let nothing_done = "No link was sent: no account with this address may reset.";
    act(&layout, &staff, &input, nothing_done, |conn, app, task| {
        let link = |account: &Account| {
            invitation::or_reset_link(&app.settings, account, &task.actor, task.shares_address)
        };
        let links = task.accounts.iter().filter(|account| account.may_reset()).map(link).collect();
        Ok(!queue_link::queue(conn, &app.settings, links)?.is_empty())
    })
    .await
}

pub async fn retry(layout: Data<Layout>, staff: ReqData<Staff>, input: Input) -> HandlerResult {
    let id: Option<i64> = input.typed("mail").parse().ok();
    let nothing_done = "Nothing was retried: that mail is not among this address's failed ones.";
    act(&layout, &staff, &input, nothing_done, move |conn, app, task| {
        for account in &task.accounts {
            let theirs = account_page::undelivered(conn, account)?
                .into_iter()
                .find(|mail| Some(mail.id) == id);
            if let Some(mail) = theirs
                && !review::retry(conn, &[mail.id], app.settings.token_lifetime)?.is_empty()
            {
                pause::probe_now(conn)?;
                audit::record(conn, &account.id, Action::Retried, &task.actor, Cause::None)?;
                return Ok(true);
            }
        }
        Ok(false)
    })
    .await
}

pub async fn end_links(layout: Data<Layout>, staff: ReqData<Staff>, input: Input) -> HandlerResult {
    let nothing_done =
        "No link was ended: this address has none that works or is waiting to be mailed.";
    act(&layout, &staff, &input, nothing_done, |conn, app, task| {
        let mapping = app.mapping.refresh(conn, &app.settings)?;
        let mut has_ended_any = false;
        for account in &task.accounts {
            if spend_token::end_links(conn, &app.settings, &mapping.accounts, account)? {
                let staff = &task.actor;
                audit::record(conn, &account.id, Action::LinksEnded, staff, Cause::None)?;
                has_ended_any = true;
            }
        }
        Ok(has_ended_any)
    })
    .await
}

/// Runs a button's `work` in a transaction. `work` returns whether there was anything to do.
async fn act(
    layout: &Layout,
    staff: &Staff,
    input: &Input,
    nothing_done: &'static str,
    work: impl FnOnce(&mut PgConnection, &App, &Task) -> DbResult<bool> + Send + 'static,
) -> HandlerResult {
    let Some(email) = input.email() else {
        return account_page::show(layout, staff, input, Some(nothing_done)).await;
    };
    let back = format!("./?email={}", encode(email.as_str()));
    let (only, actor) = (input.typed("account").to_owned(), staff.actor());
    let done = layout.app.admin_query(move |conn, app| {
        let mut accounts = app.mapping.current()?.accounts.find_any(conn, &email)?;
        let shares_address = accounts.len() > 1;
        accounts.retain(|account| only.is_empty() || account.id.as_str() == only);
        conn.transaction(|conn| {
            let ids = Vec::from_iter(accounts.iter().map(|account| &account.id));
            let accounts = app.mapping.current()?.accounts.lock(conn, &ids)?;
            let task = Task { accounts, shares_address, actor };
            Ok(work(conn, app, &task)?.then_some(task.accounts))
        })
    });
    let Some(accounts) = done.await? else {
        return account_page::show(layout, staff, input, Some(nothing_done)).await;
    };
    for account in accounts {
        wait_for_mail(&layout.app, account).await;
    }
    Ok(HttpResponse::SeeOther().insert_header(("location", back)).finish())
}

async fn wait_for_mail(app: &Arc<App>, account: Account) {
    for _ in 0..LOOKS {
        let account = account.clone();
        let mails = app
            .admin_query(move |conn, _| account_page::undelivered(conn, &account))
            .await
            .unwrap_or_default();
        if mails.iter().all(|mail| mail.state == State::Failed) {
            return;
        }
        tokio::time::sleep(BETWEEN_LOOKS).await;
    }
}
