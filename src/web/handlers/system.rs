//! Health checks and other small routes for machines.

use actix_web::HttpResponse;
use serde_json::json;

use crate::db::ensure_writable;
use crate::web::caller::Caller;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::error_page::Failure;
use crate::web::forms::PageQuery;
use crate::web::input::Form;
use crate::web::json::{Message, Status};
use crate::web::outcome::with_outcome;

/// The process lives
#[utoipa::path(get, path = "/_rekey/health", tag = "Operations",
    responses((status = 200, description = "Alive.", body = Status, example = json!({"status": "ok"}))),
)]
pub async fn health() -> HttpResponse {
    HttpResponse::Ok().json(json!({"status": "ok"}))
}

/// The database takes writes, and its tables match the profile
#[utoipa::path(get, path = "/_rekey/ready", tag = "Operations",
    responses(
        (status = 200, description = "Ready.", body = Status, example = json!({"status": "ok"})),
        (status = 503, description = "The database is away.", body = Message),
    ),
)]
pub async fn ready(caller: Caller) -> HandlerResult {
    caller
        .app()
        .query(|conn, app| ensure_writable(conn).and_then(|()| app.mapping.refresh(conn)))
        .await?;
    Ok(health().await)
}

/// Do nothing, for Breeze front ends
#[utoipa::path(get, path = "/sanctum/csrf-cookie", operation_id = "csrfCookie", tag = "Reset",
    responses((status = 204, description = "Rekey needs no CSRF cookie, and sets none.")),
)]
pub async fn csrf_cookie() -> HttpResponse {
    HttpResponse::NoContent().finish()
}

/// Shows the error of a POST that a front-end library made.
pub async fn failed(caller: Caller, Form(query): Form<PageQuery>) -> HandlerResult {
    let failure: Failure = caller.read_parameter(&query, "failure").ok_or(HttpError::NotFound)?;
    let error = failure.error;
    Ok(with_outcome(failure.explain(&caller), error))
}

pub async fn not_found() -> HandlerResult {
    Err(HttpError::NotFound)
}
