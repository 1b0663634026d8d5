//! An account that is yet to be stored.

use jiff::Timestamp;
use serde::{Deserialize, Serialize, Serializer};

use crate::types::{Address, ExternalId, Name, PasswordHash};

/// An import serialises it into a temporary file, with its hash.
#[derive(Serialize, Deserialize)]
pub struct NewUser {
    pub email: Address,
    pub name: Name,
    #[serde(serialize_with = "expose_hash")]
    pub hash: Option<PasswordHash>,
    pub external_id: Option<ExternalId>,
    pub verified_at: Option<Timestamp>,
    /// When the account was created elsewhere, if it was.
    pub created_at: Option<Timestamp>,
    pub is_disabled: bool,
    pub origin: Origin,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Origin {
    Created,
    /// Created with a hash that another system has made.
    GivenHash,
    Imported,
}

impl NewUser {
    pub fn new(email: Address, name: Name, hash: Option<PasswordHash>) -> Self {
        Self {
            email,
            name,
            hash,
            external_id: None,
            verified_at: None,
            created_at: None,
            is_disabled: false,
            origin: Origin::Created,
        }
    }
}

fn expose_hash<S: Serializer>(hash: &Option<PasswordHash>, to: S) -> Result<S::Ok, S::Error> {
    hash.as_ref().map(PasswordHash::expose).serialize(to)
}
