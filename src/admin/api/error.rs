//! The admin API's errors. They have the same shapes as the public endpoints' errors.

use std::collections::BTreeMap;

use actix_web::http::StatusCode;
use actix_web::{HttpResponse, ResponseError};
use itertools::Itertools;
use serde::Serialize;
use utoipa::ToSchema;

use crate::admin::operations::Taken;
use crate::app::Unavailable;
use crate::db::DbError;
use crate::form_error::FormError;
use crate::i18n::Texts;
use crate::web::{self, HttpError, Message};

pub type ApiResult = Result<HttpResponse, ApiError>;

/// An error that the `finish` middleware renders.
#[derive(Debug, Clone, derive_more::Display, derive_more::From)]
pub enum ApiError {
    #[from]
    Http(HttpError),
    #[display("invalid fields")]
    Invalid(Vec<FieldError>),
    /// The request is valid, but the account's state or another account stands in its way.
    Conflict(String),
}

#[derive(Debug, Clone)]
pub enum FieldError {
    /// An error that the public forms have too.
    Form(FormError),
    /// A field's name, and the rest of a sentence that begins "The name field".
    Other(String, String),
}

#[derive(Serialize, ToSchema)]
pub struct ValidationErrors {
    /// The first text, and how many more there are.
    message: String,
    errors: BTreeMap<String, Vec<String>>,
}

impl FieldError {
    pub fn new(field: &str, problem: impl ToString) -> Self {
        Self::Other(field.to_owned(), problem.to_string())
    }

    fn field_and_text(&self, texts: &Texts) -> (String, String) {
        match self {
            Self::Form(error) => (error.field().to_string(), error.text(texts)),
            Self::Other(field, problem) => (field.clone(), format!("The {field} field {problem}.")),
        }
    }
}

impl ApiError {
    pub const NOT_FOUND: Self = Self::Http(HttpError::NotFound);

    /// Returns its label in the log and the metrics.
    pub fn outcome(&self) -> &'static str {
        match self {
            Self::Http(error) => (*error).into(),
            Self::Invalid(_) => "invalid",
            Self::Conflict(_) => "conflict",
        }
    }

    pub fn render(&self, texts: &Texts) -> HttpResponse {
        match self {
            Self::Http(error) => web::as_json(*error, texts),
            Self::Conflict(message) => {
                HttpResponse::Conflict().json(Message { message: message.clone() })
            }
            Self::Invalid(errors) => {
                let errors = Vec::from_iter(errors.iter().map(|error| error.field_and_text(texts)));
                let first = errors.first().map(|(_, text)| text.clone()).unwrap_or_default();
                HttpResponse::UnprocessableEntity().json(ValidationErrors {
                    message: web::summary_of_errors(texts, first, errors.len()),
                    errors: errors.into_iter().into_group_map().into_iter().collect(),
                })
            }
        }
    }
}

impl ResponseError for ApiError {
    fn status_code(&self) -> StatusCode {
        match self {
            Self::Http(error) => error.status_code(),
            Self::Invalid(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Self::Conflict(_) => StatusCode::CONFLICT,
        }
    }
}

impl From<FieldError> for ApiError {
    fn from(error: FieldError) -> Self {
        Self::Invalid(vec![error])
    }
}

impl From<Vec<FormError>> for ApiError {
    fn from(errors: Vec<FormError>) -> Self {
        Self::Invalid(errors.into_iter().map(FieldError::Form).collect())
    }
}

impl From<Taken> for ApiError {
    fn from(taken: Taken) -> Self {
        Self::Conflict(taken.to_string())
    }
}

impl From<Unavailable> for ApiError {
    fn from(error: Unavailable) -> Self {
        if let Unavailable::Database(error) = error {
            error.into()
        } else {
            Self::Http(error.into())
        }
    }
}

impl From<DbError> for ApiError {
    fn from(error: DbError) -> Self {
        if !error.is_about_one_row() {
            return Self::Http(error.into());
        }
        Self::Conflict(format!("Nothing was changed, because the database refused it: {error}"))
    }
}
