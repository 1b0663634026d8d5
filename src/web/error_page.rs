//! Renders an `HttpError` as JSON or as a page.

use actix_web::HttpRequest;
use actix_web::http::header::{ALLOW, HeaderValue, RETRY_AFTER};
use actix_web::web::Query;
use actix_web::{HttpResponse, ResponseError};
use serde::{Deserialize, Serialize};

use super::caller::Caller;
use super::carried_fields::CarriedFields;
use super::error::HttpError;
use super::flow::Flow;
use super::forms::PageQuery;
use super::json;
use super::pages;
use crate::i18n::Texts;
use crate::types::ReturnTo;

/// An error, with what its page has to know about the request that failed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Failure {
    pub error: HttpError,
    flow: Option<Flow>,
    is_submission: bool,
    return_to: Option<ReturnTo>,
}

impl Failure {
    pub fn of(error: HttpError, caller: &Caller, request: &HttpRequest) -> Self {
        let query = Query::<PageQuery>::from_query(request.query_string());
        Self {
            error,
            flow: Flow::of(request),
            is_submission: !request.method().is_safe(),
            return_to: query
                .ok()
                .and_then(|query| CarriedFields::of_page(caller, &query).return_to),
        }
    }

    /// Redirects to a page that explains it, for a front-end library that cannot show a POST's answer.
    pub fn redirect(&self, caller: &Caller) -> HttpResponse {
        caller.see_other(&caller.with_parameter("/_rekey/failed", "failure", self))
    }

    pub fn explain(self, caller: &Caller) -> HttpResponse {
        let error = self.error;
        if caller.wants_json || matches!(error, HttpError::Unauthenticated) {
            return as_json(error, json::texts(caller));
        }
        let response = pages::render(error.status_code(), &self.page(caller));
        with_headers(error, response.unwrap_or_else(|error| error.error_response()))
    }

    fn page(self, caller: &Caller) -> pages::Failed<'_> {
        let Self { error, flow, is_submission, return_to } = self;
        let (t, carried) = (&caller.texts, CarriedFields { email: "", return_to });
        let is_unknown =
            matches!(error, HttpError::Unconfirmed | HttpError::UnconfirmedAndLinkEnded);
        // The message of these errors says what to do.
        let tells_next_step = is_unknown || matches!(error, HttpError::EarlierAttempt);
        // A batch of requests for links does not tell a lost commit from a failed one.
        let may_be_mailed = flow == Some(Flow::Ask) && matches!(error, HttpError::Unavailable);
        let is_not_done = is_submission && !tells_next_step && !may_be_mailed;
        let notice = flow.filter(|_| is_not_done).map(Flow::not_done);
        let message = match (error, flow) {
            (HttpError::Unconfirmed, Some(Flow::Change)) => t.get("page-unconfirmed-change"),
            (HttpError::UnconfirmedAndLinkEnded, _) => t.get("page-unconfirmed-link-ended"),
            (HttpError::Unconfirmed, Some(Flow::EnterCode)) => t.get("page-unconfirmed-code"),
            _ => message(error, t),
        };
        let retry = if flow == Some(Flow::Reset) { "page-wait-retry" } else { "page-go-back" };
        let ask_again = ("page-start-over", caller.path(&carried.url("/forgot-password")));
        let way_out = match flow {
            _ if matches!(error, HttpError::UnconfirmedAndLinkEnded) => ask_again,
            _ if tells_next_step => ("page-back", carried.sign_in_url(caller)),
            Some(Flow::SignIn) => ("page-back", caller.path(&carried.url("/login"))),
            Some(Flow::SignOut) => ("page-stay", carried.destination(caller)),
            Some(Flow::Change) => ("page-change", caller.path(&carried.url("/password"))),
            _ => ask_again,
        };
        pages::Failed {
            page: caller.page().with_notice(notice),
            heading: keys(error).0,
            message,
            advice: error.retry_after().filter(|_| !tells_next_step).map(|_| retry),
            way_out,
        }
    }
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
        HttpError::Unconfirmed | HttpError::UnconfirmedAndLinkEnded => {
            ("page-unconfirmed", "error-unconfirmed")
        }
        HttpError::EarlierAttempt => ("page-wait", "error-earlier-attempt"),
        HttpError::TooSlow => ("page-failed", "error-too-slow"),
        HttpError::TooLarge => ("page-failed", "error-too-large"),
        HttpError::TooManyRequests(_) => ("page-wait", "error-too-many"),
        HttpError::Unavailable | HttpError::Internal => ("page-wait", "error-unavailable"),
    }
}

pub fn with_headers(error: HttpError, mut response: HttpResponse) -> HttpResponse {
    if let Some(seconds) = error.retry_after() {
        response.headers_mut().insert(RETRY_AFTER, seconds.into());
    }
    if let HttpError::MethodNotAllowed(allow) = error {
        response.headers_mut().insert(ALLOW, HeaderValue::from_static(allow));
    }
    response
}
