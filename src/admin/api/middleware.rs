//! Checks the token of every request, and renders and logs every answer.

use actix_web::HttpMessage;
use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::StatusCode;
use actix_web::http::header::{AUTHORIZATION, CACHE_CONTROL, HeaderValue, WWW_AUTHENTICATE};
use actix_web::middleware::Next;
use actix_web::web::Data;
use tracing::Instrument;

use super::error::ApiError;
use crate::admin::shared_secret;
use crate::app::App;
use crate::types::{Actor, Password};
use crate::web::{HttpError, Observation, client_ip, with_outcome};

pub async fn authenticate(
    app: Data<App>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let ip = client_ip(request.request(), &app.settings)?;
    let checked = match (bearer_token(&request), &app.settings.admin_api) {
        (Some(token), Some(api)) => {
            shared_secret::check(&app, "admin-api", ip, &token, &api.tokens).await
        }
        _ => Err(HttpError::Unauthenticated),
    };
    if let Err(error) = checked {
        return Ok(request.error_response(error));
    }
    request.extensions_mut().insert(Actor::AdminApi { from: ip });
    next.call(request).await
}

fn bearer_token(request: &ServiceRequest) -> Option<Password> {
    let (scheme, token) = request.headers().get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| Password::new(token.trim()))
}

pub async fn finish(
    app: Data<App>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let (observation, ip) = (Observation::begin(), client_ip(request.request(), &app.settings)?);
    let mut response = next.call(request).instrument(observation.span.clone()).await?;
    if let Some(error) = response.response().error() {
        let error = (error.as_error::<ApiError>().cloned())
            .or(error.as_error::<HttpError>().map(|error| ApiError::Http(*error)))
            // Only the extractor of a path's id fails otherwise.
            .unwrap_or(ApiError::NOT_FOUND);
        let rendered = error.render(&app.catalog.english_for_json);
        response = response.into_response(with_outcome(rendered, error.outcome()));
    }
    if response.status() == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));

    observation.end(ip, response)
}
