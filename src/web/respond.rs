//! Chooses among JSON, a page and a front end's redirect, for every form.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;

use super::caller::Caller;
use super::error::HandlerResult;
use super::outcome::with_outcome;
use super::validation::Validated;
use super::{hard_redirect, json};
use crate::form_error::FormError;

pub struct Accepted {
    /// The Fluent key of the JSON answer's `status`. Without one, that answer is a 204.
    pub status: Option<&'static str>,
    /// Where a browser goes next.
    pub location: String,
}

/// Answers a submission of the form at `form_path`, which `page` shows again with its errors.
pub async fn respond(
    caller: &Caller,
    outcome: Validated<Accepted>,
    form_path: &str,
    page: impl AsyncFnOnce(&[FormError]) -> HandlerResult,
) -> HandlerResult {
    let errors = match outcome {
        Ok(accepted) => return Ok(accept(caller, accepted)),
        Err(errors) => errors,
    };
    let response = match caller.front_end {
        _ if caller.wants_json => json::form_errors(caller, &errors),
        Some(_) => hard_redirect::back_to_form(caller, form_path, &errors),
        None => return Ok(rejected(page(&errors).await?, &errors)),
    };
    Ok(with_outcome(response, FormError::outcome(&errors)))
}

pub fn accept(caller: &Caller, Accepted { status, location }: Accepted) -> HttpResponse {
    match status {
        _ if !caller.wants_json => {
            HttpResponse::SeeOther().insert_header(("location", location)).finish()
        }
        Some(key) => json::status(caller, key),
        None => HttpResponse::NoContent().finish(),
    }
}

/// Makes a page the answer to a form that has these errors.
pub fn rejected(mut page: HttpResponse, errors: &[FormError]) -> HttpResponse {
    *page.status_mut() = StatusCode::UNPROCESSABLE_ENTITY;
    with_outcome(page, FormError::outcome(errors))
}
