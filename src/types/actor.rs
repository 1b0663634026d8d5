//! Who acts. Limits, a link's lifetime and the audit entry all follow from it.

use std::net::IpAddr;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::client::Client;

/// Its JSON form is stored in jobs and in the audit log.
#[derive(Debug, Clone, Serialize, Deserialize, derive_more::Display)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Actor {
    /// The command line.
    #[display("by an operator")]
    Operator,
    /// With a shared password, the name is unverified.
    #[display("by {name} at the help desk, from {from}")]
    Staff { name: String, from: IpAddr },
    #[display("by the admin API, from {from}")]
    AdminApi { from: IpAddr },
    /// A worker, or start-up.
    #[display("")]
    Rekey,
    #[serde(untagged)]
    #[display("")]
    Visitor(Client),
}

impl Actor {
    pub fn visitor(&self) -> Option<&Client> {
        if let Self::Visitor(client) = self { Some(client) } else { None }
    }

    /// Reads a stored actor. Earlier releases stored a client without an address for everyone but a
    /// visitor, and for a hook call, the words of the audit entry.
    pub fn stored<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Value::deserialize(deserializer)?;
        let api = |words: &str| words.strip_prefix("by the admin API, from ")?.parse().ok();
        Ok(match stored.as_str().and_then(api) {
            Some(from) => Self::AdminApi { from },
            None => Self::deserialize(stored).unwrap_or(Self::Operator),
        })
    }
}
