//! Calls the password hook: the app's own HTTP endpoint or command that sets a password.
//!
//! The password is only ever in a request's body or on a command's standard input. Nothing that the
//! app answers is kept, except the message of a refusal, because an error may quote its input.

mod command;
mod http;

use std::sync::OnceLock;
use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::config::{HookSettings, HookTarget};
use crate::types::{AccountId, Address, Password};
use crate::util::http_client;
use crate::util::text::single_line;

/// How much of an answer is read.
const MAX_ANSWER_BYTES: u64 = 64 * 1024;
const MAX_MESSAGE_CHARS: usize = 500;

pub struct Hook {
    transport: Transport,
    pub timeout: Duration,
    max_calls: usize,
}

enum Transport {
    Http(http::Endpoint),
    Command(command::Script),
}

#[derive(derive_more::Display)]
pub enum Answer {
    Done,
    /// The app turned the password down, with this message for its owner. It may be empty.
    Refused(String),
    /// The app has finished with an error, told in Rekey's own words. It may have set the password.
    Failed(String),
    /// The app's own answer has not come, so it may still be at work.
    Lost(String),
    /// The call never reached the app.
    NotSent(String),
}

/// What a check of the hook has found, in words.
pub enum Check {
    Passed(String),
    ProvesNothing(String),
}

impl Hook {
    pub fn new(HookSettings { target, timeout, max_calls }: &HookSettings) -> Self {
        let transport = match target.clone() {
            HookTarget::Http { url, secrets } => Transport::Http(http::Endpoint {
                url,
                secrets,
                timeout: *timeout,
                agent: http_client::agent(*timeout),
            }),
            HookTarget::Command(text) => {
                Transport::Command(command::Script { text, timeout: *timeout })
            }
        };
        Self { transport, timeout: *timeout, max_calls: *max_calls }
    }

    /// Reserves one of the calls that this process may have in flight, unless all are taken.
    pub fn reserve(&self) -> Option<SemaphorePermit<'static>> {
        static FREE_CALLS: OnceLock<Semaphore> = OnceLock::new();
        FREE_CALLS.get_or_init(|| Semaphore::new(self.max_calls)).try_acquire().ok()
    }

    /// Calls the hook once, and blocks until it answers or its time is up.
    pub fn set_password(
        &self,
        id: &AccountId,
        email: &Address,
        username: Option<&str>,
        password: &Password,
        reason: &str,
    ) -> Answer {
        let body = body(json!({
            "id": id.as_str(),
            "email": email.as_str(),
            "username": username,
            "password": password.expose(),
            "reason": reason,
            "expires_at": (Timestamp::now() + self.timeout).as_second(),
        }));
        let answer = match &self.transport {
            Transport::Http(endpoint) => endpoint.call(&body),
            Transport::Command(script) => script.call(body),
        };
        match answer {
            Answer::Refused(message) => Answer::Refused(presentable(&message, password)),
            answer => answer,
        }
    }

    /// Checks what can be checked without setting a password, and says what it has found.
    pub fn check(&self) -> Result<Check, String> {
        match &self.transport {
            Transport::Http(endpoint) => endpoint.check(),
            Transport::Command(script) => script.check().map(Check::Passed),
        }
    }
}

fn body(data: Value) -> String {
    json!({"type": "password.set", "data": data}).to_string()
}

/// Makes one short line of a refusal's message, without the password.
fn presentable(message: &str, password: &Password) -> String {
    let line = single_line(&message.replace(password.expose(), "…"));
    line.chars().take(MAX_MESSAGE_CHARS).collect()
}

fn timed_out(timeout: Duration) -> String {
    format!("it did not answer within {}", humantime::format_duration(timeout))
}
