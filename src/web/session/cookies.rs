//! Reads Rekey's cookies from the `Cookie` header as it was sent.
//!
//! Actix's own parser will not do. It percent-decodes names, although browsers protect only the exact
//! prefix `__Host-`. It also drops all cookies if one is not UTF-8, and finds only the first of a name.

use actix_web::HttpMessage;
use actix_web::body::BoxBody;
use actix_web::cookie::Cookie;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{COOKIE, HeaderMap, HeaderValue, SET_COOKIE};
use actix_web::middleware::Next;
use itertools::Itertools;
use percent_encoding::percent_decode;

use super::{REMEMBER, SESSION, cookie_name, host_cookie_name};
use crate::accounts::Account;
use crate::config::{Settings, encode};
use crate::db::DbResult;
use crate::signin::remember::Remembered;
use crate::types::Token;
use crate::web::caller::Caller;
use crate::web::error::HttpError;
use crate::web::sealed;

/// How many cookies of one name are looked up. Another instance under the same domain may have set one.
const MAX_COOKIES: usize = 5;

/// The request's remember-me cookies.
#[derive(Clone)]
pub struct RememberCookies(pub Vec<Remembered>);

/// Leaves actix-session a header with only the session cookie that counts.
///
/// A cookie from before `SESSION_DOMAIN` was set belongs to Rekey's host alone. It counts too, and is
/// removed once the shared one is set or removed, so that it does not outlive a sign-out.
pub async fn select(
    caller: Caller,
    mut request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let (settings, headers) = (caller.settings(), request.headers());
    let keys = decrypted(settings, headers, SESSION);
    let remembered = remembered(settings, headers);
    let mut of_host = vec![SESSION, REMEMBER];
    of_host.retain(|purpose| {
        settings.cookie_domain().is_some()
            && values(headers, &host_cookie_name(settings, purpose)).next().is_some()
    });

    request.extensions_mut().insert(RememberCookies(remembered));
    request.headers_mut().remove(COOKIE);
    let key = match choose(&caller, keys).await {
        Ok(key) => key,
        Err(error) => return Ok(request.error_response(HttpError::from(error))),
    };
    if let Some(key) = key {
        let name = cookie_name(settings, SESSION);
        let cookie = format!("{name}={}", encode(&sealed::encrypt(settings, &name, key)));
        request.headers_mut().insert(COOKIE, cookie.try_into()?);
    }

    let mut response = next.call(request).await?;
    let headers = response.headers_mut();
    let new = Vec::from_iter(headers.remove(SET_COOKIE));
    for purpose in of_host {
        let shared = format!("{}=", cookie_name(settings, purpose));
        if new.iter().any(|cookie| cookie.as_bytes().starts_with(shared.as_bytes())) {
            let removal = Cookie::build(host_cookie_name(settings, purpose), "");
            let mut removal = removal.path("/").secure(settings.urls.is_https()).finish();
            removal.make_removal();
            headers.append(SET_COOKIE, HeaderValue::try_from(removal.to_string())?);
        }
    }
    // After the removals, because without HTTPS both cookies have one name.
    new.into_iter().for_each(|cookie| headers.append(SET_COOKIE, cookie));
    Ok(response)
}

/// Returns the first session key that signs someone in. A lone key is left for actix-session to look up.
async fn choose(caller: &Caller, mut keys: Vec<String>) -> DbResult<Option<String>> {
    if keys.len() <= 1 {
        return Ok(keys.pop());
    }
    Ok(first_valid(caller, keys).await?.map(|(key, _)| key))
}

/// Returns the first of the session keys that signs someone in, with their account.
pub async fn first_valid(
    caller: &Caller,
    keys: Vec<String>,
) -> DbResult<Option<(String, Account)>> {
    for key in keys {
        if let Some(account) = caller.state.sessions.run(Token::new(&key)).await? {
            return Ok(Some((key, account)));
        }
    }
    Ok(None)
}

pub fn remembered(settings: &Settings, headers: &HeaderMap) -> Vec<Remembered> {
    decrypted(settings, headers, REMEMBER)
        .iter()
        .filter_map(|json| serde_json::from_str(json).ok())
        .collect()
}

/// Returns the contents of the cookies for this purpose that were encrypted with Rekey's key.
pub fn decrypted(settings: &Settings, headers: &HeaderMap, purpose: &str) -> Vec<String> {
    let names = [cookie_name(settings, purpose), host_cookie_name(settings, purpose)];
    let contents = names.iter().dedup().flat_map(|name| {
        values(headers, name).filter_map(|value| sealed::decrypt(settings, name, &value))
    });
    contents.take(MAX_COOKIES).collect()
}

/// Returns the values of the cookies with exactly this name.
fn values(headers: &HeaderMap, name: &str) -> impl Iterator<Item = String> {
    let pairs =
        headers.get_all(COOKIE).flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    pairs.filter_map(|pair| {
        let value = pair.trim_ascii().strip_prefix(name.as_bytes())?.strip_prefix(b"=")?;
        Some(percent_decode(value).decode_utf8().ok()?.into_owned())
    })
}
