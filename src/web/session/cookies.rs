//! Keeps the sessions that were opened before `SESSION_DOMAIN` was set, whose cookies belong to
//! Rekey's host alone.

use actix_web::body::BoxBody;
use actix_web::cookie::{Cookie, CookieJar};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{COOKIE, HeaderValue, SET_COOKIE};
use actix_web::middleware::Next;

use super::{PURPOSES, cookie_name, host_cookie_name};
use crate::config::Settings;
use crate::web::caller::Caller;
use crate::web::sealed;

/// Presents a host's cookie to the handler as the shared one, and removes it once the shared one is
/// set or removed. Otherwise it would hide the shared cookie, or outlive a sign-out.
pub async fn adopt(
    caller: Caller,
    mut request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let settings = caller.settings();
    let sent = cookies_of(&request);
    let find = |name: String| sent.iter().find(|cookie| cookie.name() == name);
    let mut old = Vec::new();
    for purpose in PURPOSES {
        let Some(cookie) = find(host_cookie_name(settings, purpose)) else { continue };
        let shared_name = cookie_name(settings, purpose);
        if find(shared_name.clone()).is_none()
            && let Some(renamed) = renamed(settings, cookie, &shared_name)
        {
            request.headers_mut().append(COOKIE, renamed);
        }
        old.push((cookie.name(), shared_name));
    }

    let mut response = next.call(request).await?;
    let headers = response.headers_mut();
    let new = Vec::from_iter(headers.remove(SET_COOKIE));
    for (name, shared_name) in old {
        if new
            .iter()
            .any(|cookie| cookie.as_bytes().starts_with(format!("{shared_name}=").as_bytes()))
        {
            let mut removal =
                Cookie::build(name, "").path("/").secure(settings.urls.is_https()).finish();
            removal.make_removal();
            headers.append(SET_COOKIE, HeaderValue::try_from(removal.to_string())?);
        }
    }
    // After the removals, because without HTTPS both cookies have one name.
    new.into_iter().for_each(|cookie| headers.append(SET_COOKIE, cookie));
    Ok(response)
}

/// Parses the cookies. Actix's own method would remember them as they are now.
fn cookies_of(request: &ServiceRequest) -> Vec<Cookie<'static>> {
    let headers =
        request.headers().get_all(COOKIE).map(|value| String::from_utf8_lossy(value.as_bytes()));
    let pairs = headers
        .flat_map(|header| Vec::from_iter(header.split(';').map(|pair| pair.trim().to_owned())));
    pairs.filter_map(|pair| Cookie::parse_encoded(pair).ok()).collect()
}

/// Encrypts a cookie again under another name, because the encryption covers the name.
fn renamed(settings: &Settings, cookie: &Cookie<'static>, name: &str) -> Option<HeaderValue> {
    let (key, mut jar) = (sealed::key(settings), CookieJar::new());
    let plain = jar.private(&key).decrypt(cookie.clone())?;
    jar.private_mut(&key).add(Cookie::new(name.to_owned(), plain.value().to_owned()));
    jar.get(name)?.encoded().stripped().to_string().try_into().ok()
}
