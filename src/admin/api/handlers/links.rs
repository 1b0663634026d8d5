//! `/users/{id}/send-link` and `/users/{id}/force-reset`

use actix_web::HttpResponse;
use actix_web::web::{Data, Path, ReqData};

use super::account;
use crate::admin::api::error::{ApiError, ApiResult};
use crate::admin::operations::force_reset::ForcedReset;
use crate::admin::operations::send_link::LinkSent;
use crate::admin::operations::{self, Target};
use crate::app::{App, Unavailable};
use crate::reset::through_hook::Outcome;
use crate::types::{AccountId, Actor};
use crate::web::{HttpError, Message};

/// Mail a reset link, or the invitation again
#[utoipa::path(post, path = "/users/{id}/send-link", operation_id = "sendLink", params(("id" = String, Path)), responses(
    (status = 202, description = "The mail is queued, whatever the throttle says."),
    (status = 409, description = "The account may not reset, or has no address that mail can go to.", body = Message),
))]
pub async fn send_link(app: Data<App>, actor: ReqData<Actor>, id: Path<AccountId>) -> ApiResult {
    let target = Target::by_id(account(&app, id).await?);
    Err(ApiError::Conflict(
        match operations::send_link::send_link(&app, &actor, target, None).await? {
            LinkSent::Queued(_) => return Ok(HttpResponse::Accepted().finish()),
            LinkSent::NoAccount => return Err(ApiError::NOT_FOUND),
            LinkSent::Ineligible(why) => format!("The account may not reset: {why}."),
            LinkSent::InvalidAddress => "The account has no valid email address.".to_owned(),
        },
    ))
}

/// Make the password unusable, sign the account out, and mail a link
#[utoipa::path(post, path = "/users/{id}/force-reset", operation_id = "forceReset", params(("id" = String, Path)), responses(
    (status = 202, description = "Done. The mail is queued, if the account may reset."),
    (status = 409, description = "Rekey cannot change this account's password.", body = Message),
))]
pub async fn force_reset(app: Data<App>, actor: ReqData<Actor>, id: Path<AccountId>) -> ApiResult {
    let target = Target::by_id(account(&app, id).await?);
    let outcome = match operations::force_reset::force_reset(&app, &actor, target).await? {
        ForcedReset::Done => return Ok(HttpResponse::Accepted().finish()),
        ForcedReset::NoAccount => return Err(ApiError::NOT_FOUND),
        ForcedReset::ThroughHook(outcome) => outcome,
    };
    match outcome {
        Outcome::Changed(_) => Ok(HttpResponse::Accepted().finish()),
        Outcome::Refused(message) => Err(ApiError::Conflict(format!(
            "The password hook refused a random password: {message}"
        ))),
        Outcome::NotCalled => Err(ApiError::Conflict(
            "The account has no password, so the hook was not called.".to_owned(),
        )),
        Outcome::Unconfirmed(_) => Err(HttpError::Unconfirmed.into()),
        Outcome::NotSent(_) => Err(Unavailable::HookUnreachable.into()),
        Outcome::Busy => Err(Unavailable::EarlierHookCall.into()),
    }
}
