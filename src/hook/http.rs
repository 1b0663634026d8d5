//! A password hook that is an HTTP endpoint.

use std::time::Duration;

use secrecy::SecretSlice;
use serde::Deserialize;
use serde_json::json;
use ureq::http::{Response, StatusCode};
use ureq::{Agent, Body, SendBody};
use url::Url;

use super::{Answer, Check, MAX_ANSWER_BYTES, timed_out};
use crate::types::random_hex;
use crate::util::signature::signed;
use crate::util::text::single_line;

pub struct Endpoint {
    pub url: Url,
    pub secrets: Vec<SecretSlice<u8>>,
    pub timeout: Duration,
    pub agent: Agent,
}

#[derive(Deserialize)]
struct Refusal {
    message: String,
}

impl Endpoint {
    pub fn call(&self, body: &str) -> Answer {
        let mut response = match self.post(&self.secrets, body) {
            Ok(response) => response,
            Err(no_response) => return no_response,
        };
        match response.status() {
            status if status.is_success() => Answer::Done,
            StatusCode::UNPROCESSABLE_ENTITY => {
                let bytes = response.body_mut().with_config().limit(MAX_ANSWER_BYTES).read_to_vec();
                match serde_json::from_slice(&bytes.unwrap_or_default()) {
                    Ok(Refusal { message }) => Answer::Refused(message),
                    Err(_) => Answer::Failed("it answered 422 without a JSON message".to_owned()),
                }
            }
            status if is_from_gateway(status) => Answer::Lost(answered(status)),
            status => Answer::Failed(answered(status)),
        }
    }

    /// Sends a call with a wrong signature. It names no real account, in case the hook does not check.
    pub fn check(&self) -> Result<Check, String> {
        let body = super::body(json!({
            "id": "rekey-doctor",
            "email": "rekey-doctor@example.invalid",
            "password": random_hex::<16>(),
            "reason": "rehearsal",
        }));
        let wrong_secret = Vec::from(rand::random::<[u8; 32]>()).into();
        match self.post(&[wrong_secret], &body).map_err(|answer| answer.to_string())?.status() {
            StatusCode::UNAUTHORIZED => Ok(Check::Passed(
                "The password hook answers, and rejects a wrong signature.".to_owned(),
            )),
            status @ (StatusCode::BAD_REQUEST | StatusCode::FORBIDDEN) => {
                Ok(Check::ProvesNothing(format!(
                    "The password hook's URL answers {status} to a wrong signature. That proves nothing, because a CSRF \
                 filter or a firewall answers every call that way."
                )))
            }
            status if status.is_success() => Err(format!(
                "it accepts a wrong signature ({status}), so either anyone can set a password, or the URL is not the hook's"
            )),
            status => {
                Err(format!("for a wrong signature, which should get 401, {}", answered(status)))
            }
        }
    }

    fn post(&self, secrets: &[SecretSlice<u8>], body: &str) -> Result<Response<Body>, Answer> {
        let request = self.agent.post(self.url.as_str()).header("accept", "application/json");
        // The app could close an idle connection just as the next call begins, and no call is retried.
        let mut request = request.header("connection", "close");
        if self.url.scheme() == "http" {
            // A proxy from the environment could read the password.
            request = request.config().proxy(None).build();
        }
        let id = format!("call_{}", random_hex::<16>());
        let request = signed(request, secrets, &id, body)
            .map_err(|error| Answer::NotSent(error.to_string()))?;
        let mut unsent = body.as_bytes();
        let sent =
            request.header("content-length", body.len()).send(SendBody::from_reader(&mut unsent));
        sent.map_err(|error| {
            let cause = match error {
                ureq::Error::Timeout(_) => timed_out(self.timeout),
                error => format!("the request failed: {}", single_line(&error.to_string())),
            };
            // Once any of the body has left, the app may have received the call.
            if unsent.len() < body.len() { Answer::Lost(cause) } else { Answer::NotSent(cause) }
        })
    }
}

/// Returns whether a proxy answers so when it has lost the app or stopped waiting for it. CDNs use
/// the unassigned codes for that.
fn is_from_gateway(status: StatusCode) -> bool {
    matches!(status.as_u16(), 408 | 502 | 504 | 520..)
}

fn answered(status: StatusCode) -> String {
    let hint = if status.is_redirection() { ", and Rekey follows no redirect" } else { "" };
    format!("it answered {status}{hint}")
}
