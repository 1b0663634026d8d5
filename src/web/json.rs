//! JSON answers, shaped like Laravel's.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use jiff::Timestamp;
use serde::{Serialize, Serializer};
use utoipa::ToSchema;

use super::caller::Caller;
use crate::form_error::{Field, FormError};
use crate::i18n::Texts;

#[derive(Serialize, ToSchema)]
pub struct Status {
    status: String,
    /// The same text, with `REKEY_FORTIFY_MESSAGE`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    message: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Message {
    pub message: String,
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({
    "message": "The email field is required.",
    "errors": {"email": ["The email field is required."]},
})))]
#[schema(as = Refusal)]
pub struct FormErrors {
    /// The first text, and how many more there are.
    message: String,
    errors: Errors,
}

#[derive(Serialize, ToSchema)]
struct Errors {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    token: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    email: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    current_password: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    password: Vec<String>,
}

/// A time that is serialised as Laravel does it.
pub struct Time(pub Timestamp);

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:.6}", self.0))
    }
}

/// Returns the texts for JSON, which are English unless a setting says otherwise. Clients compare
/// them, and Breeze's passes `status` to `btoa`, which throws outside Latin-1.
pub fn texts(caller: &Caller) -> &Texts {
    if caller.settings().translate_json {
        &caller.texts
    } else {
        &caller.app().catalog.english_for_json
    }
}

pub fn status(caller: &Caller, key: &str) -> HttpResponse {
    let status = texts(caller).get(key);
    let message = caller.settings().fortify_message.then(|| status.clone());
    HttpResponse::Ok().json(Status { status, message })
}

pub fn message(status: StatusCode, message: String) -> HttpResponse {
    HttpResponse::build(status).json(Message { message })
}

/// Returns the first error's text, and how many more there are.
pub fn summary_of_errors(t: &Texts, first: String, count: usize) -> String {
    match count {
        0 | 1 => first,
        _ => format!("{first} {}", t.counted("error-more", count - 1)),
    }
}

pub fn form_errors(caller: &Caller, errors: &[FormError]) -> HttpResponse {
    let t = texts(caller);
    let about = |field: Field| {
        let found = errors.iter().filter(|error| error.field() == field);
        found.map(|error| error.text(t)).collect()
    };
    let first = errors.first().map(|error| error.text(t)).unwrap_or_default();
    HttpResponse::UnprocessableEntity().json(FormErrors {
        message: summary_of_errors(t, first, errors.len()),
        errors: Errors {
            token: about(Field::Token),
            email: about(Field::Email),
            current_password: about(Field::CurrentPassword),
            password: about(Field::Password),
        },
    })
}
