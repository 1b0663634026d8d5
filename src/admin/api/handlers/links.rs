//! `/users/{id}/send-link` and `/users/{id}/force-reset`

use std::collections::HashSet;
use std::sync::Arc;

use actix_web::HttpResponse;
use actix_web::web::{Data, Path, ReqData};

use super::{Intent, account, in_transaction};
use crate::accounts::{Account, Ineligible};
use crate::admin::api::error::{ApiError, ApiResult};
use crate::admin::force_reset::run::{Run, Selection, Wording};
use crate::admin::force_reset::through_hook;
use crate::app::{App, Unavailable};
use crate::db::prelude::*;
use crate::diagnostics::session_expectation::{Expectation, SessionExpectation};
use crate::mapping::TableMapping;
use crate::reset::forced::Forced;
use crate::reset::through_hook::Outcome;
use crate::reset::{invitation, queue_link};
use crate::types::Actor;
use crate::types::{AccountId, Password, random_hex};
use crate::web::{HttpError, Message};

/// Mail a reset link, or the invitation again
#[utoipa::path(post, path = "/users/{id}/send-link", operation_id = "sendLink", params(("id" = String, Path)), responses(
    (status = 202, description = "The mail is queued, whatever the throttle says."),
    (status = 409, description = "The account may not reset, or has no address that mail can go to.", body = Message),
))]
pub async fn send_link(
    app: Data<Arc<App>>,
    actor: ReqData<Actor>,
    id: Path<AccountId>,
) -> ApiResult {
    let actor = actor.into_inner();
    let queued = in_transaction(&app, move |conn, app| {
        let id = account(conn, app, &id, Intent::Read)?.id;
        let account = account(conn, app, &id, Intent::Write)?;
        if let Some(Ineligible { reason, because }) = &account.ineligible {
            return Err(ApiError::Conflict(format!(
                "The account may not reset: it is {reason} ({because})."
            ))
            .into());
        }
        if account.email.mailable().is_none() {
            return Err(
                ApiError::Conflict("The account has no valid email address.".to_owned()).into()
            );
        }
        let mail = invitation::or_reset_link(
            &app.settings,
            &account,
            &actor,
            shares_address(conn, app, &account)?,
        );
        Ok(queue_link::queue(conn, &app.settings, vec![mail])?)
    });
    queued.await?;
    Ok(HttpResponse::Accepted().finish())
}

/// Make the password unusable, sign the account out, and mail a link
#[utoipa::path(post, path = "/users/{id}/force-reset", operation_id = "forceReset", params(("id" = String, Path)), responses(
    (status = 202, description = "Done. The mail is queued, if the account may reset."),
    (status = 409, description = "Rekey cannot change this account's password.", body = Message),
))]
pub async fn force_reset(
    app: Data<Arc<App>>,
    actor: ReqData<Actor>,
    id: Path<AccountId>,
) -> ApiResult {
    let actor = actor.into_inner();
    let mapping =
        app.admin_query(|conn, app| app.mapping.refresh_to_write(conn, &app.settings)).await?;
    let read = in_transaction(&app, move |conn, app| {
        let account = account(conn, app, &id, Intent::Read)?;
        let sessions =
            SessionExpectation::after_rehearsal(conn, &app.settings, &*app.mapping.current()?)?;
        let signs_out = sessions.expectation == Expectation::Expected;
        Ok((
            Forced { actor, shares_address: shares_address(conn, app, &account)?, signs_out },
            account.id,
        ))
    });
    let (forced, id) = read.await?;
    if app.hook.is_some() {
        force_through_hook(&app, id, forced).await?;
    } else {
        force_in_table(&app, &mapping, id, forced).await?;
    }
    Ok(HttpResponse::Accepted().finish())
}

async fn force_in_table(
    app: &Arc<App>,
    mapping: &TableMapping,
    id: AccountId,
    forced: Forced,
) -> Result<(), ApiError> {
    let unknown_password = Password::new(random_hex::<32>());
    let unusable = app
        .hashers
        .trusted
        .hash(&mapping.hasher, unknown_password)
        .await
        .map_err(Unavailable::from)?;
    let done = in_transaction(app, move |conn, app| {
        account(conn, app, &id, Intent::Write)?;
        let shared = HashSet::from_iter(forced.shares_address.then(|| id.clone()));
        let wording =
            Wording { actor: &forced.actor, shared: &shared, signs_out: forced.signs_out };
        let run = Run::start(conn, &Selection::of_account(&id), unusable)?;
        run.force(conn, app, &[&id], &wording)?;
        Ok(run.finish(conn)?)
    });
    done.await?;
    Ok(())
}

async fn force_through_hook(app: &Arc<App>, id: AccountId, forced: Forced) -> Result<(), ApiError> {
    let app = Arc::clone(app);
    let call = tokio::task::spawn_blocking(move || {
        match app.hook.as_ref().map(|hook| (hook, hook.reserve())) {
            Some((hook, Some(_until_done))) => through_hook::force(&app, hook, &id, forced),
            _ => Ok(Outcome::Busy),
        }
    });
    match call.await.map_err(|_| HttpError::Internal)?? {
        Outcome::Changed(_) => Ok(()),
        Outcome::Refused(message) => Err(ApiError::Conflict(format!(
            "The password hook refused a random password: {message}"
        ))),
        Outcome::NotCalled => Err(ApiError::Conflict(
            "The account has no password, so the hook was not called.".to_owned(),
        )),
        Outcome::Unconfirmed(_) => Err(HttpError::Unconfirmed.into()),
        Outcome::Busy => Err(Unavailable::HookBusy.into()),
    }
}

fn shares_address(conn: &mut PgConnection, app: &App, account: &Account) -> DbResult<bool> {
    Ok(app.mapping.current()?.accounts.find_any(conn, &account.email)?.len() > 1)
}
