//! Authenticates help desk staff.

use std::net::IpAddr;

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::middleware::Next;
use actix_web::web::Data;
use actix_web::{HttpMessage, HttpRequest};
use base64::prelude::*;
use itertools::Itertools;

use super::layout::Layout;
use crate::admin::shared_secret;
use crate::app::App;
use crate::types::{Actor, Password};
use crate::util::text::single_line;
use crate::web::{HttpError, client_ip, is_same_origin, is_trusted};

const MAX_NAME_CHARS: usize = 100;

/// The authenticated member of staff.
#[derive(Clone)]
pub struct Staff {
    pub name: String,
    from: IpAddr,
}

impl Staff {
    pub fn actor(&self) -> Actor {
        Actor::Staff { name: self.name.clone(), from: self.from }
    }
}

pub async fn admit(
    layout: Data<Layout>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    match identify(&layout.app, request.request()).await {
        Ok(staff) => {
            request.extensions_mut().insert(staff);
            next.call(request).await
        }
        Err(failure) => Ok(request.error_response(failure)),
    }
}

async fn identify(app: &App, request: &HttpRequest) -> Result<Staff, HttpError> {
    // A browser adds the password to any site's form, the app's own included.
    if !request.method().is_safe() && !is_same_origin(request) {
        return Err(HttpError::ForeignOrigin);
    }
    let desk = app.settings.desk.as_ref().ok_or(HttpError::Internal)?;
    let from = client_ip(request, &app.settings)?;
    let mut name = None;
    if let Some(header) = &desk.user_header {
        name = Some(named_by_proxy(app, request, header).ok_or(HttpError::NotLocal)?);
    }
    if let Some(password) = &desk.password {
        let (claimed, guess) = basic_credentials(request).ok_or(HttpError::Unauthenticated)?;
        shared_secret::check(app, "desk", from, &guess, std::slice::from_ref(password)).await?;
        name.get_or_insert(claimed);
    }
    let name = String::from_iter(name.ok_or(HttpError::Internal)?.chars().take(MAX_NAME_CHARS));
    Ok(Staff {
        name: if name.is_empty() { "someone".to_owned() } else { single_line(&name) },
        from,
    })
}

fn named_by_proxy(app: &App, request: &HttpRequest, header: &str) -> Option<String> {
    request.peer_addr().filter(|peer| is_trusted(peer.ip(), &app.settings.trusted_proxies))?;
    // Of two, one would be the visitor's own.
    let value = request.headers().get_all(header).exactly_one().ok()?;
    Some(String::from_utf8_lossy(value.as_bytes()).trim().to_owned())
        .filter(|name| !name.is_empty())
}

fn basic_credentials(request: &HttpRequest) -> Option<(String, Password)> {
    let (scheme, encoded) =
        request.headers().get("authorization")?.to_str().ok()?.split_once(' ')?;
    let decoded = BASE64_STANDARD
        .decode(encoded.trim())
        .ok()
        .filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
    let text = String::from_utf8_lossy(&decoded);
    let (name, password) = text.split_once(':')?;
    Some((name.to_owned(), Password::new(password)))
}
