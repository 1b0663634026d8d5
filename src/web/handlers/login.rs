//! Signing in and out.

use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};

use crate::accounts::standalone::Standalone;
use crate::config::encode;
use crate::signin;
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::{LoginForm, PageQuery, SignOutForm};
use crate::web::input::Form;
use crate::web::middleware::observe::CONTENT_SECURITY_POLICY;
use crate::web::notice::Notice;
use crate::web::respond::{Accepted, accept, respond};
use crate::web::{hard_redirect, pages, session};
use actix_web::http::header::{self, HeaderValue};
use askama::Template;

pub async fn home(
    caller: Caller,
    request: HttpRequest,
    Form(query): Form<PageQuery>,
) -> HandlerResult {
    match session::visitor(&caller, &request).await? {
        Some(account) => pages::show(&pages::Home {
            page: caller.page().with_notice(Notice::in_url(&caller, &query)),
            carried: CarriedFields::new(&caller, account.email.as_str(), &query.return_to),
        }),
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
pub async fn form(
    caller: Caller,
    request: HttpRequest,
    Form(query): Form<PageQuery>,
) -> HandlerResult {
    let carried = CarriedFields::of_page(&caller, &query);
    if let Some(account) = session::visitor(&caller, &request).await? {
        // The app may have sent them because their cookie is from before SESSION_DOMAIN was set.
        if caller.settings().cookie_domain().is_some() {
            session::start(&request, &account)?;
        }
        return Ok(HttpResponse::Found()
            .insert_header((header::LOCATION, carried.destination(&caller)))
            .finish());
    }
    let errors = hard_redirect::errors_in_url(&caller, &query);
    let page = caller.page_with(&errors).with_notice(Notice::in_url(&caller, &query));
    show(&caller, pages::SignIn { page, carried, remember: false })
}

/// Shows the page, and lets its form lead to the allowed origins. Browsers apply `form-action` to
/// redirects too.
fn show(caller: &Caller, page: impl Template) -> HandlerResult {
    let mut response = pages::show(&page)?;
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
    Form(form): Form<LoginForm>,
) -> HandlerResult {
    let signed_in = match form.validated() {
        Ok((email, password)) => {
            signin::attempt(caller.app(), &standalone, email, password, &caller.actor())
                .await?
                .map_err(|error| vec![error])
        }
        Err(errors) => Err(errors),
    };
    let remember = form.remember.is_checked();
    let carried = CarriedFields::new(&caller, form.email.as_str(), &form.return_to);
    let outcome = signed_in
        .clone()
        .map(|_| Accepted { status: None, location: carried.destination(&caller) });
    let mut response = respond(&caller, outcome, &carried.url("/login"), async |errors| {
        show(&caller, pages::SignIn { page: caller.page_with(errors), carried, remember })
    })
    .await?;
    if let Ok(account) = signed_in {
        if remember {
            let (db, account) = (&caller.app().db, account.clone());
            let account = db.run(move |conn| standalone.with_remember_token(conn, account)).await?;
            session::remember(caller.settings(), &mut response, &account)?;
        }
        // Last, because the session would be stored even with an error page.
        session::start(&request, &account)?;
    }
    Ok(response)
}

/// The sign-out page
///
/// An app links here, because a form of its own is refused as foreign if its referrer policy hides its origin.
#[utoipa::path(get, path = "/logout", operation_id = "signOutPage", tag = "Pages",
    params(("return_to" = Option<String>, Query)),
    responses((status = 200, description = "A form with one button.", body = String, content_type = "text/html")),
)]
pub async fn sign_out_form(
    caller: Caller,
    request: HttpRequest,
    Form(query): Form<PageQuery>,
) -> HandlerResult {
    let account = session::identify(&caller, &request).await?;
    let email = account.as_ref().map_or("", |account| account.email.as_str());
    show(
        &caller,
        pages::SignOut {
            page: caller.page(),
            carried: CarriedFields::new(&caller, email, &query.return_to),
        },
    )
}

/// Sign out
#[utoipa::path(post, path = "/logout", operation_id = "signOut", tag = "Sign-in",
    responses((status = 204, description = "The session and every remember-me cookie have ended."), HttpError),
)]
pub async fn sign_out(
    caller: Caller,
    standalone: Data<Standalone>,
    request: HttpRequest,
    Form(form): Form<SignOutForm>,
) -> HandlerResult {
    if let Some(account) = session::visitor(&caller, &request).await? {
        caller.app().db.run(move |conn| standalone.renew_remember_token(conn, &account.id)).await?;
    }
    let carried = CarriedFields::new(&caller, form.email.as_str(), &form.return_to);
    let location = match (form.token.as_str(), &carried.return_to) {
        ("", _) if form.ask.is_checked() => caller.path(&carried.url("/forgot-password")),
        ("", Some(place)) if form.leave.is_checked() => place.in_ascii(),
        ("", _) => caller.path(&carried.url_with("/login", "")),
        (token, _) => caller.path(&format!("/reset-password?token={}", encode(token))),
    };
    let mut response = accept(&caller, Accepted { status: None, location });
    session::end(caller.settings(), &request, &mut response)?;
    Ok(response)
}
