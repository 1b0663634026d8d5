//! Renders an `HttpError` as JSON or as a page.

use actix_web::http::header::{ALLOW, HeaderValue, RETRY_AFTER};
use actix_web::{HttpResponse, ResponseError};

use super::caller::Caller;
use super::error::HttpError;
use super::json;
use super::pages::{self, NextStep};
use crate::i18n::Texts;

pub fn explain(error: HttpError, caller: &Caller) -> HttpResponse {
    if caller.wants_json || matches!(error, HttpError::Unauthenticated) {
        return as_json(error, json::texts(caller));
    }
    let page = pages::Failed {
        page: caller.page(),
        heading: keys(error).0,
        message: message(error, &caller.texts),
        next_step: match error {
            HttpError::Unconfirmed | HttpError::EarlierAttempt => NextStep::SignIn,
            _ if error.retry_after().is_some() => NextStep::Retry,
            _ => NextStep::NewLink,
        },
    };
    let response = pages::render(error.status_code(), &page);
    with_headers(error, response.unwrap_or_else(|error| error.error_response()))
}

pub fn as_json(error: HttpError, texts: &Texts) -> HttpResponse {
    with_headers(error, json::message(error.status_code(), message(error, texts)))
}

fn message(error: HttpError, texts: &Texts) -> String {
    texts.counted(keys(error).1, error.retry_after().unwrap_or(0) as usize)
}

/// Returns the Fluent keys of the page's heading and of the message.
fn keys(error: HttpError) -> (&'static str, &'static str) {
    match error {
        HttpError::Unauthenticated => ("page-failed", "error-unauthenticated"),
        HttpError::ForeignOrigin => ("page-failed", "error-origin"),
        HttpError::NotLocal => ("page-failed", "error-not-local"),
        HttpError::NotFound => ("page-not-found", "error-not-found"),
        HttpError::MethodNotAllowed(_) => ("page-failed", "error-method"),
        HttpError::Unconfirmed => ("page-unconfirmed", "error-unconfirmed"),
        HttpError::EarlierAttempt => ("page-wait", "error-earlier-attempt"),
        HttpError::TooSlow => ("page-failed", "error-too-slow"),
        HttpError::TooLarge => ("page-failed", "error-too-large"),
        HttpError::TooManyRequests(_) => ("page-wait", "error-too-many"),
        HttpError::Unavailable | HttpError::Internal => ("page-wait", "error-unavailable"),
    }
}

fn with_headers(error: HttpError, mut response: HttpResponse) -> HttpResponse {
    if let Some(seconds) = error.retry_after() {
        response.headers_mut().insert(RETRY_AFTER, seconds.into());
    }
    if let HttpError::MethodNotAllowed(allow) = error {
        response.headers_mut().insert(ALLOW, HeaderValue::from_static(allow));
    }
    response
}
