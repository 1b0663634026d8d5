//! Gives a request its id, its log line and its metrics.

use std::net::IpAddr;
use std::time::Instant;

use actix_web::dev::ServiceResponse;
use actix_web::http::header::{HeaderName, HeaderValue};
use tracing::Span;

use super::outcome::outcome_of;
use crate::metrics::{METRICS, RequestLabels};
use crate::types::random_hex;

const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

pub struct Observation {
    id: String,
    started: Instant,
    pub span: Span,
}

impl Observation {
    pub fn begin() -> Self {
        let id = random_hex::<8>();
        // At the highest level, so that the id stands on every line that is logged at all.
        Self { span: tracing::error_span!("request", id), started: Instant::now(), id }
    }

    /// Logs and counts the request by its route's pattern. The path and the query are never logged,
    /// because they may hold a token or name a person.
    pub fn end(
        self,
        client: IpAddr,
        mut response: ServiceResponse,
    ) -> actix_web::Result<ServiceResponse> {
        response
            .headers_mut()
            .insert(HeaderName::from_static("x-request-id"), HeaderValue::try_from(self.id)?);
        let request = response.request();
        let route = request.match_pattern().unwrap_or_else(|| "unmatched".to_owned());
        let method = METHODS.into_iter().find(|name| request.method() == *name).unwrap_or("other");
        let (status, outcome) = (response.status().as_u16(), outcome_of(response.response()));
        let elapsed = self.started.elapsed();
        let micros = elapsed.as_micros() as u64;
        self.span.in_scope(|| tracing::info!(%client, method, route, status, outcome, micros));
        METRICS
            .latency
            .get_or_create(&[("route", route.clone()), ("method", method.to_owned())])
            .observe(elapsed.as_secs_f64());
        METRICS.requests.get_or_create(&RequestLabels { route, method, outcome }).inc();
        Ok(response)
    }
}
