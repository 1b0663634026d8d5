//! Who is calling, and what they want back.

mod forwarded;
mod front_end;

use std::future::{Ready, ready};
use std::net::IpAddr;
use std::rc::Rc;
use std::sync::{Arc, Once};

use actix_web::dev::Payload;
use actix_web::web::Data;
use actix_web::{FromRequest, HttpMessage, HttpRequest, HttpResponse};

use super::error::HttpError;
use super::negotiate;
use super::state::State;
use crate::app::App;
use crate::config::{Settings, with_parameter};
use crate::i18n::Texts;
use crate::types::{Actor, Client};
use crate::util::text::{is_json, single_line};
pub use forwarded::is_trusted;
pub use front_end::FrontEnd;

const MAX_USER_AGENT_CHARS: usize = 250;

/// The caller's address, language and wanted format, computed once for each request.
#[derive(Clone, derive_more::Deref)]
#[deref(forward)]
pub struct Caller(Rc<Facts>);

#[derive(Clone)]
pub struct Facts {
    pub state: Data<State>,
    pub client: Client,
    pub texts: Texts,
    /// Whether the language differs from the browser's, so that each following URL has to name it.
    pub keeps_language: bool,
    pub wants_json: bool,
    pub front_end: Option<FrontEnd>,
}

impl Caller {
    pub fn of(request: &HttpRequest) -> Result<Self, HttpError> {
        if let Some(known) = request.extensions().get::<Self>() {
            return Ok(known.clone());
        }
        let state = request.app_data::<Data<State>>().ok_or(HttpError::Internal)?.clone();
        let languages = negotiate::languages(header(request, "accept-language"));
        let wanted = state.app.catalog.find(languages.iter().map(String::as_str));
        let texts = wanted.unwrap_or(&state.app.catalog.default).clone();
        let user_agent = request
            .headers()
            .get("user-agent")
            .map(|value| String::from_utf8_lossy(value.as_bytes()));
        let front_end = FrontEnd::of(request);
        // Inertia posts JSON, but cannot use a JSON answer.
        let asks_for_json = front_end != Some(FrontEnd::Inertia)
            && (is_json(header(request, "content-type")) || negotiate::wants_json(request));
        // A proxy asks this path with its visitor's headers, and admits them on any 200. So no header
        // may turn an error into a library's way to redirect, which can be a 200.
        let wants_json =
            asks_for_json || request.path().trim_end_matches('/').ends_with("/api/user");
        let caller = Self(Rc::new(Facts {
            client: Client {
                ip: client_ip(request, &state.app.settings)?,
                user_agent: user_agent.map(|text| {
                    single_line(&text.chars().take(MAX_USER_AGENT_CHARS).collect::<String>())
                }),
                language: wanted.map(|texts| texts.language().to_string()),
            },
            keeps_language: false,
            wants_json,
            front_end: front_end.filter(|_| !wants_json),
            texts,
            state,
        }));
        let named = request.query_string().split('&').find_map(|pair| pair.strip_prefix("lang="));
        let caller = caller.with_language(named);
        request.extensions_mut().insert(caller.clone());
        Ok(caller)
    }

    /// Switches the language for this page and the following ones, whatever the browser asks for.
    pub fn with_language(&self, language: Option<&str>) -> Self {
        match self.app().catalog.find(language) {
            Some(texts) if texts.language() != self.texts.language() => Self(Rc::new(Facts {
                client: Client {
                    language: Some(texts.language().to_string()),
                    ..self.client.clone()
                },
                texts: texts.clone(),
                keeps_language: true,
                ..Facts::clone(self)
            })),
            _ => self.clone(),
        }
    }

    /// Returns the path of one of Rekey's pages, with the prefix and the chosen language.
    pub fn path(&self, path: &str) -> String {
        self.in_language(self.settings().urls.path(path))
    }

