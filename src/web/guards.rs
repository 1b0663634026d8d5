//! Checks that run before an action.

use std::net::IpAddr;

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::middleware::Next;
use actix_web::{HttpRequest, HttpResponse};

use super::caller::{Caller, header};
use super::failure::Failure;
use super::session;
use crate::limits::ClientLimiter;
use crate::reset::allowance::{self, Allowance};
use crate::types::Token;

type Guarded = actix_web::Result<ServiceResponse>;

/// A refusal is a response, not an `Err`, so that it passes through CORS like any other.
async fn unless(refusal: Option<Failure>, request: ServiceRequest, next: Next<BoxBody>) -> Guarded {
    match refusal {
        Some(failure) => Ok(request.error_response(failure)),
        None => next.call(request).await,
    }
}

/// Browsers say where a request comes from, so no form needs a token that could go stale.
pub async fn trusted_origin(
    caller: Caller,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> Guarded {
    let origin = header(request.request(), "origin");
    let passes =
        caller.settings().urls.allows(origin.as_bytes()) || is_same_origin(request.request());
    unless((!passes).then_some(Failure::ForeignOrigin), request, next).await
}

/// Also for what is no browser, and so names no origin.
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

pub async fn rate_limit(caller: Caller, request: ServiceRequest, next: Next<BoxBody>) -> Guarded {
    unless(count_against_client(&caller).await.err(), request, next).await
}

/// Whose limit let a request with a token in.
pub enum Admitted {
    AsClient,
    ByLink,
}

/// `rate_limit` for a request with a token, which is known only once the body is read.
pub async fn admit(caller: &Caller, token: Option<Token>) -> Result<Admitted, Failure> {
    match (count_against_client(caller).await, token.filter(Token::is_well_formed)) {
        (Err(refusal @ Failure::TooManyRequests(_)), Some(token)) => {
            match caller.app().db.run(move |conn| allowance::take(conn, &token)).await? {
                Allowance::Granted => Ok(Admitted::ByLink),
                Allowance::UsedUp { wait } => Err(Failure::TooManyRequests(wait)),
                Allowance::NoLiveLink => Err(refusal),
            }
        }
        (counted, _) => counted.map(|()| Admitted::AsClient),
    }
}

impl Admitted {
    /// For a reset that succeeded: it should not keep the next person from asking.
    pub async fn give_back(self, caller: &Caller) {
        if let (Self::AsClient, Some(_), Some(ip)) = (self, &caller.state.limiter, caller.client.ip)
            && let Err(error) =
                caller.app().db.run(move |conn| ClientLimiter::uncount(conn, ip)).await
        {
            tracing::warn!(%error, "the reset still counts against its client");
        }
    }
}

async fn count_against_client(caller: &Caller) -> Result<(), Failure> {
    let Some((limiter, ip)) = caller.state.limiter.as_ref().zip(caller.client.ip) else {
        return Ok(());
    };
    limiter.count(ip).await?.map_or(Ok(()), |wait| Err(Failure::TooManyRequests(wait)))
}

pub async fn guests_only(caller: Caller, request: ServiceRequest, next: Next<BoxBody>) -> Guarded {
    match session::visitor(&caller, request.request()).await {
        Ok(Some(_)) => {
            let home = HttpResponse::Found()
                .insert_header(("location", caller.settings().urls.path("/")))
                .finish();
            Ok(request.into_response(home))
        }
        guest => unless(guest.err(), request, next).await,
    }
}

/// Neither through a proxy, nor from a script, nor under a name that DNS rebinding could supply.
pub async fn this_machine_only(request: ServiceRequest, next: Next<BoxBody>) -> Guarded {
    let relayed = request.headers().keys().any(|name| {
        name.as_str().starts_with("x-forwarded-")
            || ["forwarded", "via", "x-real-ip", "cf-connecting-ip", "origin"]
                .contains(&name.as_str())
    });
    let is_local = !relayed && names_loopback(request.request());
    unless((!is_local).then_some(Failure::NotLocal), request, next).await
}

fn names_loopback(request: &HttpRequest) -> bool {
    let Ok(authority) = header(request, "host").parse::<actix_web::http::uri::Authority>() else {
        return false;
    };
    let host = authority.host().trim_matches(['[', ']']);
    host.eq_ignore_ascii_case("localhost") || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}
