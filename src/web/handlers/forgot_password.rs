//! `GET` and `POST /forgot-password`: asking for a link.

use actix_web::HttpResponse;
use jiff::Timestamp;

use crate::form_error::FormError;
use crate::outbox::LinkRequest;
use crate::reset::limits;
use crate::reset::request::Requested;
use crate::types::{Address, ReturnTo};
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::{ForgotPasswordForm, PageQuery};
use crate::web::input::Form;
use crate::web::notice::Notice;
use crate::web::respond::{Accepted, respond};
use crate::web::validation::{Text, Validated};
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
    show(&caller, CarriedFields::of_page(&caller, &query), &errors, &query.at).await
}

/// Shows the form. If the throttle has refused it because a mail has gone, it shows the "check your mail" page.
async fn show(
    caller: &Caller,
    carried: CarriedFields<'_>,
    errors: &[FormError],
    at: &Text,
) -> HandlerResult {
    let page = caller.page_with(errors);
    let Some(email) =
        Address::typed(carried.email).ok().filter(|_| errors == [FormError::Throttled])
    else {
        return pages::show(&pages::ForgotPassword { page, carried, wait: None });
    };
    if caller.settings().private {
        return pages::show(&pages::Sent::new(page.with_notice(Notice::NoMail), carried, at));
    }
    let throttle =
        caller.app().query(move |conn, app| limits::throttle_of(conn, app, &email)).await?;
    if !throttle.has_mailed {
        return pages::show(&pages::ForgotPassword { page, carried, wait: Some(throttle.wait) });
    }
    let mut sent = pages::Sent::new(page.with_notice(Notice::MailedAlready), carried, at);
    sent.until_resend = throttle.wait;
    pages::show(&sent)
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
        show(&caller, carried, errors, &form.at).await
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
    // In private mode the throttle drops a mail silently, so the page's own countdown has to refuse it.
    if caller.settings().private
        && !caller.wants_json
        && !pages::Sent::time_left(caller.settings(), &form.at).is_zero()
    {
        return Ok(Err(vec![FormError::Throttled]));
    }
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
    let mut sent =
        pages::Sent::new(caller.page(), CarriedFields::of_page(&caller, &query), &query.at);
    sent.is_resent = query.resend.is_checked();
    pages::show(&sent)
}
