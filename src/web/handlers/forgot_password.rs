//! `GET` and `POST /forgot-password`: asking for a link.

use actix_web::HttpResponse;
use jiff::Timestamp;

use crate::form_error::FormError;
use crate::outbox::LinkRequest;
use crate::reset::request::Requested;
use crate::types::ReturnTo;
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::{ForgotPasswordForm, PageQuery};
use crate::web::input::Form;
use crate::web::respond::{Accepted, respond};
use crate::web::validation::Validated;
use crate::web::{hard_redirect, json, pages};

/// The page that asks for a link
#[utoipa::path(get, path = "/forgot-password", operation_id = "forgotPasswordPage", tag = "Pages",
    params(("email" = Option<String>, Query), ("return_to" = Option<String>, Query)),
    responses(
        (status = 200, description = "The form.", body = String, content_type = "text/html"),
        (status = 302, description = "The caller is signed in."),
    ),
)]
pub async fn form(caller: Caller, Form(query): Form<PageQuery>) -> HandlerResult {
    let errors = hard_redirect::errors_in_url(&caller, &query);
    pages::show(&pages::ForgotPassword {
        page: caller.page_with(&errors),
        carried: CarriedFields::of_page(&caller, &query),
    })
}

/// Redirects from the app's own "forgot password" page to Rekey's.
pub async fn lead_to_form(caller: Caller, Form(query): Form<PageQuery>) -> HttpResponse {
    caller.see_other(&CarriedFields::of_page(&caller, &query).url("/forgot-password"))
}

/// Mail a reset link
#[utoipa::path(post, path = "/forgot-password", operation_id = "forgotPassword", tag = "Reset",
    request_body = ForgotPasswordForm,
    responses(
        (status = 200, description = "The mail is queued. In private mode, every valid address gets this answer.",
            body = json::Status, example = json!({"status": "We have emailed your password reset link!"})),
        (status = 302, description = "The caller is signed in."),
        HttpError,
    ),
)]
pub async fn submit(caller: Caller, Form(form): Form<ForgotPasswordForm>) -> HandlerResult {
    let carried = CarriedFields::new(&caller, form.email.as_str(), &form.return_to);
    let is_resend = form.resend.is_checked();
    let outcome = ask(&caller, &form, carried.return_to.clone()).await?.map(|()| {
        let (now, again) = (Timestamp::now().as_second(), if is_resend { "&resend=1" } else { "" });
        let location = caller.path(&format!("{}&at={now}{again}", carried.url("/_rekey/sent")));
        Accepted { status: Some("status-link-sent"), location }
    });
    respond(&caller, outcome, &carried.url("/forgot-password"), async |errors| {
        let page = caller.page_with(errors);
        if is_resend && errors == [FormError::Throttled] {
            return pages::show(&pages::Sent {
                page,
                carried,
                seconds_until_resend: 0,
                is_resent: false,
            });
        }
        pages::show(&pages::ForgotPassword { page, carried })
    })
    .await
}

async fn ask(
    caller: &Caller,
    form: &ForgotPasswordForm,
    return_to: Option<ReturnTo>,
) -> Result<Validated<()>, HttpError> {
    let request = match form.validated() {
        Ok(email) => LinkRequest { email, client: caller.client.clone(), return_to },
        Err(errors) => return Ok(Err(errors)),
    };
    Ok(match caller.state.intake.run(request).await? {
        Requested::Queued => Ok(()),
        Requested::Throttled => Err(vec![FormError::Throttled]),
        Requested::UnknownAccount => Err(vec![FormError::UnknownAccount]),
    })
}

/// Shows the "check your mail" page. It uses only its URL, so it needs no cookie and reveals
/// nothing about any account.
pub async fn sent(caller: Caller, Form(query): Form<PageQuery>) -> HandlerResult {
    if query.email.address().is_err() {
        return Ok(caller.see_other("/forgot-password"));
    }
    let waited =
        query.at.as_str().parse().map_or(u64::MAX, |at| Timestamp::now().as_second().abs_diff(at));
    let seconds_until_resend = caller.settings().throttle.as_secs().saturating_sub(waited);
    let carried = CarriedFields::of_page(&caller, &query);
    let is_resent = query.resend.is_checked();
    pages::show(&pages::Sent { page: caller.page(), carried, seconds_until_resend, is_resent })
}
