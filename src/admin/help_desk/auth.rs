//! Authenticates help desk staff.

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
use crate::types::{Client, Password};
use crate::util::text::single_line;
use crate::web::{HttpError, client_ip, is_same_origin, is_trusted};

const MAX_NAME_CHARS: usize = 100;

/// The authenticated member of staff.
#[derive(Clone)]
pub struct Staff {
    pub name: String,
    client: Client,
}

impl Staff {
    /// Returns how the audit log names them. With a shared password the name is unverified, so
    /// their IP address is added.
    pub fn signature(&self) -> String {
        let from = self.client.ip.map(|ip| format!(", from {ip}")).unwrap_or_default();
        format!("by {} at the help desk{from}", self.name)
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
    let client = Client { ip: Some(client_ip(request, &app.settings)?), ..Client::default() };
    let mut name = None;
    if let Some(header) = &desk.user_header {
        name = Some(named_by_proxy(app, request, header).ok_or(HttpError::NotLocal)?);
    }
    if let Some(password) = &desk.password {
        let (claimed, guess) = basic_credentials(request).ok_or(HttpError::Unauthenticated)?;
        shared_secret::check(app, "desk", &client, &guess, std::slice::from_ref(password)).await?;
        name.get_or_insert(claimed);
    }
    let name = String::from_iter(name.ok_or(HttpError::Internal)?.chars().take(MAX_NAME_CHARS));
    Ok(Staff {
        name: if name.is_empty() { "someone".to_owned() } else { single_line(&name) },
        client,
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
