//! Who acts. Limits, a link's lifetime and the audit entry all follow from it.

use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::client::Client;

/// Its JSON form is stored in jobs and in the audit log.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Actor {
    /// The command line.
    Operator,
    /// With a shared password, the name is unverified.
    Staff {
        name: String,
        from: IpAddr,
    },
    AdminApi {
        from: IpAddr,
    },
    /// A worker, or start-up.
    Rekey,
    #[serde(untagged)]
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

/// Names the actor in an audit entry. A visitor has columns of their own there.
impl fmt::Display for Actor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Operator => write!(f, "by an operator"),
            Self::Staff { name, from } => write!(f, "by {name} at the help desk, from {from}"),
            Self::AdminApi { from } => write!(f, "by the admin API, from {from}"),
            Self::Rekey | Self::Visitor(_) => Ok(()),
        }
    }
}
