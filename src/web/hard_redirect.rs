//! Makes a front-end library load Rekey's page in full, with Rekey's styles and without the app's.
//!
//! A full load is a GET, so a POST's errors travel encrypted in the URL. A password never does.

use actix_web::body::BoxBody;
use actix_web::dev::ServiceResponse;
use actix_web::http::StatusCode;
use actix_web::http::header::{CONTENT_TYPE, HeaderName, HeaderValue, LOCATION};
use actix_web::{HttpRequest, HttpResponse};

use super::caller::{Caller, FrontEnd};
use super::forms::PageQuery;
use crate::form_error::FormError;

/// A page that reloads itself. Livewire has no header for this, but it moves this tag into the
/// page. Turbo obeys a tag in the layout.
const RELOAD: &str = r#"<!doctype html><head><meta http-equiv="refresh" content="0"></head><body>"#;

/// Turns a page or a redirect into the library's own way to say "go there".
pub fn rewrite_response(caller: &Caller, mut response: ServiceResponse) -> ServiceResponse {
    let (status, name) = match caller.front_end {
        Some(FrontEnd::Inertia) => (StatusCode::CONFLICT, "x-inertia-location"),
        Some(FrontEnd::Htmx) => (StatusCode::OK, "hx-redirect"),
        Some(FrontEnd::Livewire) if is_fetched_page(&response) => {
            return response.map_body(|_, _| BoxBody::new(RELOAD));
        }
        _ => return response,
    };
    let target = match response.headers_mut().remove(LOCATION).next() {
        None if is_fetched_page(&response) => own_url(caller, response.request()),
        location => location,
    };
    let Some(target) = target else { return response };
    response.map_body(|head, _| {
        head.status = status;
        head.headers.insert(HeaderName::from_static(name), target);
        BoxBody::new(())
    })
}

/// Redirects back to a rejected form, with its errors in the URL.
pub fn back_to_form(caller: &Caller, path: &str, errors: &[FormError]) -> HttpResponse {
    caller.see_other(&caller.with_parameter(path, "problems", &errors))
}

pub fn errors_in_url(caller: &Caller, query: &PageQuery) -> Vec<FormError> {
    caller.read_parameter(query, "problems").unwrap_or_default()
}

fn is_fetched_page(response: &ServiceResponse) -> bool {
    let content_type = response.headers().get(CONTENT_TYPE);
    response.request().method().is_safe()
        && content_type.is_some_and(|value| value.as_bytes().starts_with(b"text/html"))
}

/// Returns the request's URL with Rekey's prefix, whether or not the proxy has stripped it.
fn own_url(caller: &Caller, request: &HttpRequest) -> Option<HeaderValue> {
    let urls = &caller.settings().urls;
    let asked = request.uri().path_and_query()?.as_str();
    let path = asked.strip_prefix(&urls.prefix).filter(|path| path.starts_with('/'));
    // A browser would read `/\example.com` as another host.
    urls.path(&path.unwrap_or(asked).replace('\\', "%5C")).try_into().ok()
}
