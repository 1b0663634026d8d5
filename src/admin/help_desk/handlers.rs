//! The help desk's three buttons. None reports a success: each redirects to the account's page,
//! which shows the real state.

use std::sync::Arc;
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::web::{Data, ReqData};

use super::account_page::{self, DeskForm};
use super::auth::Staff;
use super::layout::Layout;
use crate::accounts::Account;
use crate::admin::operations::retry_mail::{Jobs, retry_mail};
use crate::admin::operations::send_link::LinkSent;
use crate::admin::operations::{self, Target};
use crate::app::App;
use crate::config::encode;
use crate::db::prelude::*;
use crate::outbox::review::State;
use crate::types::Actor;
use crate::web::{Form, HandlerResult};

/// How often to check whether a mail has left. Together the checks outlast most deliveries, so that
/// the next page can show the result.
const LOOKS: usize = 20;
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

pub async fn send_link(
    layout: Data<Layout>,
    staff: ReqData<Staff>,
    Form(form): Form<DeskForm>,
) -> HandlerResult {
    let nothing_done = "No link was sent: no account with this address may reset.";
    act(&layout, &staff, &form, nothing_done, async |app, actor, account| {
        let (target, seen_at) = (Target::by_address(account), form.at.as_str().parse().ok());
        let sent = operations::send_link::send_link(app, actor, target, seen_at).await?;
        Ok(matches!(sent, LinkSent::Queued(_)))
    })
    .await
}

pub async fn retry(
    layout: Data<Layout>,
    staff: ReqData<Staff>,
    Form(form): Form<DeskForm>,
) -> HandlerResult {
    let id: Option<i64> = form.mail.as_str().parse().ok();
    let nothing_done = "Nothing was retried: that mail is not among this address's failed ones.";
    act(&layout, &staff, &form, nothing_done, async |app, actor, account| {
        let fingerprint = account.fingerprint();
        let mails =
            app.admin_query(move |conn, _| account_page::undelivered(conn, &account)).await?;
        let mut wanted = mails.iter().filter(|mail| Some(mail.id) == id);
        let Some(mail) = wanted.find(|mail| !mail.is_outdated_link(&fingerprint)) else {
            return Ok(false);
        };
        Ok(!retry_mail(app, actor, Jobs::These(vec![mail.id])).await?.is_empty())
    })
    .await
}

pub async fn end_links(
    layout: Data<Layout>,
    staff: ReqData<Staff>,
    Form(form): Form<DeskForm>,
) -> HandlerResult {
    let nothing_done =
        "No link was ended: this address has none that works or is waiting to be mailed.";
    act(&layout, &staff, &form, nothing_done, async |app, actor, account| {
        operations::end_links::end_links(app, actor, Target::by_address(account)).await
    })
    .await
}

/// Runs a button's `operation` for each account that it is meant for. That returns whether there was
/// anything to do.
async fn act(
    layout: &Layout,
    staff: &Staff,
    form: &DeskForm,
    nothing_done: &'static str,
    operation: impl AsyncFn(&Arc<App>, &Actor, Account) -> DbResult<bool>,
) -> HandlerResult {
    let (only, mut has_acted) = (form.account.as_str(), false);
    for account in account_page::accounts(&layout.app, form.address()).await? {
        let is_meant = only.is_empty() || account.id.as_str() == only;
        if is_meant && operation(&layout.app, &staff.actor(), account.clone()).await? {
            has_acted = true;
            wait_for_mail(&layout.app, account).await;
        }
    }
    let Some(email) = form.address().filter(|_| has_acted) else {
        return account_page::show(layout, staff, form, Some(nothing_done)).await;
    };
    let back = format!("./?email={}", encode(email.as_str()));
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
