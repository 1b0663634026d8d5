//! An account that is yet to be stored.

use jiff::Timestamp;

use crate::types::{Address, ExternalId, Name, PasswordHash};

pub struct NewUser {
    pub email: Address,
    pub name: Name,
    pub hash: Option<PasswordHash>,
    pub external_id: Option<ExternalId>,
    pub verified_at: Option<Timestamp>,
    /// When the account was created elsewhere, if it was.
    pub created_at: Option<Timestamp>,
    pub is_disabled: bool,
    pub origin: Origin,
}

#[derive(Clone, Copy)]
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
