//! Signing in and out.

use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};

use crate::accounts::standalone::Standalone;
use crate::config::encode;
use crate::signin::{self, SignInOutcome};
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::LoginForm;
use crate::web::input::Input;
use crate::web::middleware::observe::CONTENT_SECURITY_POLICY;
use crate::web::{hard_redirect, json, pages, session};
use actix_web::http::header::{self, HeaderValue};

pub async fn home(caller: Caller, request: HttpRequest) -> HandlerResult {
    match session::visitor(&caller, &request).await? {
        Some(account) => {
            pages::show(&pages::Home { page: caller.page(), email: account.email.as_str() })
        }
        None => Ok(caller.see_other("/login")),
    }
}

/// The sign-in page
#[utoipa::path(get, path = "/login", operation_id = "signInPage", tag = "Pages",
    params(("email" = Option<String>, Query), ("return_to" = Option<String>, Query)),
    responses(
        (status = 200, description = "The form.", body = String, content_type = "text/html"),
        (status = 302, description = "The caller is signed in."),
    ),
)]
pub async fn form(caller: Caller, request: HttpRequest, input: Input) -> HandlerResult {
    let carried = CarriedFields::read(&caller, &input);
    if let Some(account) = session::visitor(&caller, &request).await? {
        // The app may have sent them because their cookie is from before SESSION_DOMAIN was set.
        if caller.settings().cookie_domain().is_some() {
            session::start(&request, &account)?;
        }
        return Ok(HttpResponse::Found()
            .insert_header((header::LOCATION, carried.destination(&caller)))
            .finish());
    }
    let errors = hard_redirect::errors_in_url(&caller, &input);
    let page = pages::SignIn { page: caller.page_with(&errors), carried, remember: false };
    may_lead_to_the_app(&caller, pages::show(&page)?)
}

/// Lets the page's form lead to the allowed origins. Browsers apply `form-action` to redirects too.
fn may_lead_to_the_app(caller: &Caller, mut response: HttpResponse) -> HandlerResult {
    let policy =
        format!("{CONTENT_SECURITY_POLICY} {}", caller.settings().urls.allowed_origins.join(" "));
    let policy = HeaderValue::try_from(policy).map_err(|_| HttpError::Internal)?;
    response.headers_mut().insert(header::CONTENT_SECURITY_POLICY, policy);
    Ok(response)
}

/// Sign in
#[utoipa::path(post, path = "/login", operation_id = "signIn", tag = "Sign-in",
    request_body = LoginForm,
    responses(
        (status = 204, description = "Signed in. The answer sets the session cookie."),
        (status = 302, description = "The caller is signed in already."),
        HttpError,
    ),
)]
pub async fn submit(
    caller: Caller,
    standalone: Data<Standalone>,
    request: HttpRequest,
    input: Input,
) -> HandlerResult {
    let form: LoginForm = input.form();
    let outcome = match form.validated() {
        Ok((email, password)) => {
            match signin::attempt(caller.app(), &standalone, email, password, &caller.actor())
                .await?
            {
                SignInOutcome::SignedIn(account) => Ok(*account),
                SignInOutcome::Invalid(error) => Err(vec![error]),
            }
        }
        Err(errors) => Err(errors),
    };
    let remember = form.remember.is_checked();
    let carried = CarriedFields::read(&caller, &input);
    match outcome {
        Ok(account) => {
            let mut response = if caller.wants_json {
                HttpResponse::NoContent().finish()
            } else {
                HttpResponse::SeeOther()
                    .insert_header((header::LOCATION, carried.destination(&caller)))
                    .finish()
            };
            session::start(&request, &account)?;
            if remember {
                let account = caller
                    .app()
                    .db
                    .run(move |conn| standalone.with_remember_token(conn, account))
                    .await?;
                session::remember(caller.settings(), &mut response, &account)?;
            }
            Ok(response)
        }
        Err(errors) if caller.wants_json => Ok(json::form_errors(&caller, &errors)),
        Err(errors) if caller.front_end.is_some() => {
            Ok(hard_redirect::back_to_form(&caller, &carried.url("/login"), &errors))
        }
        Err(errors) => {
            let page = pages::SignIn { page: caller.page_with(&errors), carried, remember };
            may_lead_to_the_app(&caller, pages::show_errors(&errors, &page)?)
        }
    }
}

/// Sign out
#[utoipa::path(post, path = "/logout", operation_id = "signOut", tag = "Sign-in",
    responses((status = 204, description = "The session and every remember-me cookie have ended."), HttpError),
)]
pub async fn sign_out(
    caller: Caller,
    standalone: Data<Standalone>,
    request: HttpRequest,
    input: Input,
) -> HandlerResult {
    if let Some(account) = session::visitor(&caller, &request).await? {
        caller.app().db.run(move |conn| standalone.renew_remember_token(conn, &account.id)).await?;
    }
    // The next page is always one of Rekey's own, so no form can redirect elsewhere.
    let mut response = match input.typed("token") {
        _ if caller.wants_json => HttpResponse::NoContent().finish(),
        "" if input.is_checked("ask") => {
            caller.see_other(&CarriedFields::read(&caller, &input).url("/forgot-password"))
        }
        "" => caller.see_other("/login"),
        token => caller.see_other(&format!("/reset-password?token={}", encode(token))),
    };
    session::end(caller.settings(), &request, &mut response)?;
    Ok(response)
}
