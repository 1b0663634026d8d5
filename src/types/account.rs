//! How the rest of Rekey refers to an account.

use diesel::deserialize::FromSqlRow;
use diesel::expression::AsExpression;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Address, PasswordHash};

/// The user table's key as text, whether it is a bigint, a UUID or a ULID.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, AsExpression, FromSqlRow)]
#[diesel(sql_type = diesel::sql_types::Text)]
#[serde(transparent)]
pub struct AccountId(String);

impl AccountId {
    pub fn new(id: String) -> Self {
        Self(id)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// A digest of an account's address and password hash. Whatever carries one (a token, a session,
/// a queued mail) ends when either changes, with no trigger on anyone's table.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint(#[serde(with = "hex")] Vec<u8>);

impl Fingerprint {
    pub fn of(email: &Address, hash: Option<&PasswordHash>) -> Self {
        let digest = Sha256::new()
            .chain_update(email.as_str())
            .chain_update([0])
            .chain_update(hash.map_or("", PasswordHash::expose))
            .finalize();
        Self(digest.to_vec())
    }

    pub fn stored(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

/// An account's id, address, names and fingerprint at one moment, as jobs store them.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct AccountSnapshot {
    pub id: AccountId,
    pub email: Address,
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sign_in_name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub external_id: Option<String>,
    pub fingerprint: Fingerprint,
}
