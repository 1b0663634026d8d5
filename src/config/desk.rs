//! The help desk's listener and its guard.

use std::net::SocketAddr;

use ipnet::IpNet;

use super::parse::{self, Parsed};
use super::{Setting, Source, wrong};
use crate::types::Password;

const MIN_PASSWORD_CHARS: usize = 12;

/// The help desk's settings. At least one guard is set, and a request has to pass all that are.
pub struct DeskSettings {
    pub bind: SocketAddr,
    pub password: Option<Password>,
    /// The header in which a trusted proxy names the person whom it has signed in.
    pub user_header: Option<String>,
}

impl DeskSettings {
    pub(super) fn read(source: &Source, trusted_proxies: &[IpNet]) -> Setting<Option<Self>> {
        let Some(bind) = source.optional("REKEY_DESK_BIND", parse::socket)? else {
            return Ok(None);
        };
        let password = source.optional("REKEY_DESK_PASSWORD", password)?;
        let user_header = source.optional("REKEY_DESK_USER_HEADER", header_name)?;
        if password.is_none() && user_header.is_none() {
            let problem = "or REKEY_DESK_USER_HEADER is required with REKEY_DESK_BIND: the help desk needs a guard";
            return Err(wrong("REKEY_DESK_PASSWORD", problem));
        }
        if user_header.is_some() && trusted_proxies.is_empty() {
            let problem = "is required with REKEY_DESK_USER_HEADER, which anyone could send";
            return Err(wrong("REKEY_TRUSTED_PROXIES", problem));
        }
        if password.is_none()
            && let Some(range) = trusted_proxies.iter().find(|range| is_too_wide(range))
        {
            let problem = format!(
                "includes {range}, where anyone could send REKEY_DESK_USER_HEADER and enter the help desk: \
                 list only your proxies, or set REKEY_DESK_PASSWORD too"
            );
            return Err(wrong("REKEY_TRUSTED_PROXIES", problem));
        }
        Ok(Some(Self { bind, password, user_header }))
    }
}

/// Returns whether the range is larger than any one organisation's network.
fn is_too_wide(range: &IpNet) -> bool {
    match range {
        IpNet::V4(range) => range.prefix_len() < 8,
        IpNet::V6(range) => match range.network().to_ipv4_mapped() {
            Some(_) => range.prefix_len() < 96 + 8,
            None if range.network().is_unique_local() => range.prefix_len() < 7,
            None if range.network().is_unicast_link_local() => range.prefix_len() < 10,
            None => range.prefix_len() < 29,
        },
    }
}

fn password(text: &str) -> Parsed<Password> {
    let is_long = text.chars().count() >= MIN_PASSWORD_CHARS;
    is_long
        .then(|| Password::new(text))
        .ok_or(format!("must have at least {MIN_PASSWORD_CHARS} characters"))
}

fn header_name(text: &str) -> Parsed<String> {
    let is_name = text.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    is_name.then(|| text.to_ascii_lowercase()).ok_or("must be the name of a header".into())
}
