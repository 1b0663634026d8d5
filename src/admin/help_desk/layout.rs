//! What all help desk responses share: the layout, the headers, and the error page.

use std::sync::Arc;

use actix_web::ResponseError;
use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{HeaderName, HeaderValue, WWW_AUTHENTICATE};
use actix_web::middleware::Next;
use actix_web::web::Data;
use askama::Template;
use base64::prelude::*;
use sha2::{Digest, Sha256};

use super::clock::Clock;
use crate::app::App;
use crate::web::{HandlerResult, HttpError, render, stylesheet, with_headers};

pub struct Layout {
    pub app: Arc<App>,
    pub clock: Clock,
    /// The stylesheet. It is inlined, so that a page is one request under any path that a proxy
    /// gives it.
    pub style: String,
    policy: String,
}

#[derive(Template)]
#[template(path = "help_desk/failed.html")]
struct Failed<'a> {
    layout: &'a Layout,
    message: &'static str,
}

impl Layout {
    pub fn new(app: Arc<App>) -> Self {
        let style = stylesheet(&app.settings.brand) + include_str!("../../../static/desk.css");
        let policy = format!(
            "default-src 'none'; style-src 'sha256-{}'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
            BASE64_STANDARD.encode(Sha256::digest(&style))
        );
        Self { clock: Clock(app.settings.timezone.clone()), app, style, policy }
    }
}

pub async fn finish(
    layout: Data<Layout>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let mut response = next.call(request).await?;
    if let Some(&error) = response.response().error().and_then(|error| error.as_error()) {
        response = response.into_response(explain(&layout, error)?);
    }
    for (name, value) in [
        ("content-security-policy", layout.policy.as_str()),
        ("cache-control", "no-store"),
        ("x-content-type-options", "nosniff"),
        // URLs hold addresses. With `no-referrer`, forms would send `Origin: null`.
        ("referrer-policy", "same-origin"),
    ] {
        response.headers_mut().insert(HeaderName::from_static(name), HeaderValue::from_str(value)?);
    }
    Ok(response)
}

fn explain(layout: &Layout, error: HttpError) -> HandlerResult {
    let message = match error {
        HttpError::Unauthenticated => "Sign in with your own name and the help desk's password.",
        HttpError::ForeignOrigin => "That came from another site, so nothing was done.",
        HttpError::NotLocal => "The help desk opens only through your team's sign-in.",
        HttpError::NotFound | HttpError::MethodNotAllowed(_) => "There is no such page.",
        HttpError::TooSlow | HttpError::TooLarge => "The request could not be read.",
        HttpError::TooManyRequests(_) => "Too many wrong passwords. Try again in a few minutes.",
        HttpError::Unconfirmed => {
            "That may or may not have been done. The account's page shows which."
        }
        _ => "Rekey cannot do that just now. Its log says why.",
    };
    let page = render(error.status_code(), &Failed { layout, message })?;
    let mut response = with_headers(error, page);
    if let HttpError::Unauthenticated = error {
        let challenge =
            HeaderValue::from_static(r#"Basic realm="Rekey help desk", charset="UTF-8""#);
        response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
    }
    Ok(response)
}
