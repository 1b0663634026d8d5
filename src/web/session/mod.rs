//! The session and remember-me cookies. A guest gets neither.

mod cookies;
mod store;

use std::sync::Arc;

use actix_session::config::{BrowserSession, TtlExtensionPolicy};
use actix_session::{SessionExt, SessionMiddleware};
use actix_web::body::BoxBody;
use actix_web::cookie::{Cookie, SameSite, time};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::SET_COOKIE;
use actix_web::middleware::{Next, from_fn};
use actix_web::{HttpMessage, HttpRequest, HttpResponse, Route};

use super::caller::Caller;
use super::error::HttpError;
use super::sealed;
use crate::accounts::Account;
use crate::app::App;
use crate::config::Settings;
use crate::signin::remember::{self, Remembered};
use crate::signin::sessions::{IDENTITY, Identity};
use crate::types::Token;
use cookies::RememberCookies;
use store::PgStore;

const SESSION: &str = "session";
const REMEMBER: &str = "remember";

/// The account that is signed in, if any.
type Found = Result<Option<Account>, HttpError>;

/// Adds the session middleware to a route.
pub fn attach(route: Route, app: &Arc<App>) -> Route {
    let settings = &app.settings;
    let lifecycle = BrowserSession::default()
        .state_ttl(cookie_duration(settings.session_lifetime))
        .state_ttl_extension_policy(TtlExtensionPolicy::OnEveryRequest);
    let sessions = SessionMiddleware::builder(PgStore(Arc::clone(app)), sealed::key(settings))
        .cookie_name(cookie_name(settings, SESSION))
        .cookie_domain(settings.cookie_domain().map(str::to_owned))
        .cookie_secure(settings.urls.is_https())
        .session_lifecycle(lifecycle);
    route
        .wrap(sessions.build())
        .wrap(from_fn(store_errors_are_outages))
        .wrap(from_fn(cookies::select))
}

/// Turns a failure of the session store into a 503. actix-session would answer 500.
async fn store_errors_are_outages(
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let original = request.request().clone();
    next.call(request).await.or_else(|error| {
        tracing::error!(%error, "cannot reach the sessions");
        Ok(ServiceResponse::from_err(HttpError::Unavailable, original))
    })
}

/// Returns the signed-in account. If only the remember-me cookie names it, a session is opened.
pub async fn visitor(caller: &Caller, request: &HttpRequest) -> Found {
    if let Some(account) = of_session(caller, request).await? {
        return Ok(Some(account));
    }
    let account = of_remember_cookie(caller, request).await?;
    if let Some(account) = &account {
        start(request, account)?;
    }
    Ok(account)
}

/// Like `visitor`, but opens no session. A back end or a proxy would drop its cookie, and so open
/// another with each request.
pub async fn identify(caller: &Caller, request: &HttpRequest) -> Found {
    match of_session(caller, request).await? {
        None => of_remember_cookie(caller, request).await,
        account => Ok(account),
    }
}

/// Like `identify`, for a route without the session middleware. A valid session costs it one read.
pub async fn identify_by_header(caller: &Caller, request: &HttpRequest) -> Found {
    let (settings, headers) = (caller.settings(), request.headers());
    match cookies::first_valid(caller, cookies::decrypted(settings, headers, SESSION)).await? {
        Some((_, account)) => Ok(Some(account)),
        None => first_remembered(caller, cookies::remembered(settings, headers)).await,
    }
}

async fn of_session(caller: &Caller, request: &HttpRequest) -> Found {
    let Ok(Some(identity)) = request.get_session().get::<Identity>(IDENTITY) else {
        return Ok(None);
    };
    Ok(caller.app().query(move |conn, app| identity.account(conn, &*app.accounts()?)).await?)
}

pub async fn of_remember_cookie(caller: &Caller, request: &HttpRequest) -> Found {
    let cookies = request.extensions().get().cloned();
    first_remembered(caller, cookies.map_or(Vec::new(), |RememberCookies(all)| all)).await
}

async fn first_remembered(caller: &Caller, cookies: Vec<Remembered>) -> Found {
    for remembered in cookies {
        let account =
            caller.app().query(move |conn, app| remembered.account(conn, &*app.accounts()?));
        if let Some(account) = account.await? {
            return Ok(Some(account));
        }
    }
    Ok(None)
}

/// Signs the account in, always under a fresh session id.
pub fn start(request: &HttpRequest, account: &Account) -> Result<(), HttpError> {
    let session = request.get_session();
    session.renew();
    session.insert(IDENTITY, Identity::of(account)).map_err(|_| HttpError::Internal)
}

/// Sets the cookie of a session that is already stored, as the middleware would.
pub fn resume(
    settings: &Settings,
    response: &mut HttpResponse,
    key: &Token,
) -> Result<(), HttpError> {
    let value = sealed::encrypt(settings, &cookie_name(settings, SESSION), key.expose().to_owned());
    let header = cookie(settings, SESSION, value).encoded().to_string().try_into();
    response.headers_mut().append(SET_COOKIE, header.map_err(|_| HttpError::Internal)?);
    Ok(())
}

pub fn remember(
    settings: &Settings,
    response: &mut HttpResponse,
    account: &Account,
) -> Result<(), HttpError> {
    let value = sealed::seal(settings, &cookie_name(settings, REMEMBER), &Remembered::of(account));
    let mut cookie = cookie(settings, REMEMBER, value.ok_or(HttpError::Internal)?);
    cookie.set_max_age(cookie_duration(remember::LIFETIME));
    response.add_cookie(&cookie).map_err(|_| HttpError::Internal)
}

pub fn end(
    settings: &Settings,
    request: &HttpRequest,
    response: &mut HttpResponse,
) -> Result<(), HttpError> {
    request.get_session().purge();
    response
        .add_removal_cookie(&cookie(settings, REMEMBER, String::new()))
        .map_err(|_| HttpError::Internal)
}

fn cookie(settings: &Settings, purpose: &str, value: String) -> Cookie<'static> {
    let mut cookie = Cookie::build(cookie_name(settings, purpose), value)
        .path("/")
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(settings.urls.is_https())
        .finish();
    if let Some(domain) = settings.cookie_domain() {
        cookie.set_domain(domain.to_owned());
    }
    cookie
}

/// Returns a cookie's name. Under HTTPS, its prefix tells browsers to let no plain HTTP response set it.
fn cookie_name(settings: &Settings, purpose: &str) -> String {
    match settings.cookie_domain() {
        Some(_) if settings.urls.is_https() => format!("__Secure-rekey_{purpose}"),
        _ => host_cookie_name(settings, purpose),
    }
}

/// Returns the name of a cookie that is not shared. With `__Host-`, no other host can set it either.
fn host_cookie_name(settings: &Settings, purpose: &str) -> String {
    format!("{}rekey_{purpose}", if settings.urls.is_https() { "__Host-" } else { "" })
}

fn cookie_duration(duration: std::time::Duration) -> time::Duration {
    duration.try_into().unwrap_or(time::Duration::MAX)
}
