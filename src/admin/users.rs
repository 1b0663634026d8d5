//! Describes and finds accounts, and checks what is given as their password, for the commands and the
//! admin API alike.

use serde::Serialize;

use crate::accounts::standalone::duplicates;
use crate::accounts::{Account, Accounts};
use crate::db::prelude::*;
use crate::password::{Hasher, Scheme};
use crate::types::{AccountId, Address, Password, PasswordHash};
use crate::web::Time;

/// The length of the column `password`.
const MAX_HASH_CHARS: usize = 255;

/// An account. In an app's table, `external_id` and the times are always null.
#[derive(Serialize, utoipa::ToSchema)]
pub struct User {
    #[schema(value_type = String, example = "1")]
    pub id: AccountId,
    #[schema(required)]
    pub external_id: Option<String>,
    #[schema(value_type = String, example = "demo@example.com")]
    pub email: Address,
    pub name: String,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub email_verified_at: Option<Time>,
    pub disabled: bool,
    pub has_password: bool,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub created_at: Option<Time>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub updated_at: Option<Time>,
}

impl From<&Account> for User {
    fn from(account: &Account) -> Self {
        let own = account.own.clone().unwrap_or_default();
        Self {
            id: account.id.clone(),
            external_id: own.external_id,
            email: account.email.clone(),
            name: account.name.clone().unwrap_or_default(),
            email_verified_at: own.verified_at.map(Time),
            disabled: account.is_disabled(),
            has_password: account.has_password(),
            created_at: own.created_at.map(Time),
            updated_at: own.updated_at.map(Time),
        }
    }
}

/// Returns the standalone accounts that have this address, in any spelling.
pub fn with_address(
    conn: &mut PgConnection,
    accounts: &Accounts,
    email: &Address,
) -> DbResult<Vec<Account>> {
    let ids = duplicates::with_address(conn, email)?;
    accounts.get_any(conn, &Vec::from_iter(&ids))
}

/// Returns whether what was given as a password is really a hash. As a password, it would lock the
/// owner out, and let in whoever has seen the old database.
pub fn is_hash(password: &Password) -> bool {
    Scheme::of(&PasswordHash::new(password.expose().trim())).is_some()
}

/// Returns whether the table can hold the hash, and a sign-in could verify it.
pub fn can_store(hasher: &Hasher, hash: &PasswordHash) -> bool {
    let text = hash.expose();
    text.chars().count() <= MAX_HASH_CHARS
        && !text.contains('\0')
        && hasher.verifiable_scheme(hash).is_some()
}
