//! Reads a request's body and query into a form's struct.

mod body;

use std::time::Duration;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use futures_util::StreamExt;
use futures_util::future::LocalBoxFuture;
use serde::de::DeserializeOwned;

use super::caller::header;
use super::error::HttpError;

/// The time limit for a request's headers to arrive, and again for its body.
pub const READ_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_BODY_BYTES: usize = 64 * 1024;

/// The fields of a submission that may also come from its query. A password never may, because URLs
/// are logged.
const FROM_QUERY: [&str; 6] = ["email", "token", "return_to", "at", "account", "mail"];

/// A form, or a page's query. Deserialising it cannot fail, because its fields accept any value.
pub struct Form<T>(pub T);

impl<T: DeserializeOwned + Default> FromRequest for Form<T> {
    type Error = HttpError;
    type Future = LocalBoxFuture<'static, Result<Self, HttpError>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (request, payload) = (request.clone(), payload.take());
        Box::pin(async move {
            let bytes = read_body(&request, payload).await?;
            let body = body::parse(header(&request, "content-type"), &bytes);
            let query = body::url_encoded(request.query_string().as_bytes());
            let (Ok(body), Ok(mut fields)) = (body, query) else { return Err(HttpError::TooLarge) };
            fields.retain(|name, _| {
                request.method().is_safe() || FROM_QUERY.contains(&name.as_str())
            });
            fields.extend(
                request.match_info().get("token").map(|token| ("token".to_owned(), token.into())),
            );
            fields.extend(body);
            Ok(Self(T::deserialize(fields).unwrap_or_default()))
        })
    }
}

/// Reads a request's body, within the limits on size and time.
pub async fn read_body(request: &HttpRequest, payload: Payload) -> Result<Vec<u8>, HttpError> {
    if header(request, "content-length").parse().is_ok_and(|length: usize| length > MAX_BODY_BYTES)
    {
        return Err(HttpError::TooLarge);
    }
    tokio::time::timeout(READ_TIMEOUT, read(payload)).await.map_err(|_| HttpError::TooSlow)?
}

async fn read(mut payload: Payload) -> Result<Vec<u8>, HttpError> {
    let mut bytes = Vec::new();
    while let Some(chunk) = payload.next().await {
        // Half a form may hold half a password, so a broken body counts as empty.
        let Ok(chunk) = chunk else { return Ok(Vec::new()) };
        if bytes.len() + chunk.len() > MAX_BODY_BYTES {
            return Err(HttpError::TooLarge);
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}
