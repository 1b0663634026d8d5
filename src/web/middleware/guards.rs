//! Middleware that decides whether a request may reach its handler.

use std::net::IpAddr;

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::middleware::Next;
use actix_web::{HttpRequest, HttpResponse};

use crate::accounts::Account;
use crate::config::encode;
use crate::limits::ClientLimiter;
use crate::reset::limits::{self, Allowance};
use crate::types::Token;
use crate::web::caller::{Caller, header};
use crate::web::carried_fields::CarriedFields;
use crate::web::error::HttpError;
use crate::web::flow::Flow;
use crate::web::forms::PageQuery;
use crate::web::input::Form;
use crate::web::notice::Notice;
use crate::web::respond::{Accepted, accept};
use crate::web::session;

type MiddlewareResult = actix_web::Result<ServiceResponse>;

/// Calls the handler unless there is an error. The error becomes a response and not an `Err`, so
/// that it gets CORS headers like any other.
async fn unless(
    error: Option<HttpError>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    match error {
        Some(error) => Ok(request.error_response(error)),
        None => next.call(request).await,
    }
}

/// Rejects cross-site requests by their `Origin` and `Sec-Fetch-Site` headers. No form therefore
/// needs a CSRF token that could go stale.
pub async fn trusted_origin(
    caller: Caller,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    let origin = header(request.request(), "origin");
    let passes =
        caller.settings().urls.allows(origin.as_bytes()) || is_same_origin(request.request());
    unless((!passes).then_some(HttpError::ForeignOrigin), request, next).await
}

/// Returns whether a request is from Rekey's own origin, or from a client that is not a browser and
/// names none.
pub fn is_same_origin(request: &HttpRequest) -> bool {
    let has = |name| request.headers().contains_key(name);
    let [site, origin, host] =
        ["sec-fetch-site", "origin", "host"].map(|name| header(request, name));
    match (has("sec-fetch-site"), has("origin")) {
        (true, _) => matches!(site, "same-origin" | "none"),
        (false, true) => origin
            .split_once("://")
            .is_some_and(|(_, authority)| authority.eq_ignore_ascii_case(host)),
        (false, false) => true,
    }
}

pub async fn rate_limit(
    caller: Caller,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    unless(count_against_client(&caller).await.err(), request, next).await
}

/// Which rate limit admitted a request that has a token.
pub enum Admitted {
    AsClient,
    ByLink,
}

/// Applies the rate limit to a request with a token. It is not middleware, because the token is
/// known only once the body is read.
pub async fn admit(caller: &Caller, token: Token) -> Result<Admitted, HttpError> {
    match count_against_client(caller).await {
        Err(error @ HttpError::TooManyRequests(_)) if token.is_well_formed() => {
            match caller.app().db.run(move |conn| limits::take_link_allowance(conn, &token)).await?
            {
                Allowance::Granted => Ok(Admitted::ByLink),
                Allowance::UsedUp { wait } => Err(HttpError::TooManyRequests(wait)),
                Allowance::NoLiveLink => Err(error),
            }
        }
        counted => counted.map(|()| Admitted::AsClient),
    }
}

impl Admitted {
    /// Refunds the request after a successful reset, so that it does not count against the next
    /// person at that IP address.
    pub async fn refund(self, caller: &Caller) {
        if let (Self::AsClient, Some(_), ip) = (self, &caller.state.limiter, caller.client.ip)
            && let Err(error) =
                caller.app().db.run(move |conn| ClientLimiter::uncount(conn, ip)).await
        {
            tracing::warn!(%error, "the reset still counts against its client");
        }
    }
}

async fn count_against_client(caller: &Caller) -> Result<(), HttpError> {
    let Some(limiter) = &caller.state.limiter else { return Ok(()) };
    limiter
        .count(caller.client.ip)
        .await?
        .map_or(Ok(()), |wait| Err(HttpError::TooManyRequests(wait)))
}

pub async fn guests_only(
    caller: Caller,
    mut request: ServiceRequest,
    next: Next<BoxBody>,
) -> MiddlewareResult {
    let account = match session::visitor(&caller, request.request()).await {
        Ok(Some(account)) => account,
        guest => return unless(guest.err(), request, next).await,
    };
    if caller.wants_json || request.method().is_safe() {
        let home = ("location", caller.settings().urls.path("/"));
        return Ok(request.into_response(HttpResponse::Found().insert_header(home).finish()));
    }
    let form =
        request.extract::<Form<PageQuery>>().await.map(|Form(form)| form).unwrap_or_default();
    let response = turn_away(&caller, Flow::of(request.request()), &form, &account);
    Ok(request.into_response(response))
}

/// Answers a guest's form from someone who has signed in since it was opened, as in another tab.
fn turn_away(
    caller: &Caller,
    flow: Option<Flow>,
    form: &PageQuery,
    account: &Account,
) -> HttpResponse {
    let carried = CarriedFields::new(caller, "", &form.return_to);
    let is_same_account =
        form.email.address().is_ok_and(|email| email.key() == account.email.key());
    match flow {
        Some(Flow::Reset) => {
            let (token, email) = (encode(form.token.as_str()), form.email.as_str());
            let link = carried.url_with(&format!("/reset-password?token={token}"), email);
            Notice::NotSaved.redirect(caller, &link)
        }
        Some(Flow::SignIn) if is_same_account => {
            accept(caller, Accepted { status: None, location: carried.destination(caller) })
        }
        _ => Notice::AlreadySignedIn.redirect(caller, &carried.url("/")),
    }
}

/// Admits only a browser on this machine: not a proxy, not a cross-origin script, and not a host
/// name that DNS rebinding could supply.
pub async fn this_machine_only(request: ServiceRequest, next: Next<BoxBody>) -> MiddlewareResult {
    let relayed = request.headers().keys().any(|name| {
        name.as_str().starts_with("x-forwarded-")
            || ["forwarded", "via", "x-real-ip", "cf-connecting-ip", "origin"]
                .contains(&name.as_str())
    });
    let is_local = !relayed && names_loopback(request.request());
    unless((!is_local).then_some(HttpError::NotLocal), request, next).await
}

fn names_loopback(request: &HttpRequest) -> bool {
    let Ok(authority) = header(request, "host").parse::<actix_web::http::uri::Authority>() else {
        return false;
    };
    let host = authority.host().trim_matches(['[', ']']);
    host.eq_ignore_ascii_case("localhost") || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}
