//! Every error response other than a rejected form.
//!
//! Handlers return these, and the `observe` middleware renders them as JSON or as a page. Causes
//! are logged and never shown. A failure of anything behind Rekey is a 503, and no input leads to a
//! 500.

use std::collections::BTreeMap;
use std::future::{Ready, ready};
use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::{HttpResponse, ResponseError};
use serde::{Deserialize, Serialize};
use utoipa::openapi::{Content, Header, Ref, RefOr, Response};
use utoipa::{IntoResponses, PartialSchema};

use crate::app::Unavailable;
use crate::db::{DbError, DbErrorKind};

pub type HandlerResult = Result<HttpResponse, HttpError>;

#[derive(Debug, Clone, Copy, Serialize, Deserialize, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum HttpError {
    Unauthenticated,
    ForeignOrigin,
    NotLocal,
    NotFound,
    MethodNotAllowed(#[serde(skip)] &'static str),
    TooSlow,
    TooLarge,
    TooManyRequests(Duration),
    Unavailable,
    Internal,
    /// The change may or may not have been made. After any other error, nothing has changed.
    Unconfirmed,
    /// Like `Unconfirmed`, where the link cannot be tried again.
    #[strum(serialize = "unconfirmed")]
    UnconfirmedAndLinkEnded,
    /// An earlier change of this password may still be carried out, so this one was not tried.
    #[strum(serialize = "unavailable")]
    EarlierAttempt,
}

impl HttpError {
    pub fn answer(self) -> Ready<HandlerResult> {
        ready(Err(self))
    }

    pub fn retry_after(self) -> Option<u64> {
        match self {
            Self::TooManyRequests(wait) => Some((wait.as_secs_f64().ceil() as u64).max(1)),
            Self::Unavailable | Self::Unconfirmed | Self::UnconfirmedAndLinkEnded => Some(5),
            Self::EarlierAttempt => Some(60),
            _ => None,
        }
    }
}

impl ResponseError for HttpError {
    fn status_code(&self) -> StatusCode {
        match self {
            Self::Unauthenticated => StatusCode::UNAUTHORIZED,
            Self::ForeignOrigin | Self::NotLocal => StatusCode::FORBIDDEN,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::MethodNotAllowed(_) => StatusCode::METHOD_NOT_ALLOWED,
            Self::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooManyRequests(_) => StatusCode::TOO_MANY_REQUESTS,
            Self::Unavailable
            | Self::Unconfirmed
            | Self::UnconfirmedAndLinkEnded
            | Self::EarlierAttempt => StatusCode::SERVICE_UNAVAILABLE,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    fn error_response(&self) -> HttpResponse {
        HttpResponse::new(self.status_code())
    }
}

/// The errors that any POST can answer with, for the OpenAPI document.
impl IntoResponses for HttpError {
    fn responses() -> BTreeMap<String, RefOr<Response>> {
        let json = |description: &str, schema: &str| {
            let content = Content::new(Some(Ref::from_schema_name(schema)));
            Response::builder().description(description).content("application/json", content)
        };
        let errors = [
            (Self::ForeignOrigin, "A browser sent the request from an origin that is not allowed."),
            (Self::TooSlow, "The body took more than 5 seconds."),
            (Self::TooLarge, "The body has more than 64 KiB or 100 fields."),
            (Self::TooManyRequests(Duration::ZERO), "The client is over its limit."),
            (
                Self::Unavailable,
                "Rekey is overloaded, its database is away, or the database or the password hook did not confirm the change.",
            ),
        ];
        let invalid =
            json("The request was refused. `errors` says why, field by field.", "Refusal");
        let mut responses = BTreeMap::from([("422".to_owned(), invalid.into())]);
        for (error, description) in errors {
            let mut response = json(description, "Message");
            if error.retry_after().is_some() {
                let seconds =
                    Header::builder().schema(Some(u64::schema())).description(Some("Seconds"));
                response = response.header("Retry-After", seconds.build());
            }
            responses.insert(error.status_code().as_str().to_owned(), response.into());
        }
        responses
    }
}

impl From<Unavailable> for HttpError {
    fn from(error: Unavailable) -> Self {
        tracing::error!(%error, "cannot serve the request");
        match error {
            Unavailable::EarlierHookCall => Self::EarlierAttempt,
            Unavailable::HookUnconfirmed
            | Unavailable::Database(DbError { kind: DbErrorKind::InDoubt, .. }) => {
                Self::Unconfirmed
            }
            _ => Self::Unavailable,
        }
    }
}

impl From<DbError> for HttpError {
    fn from(error: DbError) -> Self {
        Unavailable::from(error).into()
    }
}
