//! `GET /api/user`: tells a front end, a back end or a proxy who is signed in.

use std::sync::Once;

use actix_web::http::header::{HeaderName, HeaderValue};
use actix_web::http::uri::Authority;
use actix_web::{HttpRequest, HttpResponse};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::Serialize;
use utoipa::ToSchema;

use crate::config::Settings;
use crate::types::ReturnTo;
use crate::web::caller::{Caller, header};
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::json::Time;
use crate::web::{json, session};

/// What is percent-encoded in a header's value, besides all that is not ASCII.
const UNSAFE_IN_HEADERS: &AsciiSet = &CONTROLS.add(b' ').add(b'%');

/// By default, nginx answers 500 if a response's headers have more than 4 KiB in all.
const MAX_SIGN_IN_URL_BYTES: usize = 3000;

/// An account as Laravel serialises it.
#[derive(Serialize, ToSchema)]
pub struct Profile {
    id: i64,
    /// The id that an import or the admin API has given it.
    #[schema(required)]
    external_id: Option<String>,
    #[schema(example = "Demo")]
    name: String,
    #[schema(example = "demo@example.com")]
    email: String,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    email_verified_at: Option<Time>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    created_at: Option<Time>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    updated_at: Option<Time>,
}

/// The signed-in account
#[utoipa::path(get, path = "/api/user", operation_id = "user", tag = "Sign-in",
    responses(
        (status = 200, description = "The account of the session cookie.", body = Profile, headers(
            ("X-User-Id" = String, description = "The account's id."),
            ("X-User-Email" = String, description = "Percent-encoded where it is not ASCII."),
            ("X-User-External-Id" = String, description = "Likewise. It is empty if the account has none.")
        )),
        (status = 401, description = "Nobody is signed in.", body = json::Message,
            headers(("X-Sign-In-Url" = String, description = "Where a proxy should send its visitor.")),
            example = json!({"message": "Unauthenticated."})),
        (status = 503, description = "The database is away.", body = json::Message),
    ),
)]
pub async fn show(caller: Caller, request: HttpRequest) -> HandlerResult {
    let Some(account) = session::identify_by_header(&caller, &request).await? else {
        warn_if_cookies_cannot_reach(caller.settings(), &request);
        let mut response = HttpResponse::from_error(HttpError::Unauthenticated);
        let url = HeaderValue::try_from(sign_in_url(caller.settings(), &request))
            .map_err(|_| HttpError::Internal)?;
        response.headers_mut().insert(HeaderName::from_static("x-sign-in-url"), url);
        return Ok(response);
    };
    let own = account.own.unwrap_or_default();
    let user = Profile {
        id: account.id.as_str().parse().map_err(|_| HttpError::Internal)?,
        external_id: own.external_id,
        name: account.name.unwrap_or_default(),
        email: account.email.to_string(),
        email_verified_at: own.verified_at.map(Time),
        created_at: own.created_at.map(Time),
        updated_at: own.updated_at.map(Time),
    };
    let encoded = |text: &str| utf8_percent_encode(text, UNSAFE_IN_HEADERS).to_string();
    Ok(HttpResponse::Ok()
        .insert_header(("x-user-id", user.id))
        .insert_header(("x-user-email", encoded(&user.email)))
        .insert_header((
            "x-user-external-id",
            encoded(user.external_id.as_deref().unwrap_or_default()),
        ))
        .json(user))
}

/// Returns the sign-in page's URL, leading back to the page that a proxy's visitor has asked for, or
/// else to that site's front page. nginx cannot percent-encode that page's URL itself.
fn sign_in_url(settings: &Settings, request: &HttpRequest) -> String {
    let [scheme, host, path] = ["x-forwarded-proto", "x-forwarded-host", "x-forwarded-uri"]
        .map(|name| header(request, name));
    let sign_in = format!("{}/login", settings.urls.base);
    let leading_to = |path: &str| {
        let page = format!("{scheme}://{host}{path}");
        let return_to = ReturnTo::checked(&page, &settings.urls.allowed_origins)?;
        let url = CarriedFields { email: "", return_to: Some(return_to) }.url(&sign_in);
        (url.len() <= MAX_SIGN_IN_URL_BYTES).then_some(url)
    };
    leading_to(path).or_else(|| leading_to("/")).unwrap_or(sign_in)
}

/// Logs once that a proxy is asking for a host which never gets the cookie. Its visitors would be sent
/// to sign in again and again.
fn warn_if_cookies_cannot_reach(settings: &Settings, request: &HttpRequest) {
    static WARNED: Once = Once::new();
    let Ok(authority) = header(request, "x-forwarded-host").parse::<Authority>() else { return };
    let host = authority.host().to_ascii_lowercase();
    if !settings.cookies_reach(&host) {
        WARNED.call_once(|| {
            tracing::warn!(
                host,
                "The session cookie cannot reach this host, so nobody can sign in there. If it is your app's, set \
                 SESSION_DOMAIN to a domain that it shares with APP_URL. That must not be a public suffix"
            );
        });
    }
}
