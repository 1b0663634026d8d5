//! Middleware for every response: it renders errors, adds security headers, and logs the request.

use actix_cors::CorsError;
use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{CONTENT_TYPE, HeaderName, HeaderValue};
use actix_web::middleware::Next;
use tracing::Instrument;

use crate::web::caller::Caller;
use crate::web::error::HttpError;
use crate::web::error_page::Failure;
use crate::web::hard_redirect;
use crate::web::observation::Observation;
use crate::web::outcome::with_outcome;

/// It ends with `form-action`, so that a page can append further origins.
pub const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    font-src 'self'; base-uri 'none'; frame-ancestors 'none'; form-action 'self'";

/// `rekey doctor --probe` sends this, and knows Rekey's answers by it.
pub const PROBE_HEADER: &str = "x-rekey-probe";

/// The security headers. Each is added unless the handler has set it.
const HEADERS: [(&str, &str); 6] = [
    ("content-security-policy", CONTENT_SECURITY_POLICY),
    ("cache-control", "no-store"),
    ("x-content-type-options", "nosniff"),
    // Keeps a link's token from other sites. With `no-referrer`, forms would send `Origin: null`.
    ("referrer-policy", "strict-origin"),
    ("x-robots-tag", "noindex"),
    // Not left to actix-cors, whose order differs by thread: answers must compare equal.
    ("access-control-expose-headers", "retry-after, x-request-id"),
];

pub async fn finish(
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse> {
    let observation = Observation::begin();
    let response =
        next.call(request).instrument(observation.span.clone()).await?.map_into_boxed_body();
    let caller = Caller::of(response.request())?;
    let mut response = hard_redirect::rewrite_response(&caller, render_failure(&caller, response));

    let is_probe = response.request().headers().contains_key(PROBE_HEADER);
    let headers = response.headers_mut();
    if is_probe {
        headers.insert(HeaderName::from_static(PROBE_HEADER), HeaderValue::from_static("reached"));
    }
    for (name, value) in HEADERS {
        if !headers.contains_key(name) {
            headers.insert(HeaderName::from_static(name), HeaderValue::from_static(value));
        }
    }
    observation.end(caller.client.ip, response)
}

fn render_failure(caller: &Caller, response: ServiceResponse) -> ServiceResponse {
    let Some(error) = response.response().error() else { return response };
    let error = match error.as_error::<HttpError>() {
        Some(error) => *error,
        None if error.as_error::<CorsError>().is_some() => HttpError::ForeignOrigin,
        None => HttpError::Internal,
    };
    let failure = Failure::of(error, caller, response.request());
    let rendered = if caller.front_end.is_some() && !response.request().method().is_safe() {
        failure.redirect(caller)
    } else {
        failure.explain(caller)
    };
    let mut rendered = with_outcome(rendered, error);
    for (name, value) in response.headers().iter().filter(|(name, _)| *name != CONTENT_TYPE) {
        rendered.headers_mut().append(name.clone(), value.clone());
    }
    response.into_response(rendered)
}