    /// Adds the chosen language to a URL, unless it is the browser's own.
    pub fn in_language(&self, url: String) -> String {
        let language = self.keeps_language.then(|| self.texts.language().to_string());
        with_parameter(&url, "lang", &language.unwrap_or_default())
    }

    pub fn actor(&self) -> Actor {
        Actor::Visitor(self.client.clone())
    }

    pub fn app(&self) -> &Arc<App> {
        &self.state.app
    }

    pub fn settings(&self) -> &Settings {
        &self.state.app.settings
    }

    /// Sends the browser on to one of Rekey's pages by GET, so that reload and Back are safe.
    pub fn see_other(&self, path: &str) -> HttpResponse {
        HttpResponse::SeeOther().insert_header(("location", self.path(path))).finish()
    }
}

impl FromRequest for Caller {
    type Error = HttpError;
    type Future = Ready<Result<Self, HttpError>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
    }
}

/// Returns a header's value, or an empty text if it is absent or not ASCII.
pub fn header<'a>(request: &'a HttpRequest, name: &str) -> &'a str {
    request.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// Returns the client's address. It fails for a connection that was reset before Rekey accepted it:
/// no limit could count such a request, and nobody is waiting for its answer.
pub fn client_ip(request: &HttpRequest, settings: &Settings) -> Result<IpAddr, HttpError> {
    static UNTRUSTED: Once = Once::new();
    static MISSING: Once = Once::new();
    static BEHIND_CDN: Once = Once::new();
    let peer = request.peer_addr().ok_or(HttpError::NotLocal)?.ip();
    let hops: Vec<_> = request
        .headers()
        .get_all("x-forwarded-for")
        .map(|value| String::from_utf8_lossy(value.as_bytes()))
        .collect();
    let is_trusted = forwarded::is_trusted(peer, &settings.trusted_proxies);
    // Not for a health check, which the proxy makes in its own name.
    let is_visitor = !request.method().is_safe() || request.headers().contains_key("x-real-ip");
    if hops.is_empty() && is_trusted && is_visitor {
        MISSING.call_once(|| {
            tracing::warn!(
                %peer,
                "X-Forwarded-For is missing from a trusted proxy's request, so all its \
                 visitors share one limit. Have it send that header: no other counts"
            );
        });
    }
    if !hops.is_empty() && !is_trusted {
        UNTRUSTED.call_once(|| {
            tracing::warn!(
                %peer,
                "X-Forwarded-For came from an untrusted peer. If that is your proxy, \
                 all visitors share one limit: add it to REKEY_TRUSTED_PROXIES"
            );
        });
    }
    let client = forwarded::client_ip(peer, &hops.join(","), &settings.trusted_proxies);
    if is_trusted && !BEHIND_CDN.is_completed() && names_another_client(request, client, settings) {
        BEHIND_CDN.call_once(|| {
            tracing::warn!(
                hop = %client,
                "A request came through another proxy before yours. If that is your CDN, all visitors of \
                 one of its servers share one limit: add the CDN's ranges to REKEY_TRUSTED_PROXIES, and have \
                 your proxy append to X-Forwarded-For"
            );
        });
    }
    Ok(client)
}

/// Returns whether a header names a visitor other than `client`. CDNs put the visitor into
/// `X-Forwarded-For`, or into a header of their own such as `CF-Connecting-IP`.
fn names_another_client(request: &HttpRequest, client: IpAddr, settings: &Settings) -> bool {
    let naming = request
        .headers()
        .iter()
        .filter(|(name, _)| name.as_str() == "x-forwarded-for" || name.as_str().ends_with("-ip"));
    let named =
        naming.filter_map(|(_, value)| value.to_str().ok()).flat_map(|list| list.split(','));
    let mut addresses = named.filter_map(|text| text.trim().parse::<IpAddr>().ok());
    addresses.any(|ip| {
        ip.to_canonical() != client && !forwarded::is_trusted(ip, &settings.trusted_proxies)
    })
}
