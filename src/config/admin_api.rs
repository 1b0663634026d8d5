//! The admin API's listener and its tokens.

use std::net::SocketAddr;

use super::parse::{self, Parsed};
use super::{Setting, Source, wrong};
use crate::types::Password;

const MIN_TOKEN_CHARS: usize = 32;

pub struct AdminApiSettings {
    pub bind: SocketAddr,
    /// At least one. Several are valid at once while a token is rotated.
    pub tokens: Vec<Password>,
}

impl AdminApiSettings {
    pub(super) fn read(source: &Source) -> Setting<Option<Self>> {
        let Some(bind) = source.optional("REKEY_ADMIN_BIND", parse::socket)? else {
            return Ok(None);
        };
        let tokens = source.optional("REKEY_ADMIN_TOKEN", parse::list(token))?;
        match tokens.filter(|tokens| !tokens.is_empty()) {
            Some(tokens) => Ok(Some(Self { bind, tokens })),
            None => Err(wrong("REKEY_ADMIN_TOKEN", "is required with REKEY_ADMIN_BIND")),
        }
    }
}

fn token(text: &str) -> Parsed<Password> {
    let is_usable = text.len() >= MIN_TOKEN_CHARS && text.chars().all(|c| c.is_ascii_graphic());
    is_usable.then(|| Password::new(text)).ok_or(format!(
        "must list tokens of at least {MIN_TOKEN_CHARS} ASCII characters each, separated by commas"
    ))
}
