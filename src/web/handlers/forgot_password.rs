//! `GET` and `POST /forgot-password`: asking for a link.

use actix_web::HttpResponse;
use jiff::Timestamp;

use crate::form_error::FormError;
use crate::outbox::LinkRequest;
use crate::reset::request::Requested;
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::ForgotPasswordForm;
use crate::web::input::Input;
use crate::web::{hard_redirect, json, pages};

/// The page that asks for a link
#[utoipa::path(get, path = "/forgot-password", operation_id = "forgotPasswordPage", tag = "Pages",
    params(("email" = Option<String>, Query), ("return_to" = Option<String>, Query)),
    responses(
        (status = 200, description = "The form.", body = String, content_type = "text/html"),
        (status = 302, description = "The caller is signed in."),
    ),
)]
pub async fn form(caller: Caller, input: Input) -> HandlerResult {
    let errors = hard_redirect::errors_in_url(&caller, &input);
    pages::show(&pages::ForgotPassword {
        page: caller.page_with(&errors),
        carried: CarriedFields::read(&caller, &input),
    })
}

/// Redirects from the app's own "forgot password" page to Rekey's.
pub async fn lead_to_form(caller: Caller, input: Input) -> HttpResponse {
    caller.see_other(&CarriedFields::read(&caller, &input).url("/forgot-password"))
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
pub async fn submit(caller: Caller, input: Input) -> HandlerResult {
    let carried = CarriedFields::read(&caller, &input);
    let outcome = match input.form::<ForgotPasswordForm>().validated() {
        Ok(email) => {
            let client = caller.client.clone();
            let return_to = carried.return_to.clone();
            match caller.state.intake.run(LinkRequest { email, client, return_to }).await? {
                Requested::Queued => Ok(()),
                Requested::Throttled => Err(vec![FormError::Throttled]),
                Requested::UnknownAccount => Err(vec![FormError::UnknownAccount]),
            }
        }
        Err(errors) => Err(errors),
    };
    match outcome {
        Ok(()) if caller.wants_json => Ok(json::status(&caller, "status-link-sent")),
        Err(errors) if caller.wants_json => Ok(json::form_errors(&caller, &errors)),
        Ok(()) => {
            let now = Timestamp::now().as_second();
            let again = if input.is_checked("resend") { "&resend=1" } else { "" };
            Ok(caller.see_other(&format!("{}&at={now}{again}", carried.url("/_rekey/sent"))))
        }
        Err(errors) if caller.front_end.is_some() => {
            Ok(hard_redirect::back_to_form(&caller, &carried.url("/forgot-password"), &errors))
        }
        Err(errors) if errors == [FormError::Throttled] && input.is_checked("resend") => {
            let page = caller.page_with(&errors);
            let sent = pages::Sent { page, carried, seconds_until_resend: 0, is_resent: false };
            pages::show_errors(&errors, &sent)
        }
        Err(errors) => pages::show_errors(
            &errors,
            &pages::ForgotPassword { page: caller.page_with(&errors), carried },
        ),
    }
}

/// Shows the "check your mail" page. It uses only its URL, so it needs no cookie and reveals
/// nothing about any account.
pub async fn sent(caller: Caller, input: Input) -> HandlerResult {
    if input.email().is_none() {
        return Ok(caller.see_other("/forgot-password"));
    }
    let waited =
        input.typed("at").parse().map_or(u64::MAX, |at| Timestamp::now().as_second().abs_diff(at));
    let seconds_until_resend = caller.settings().throttle.as_secs().saturating_sub(waited);
    let carried = CarriedFields::read(&caller, &input);
    let is_resent = !input.typed("resend").is_empty();
    pages::show(&pages::Sent { page: caller.page(), carried, seconds_until_resend, is_resent })
}
