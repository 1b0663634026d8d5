//! Hashes that PHP's `password_verify` accepts. Both functions are slow by design.

use argon2::password_hash::phc;
use argon2::{Argon2, Params, PasswordHasher, PasswordVerifier};
use bcrypt::Version;

use crate::config::{Algorithm, BcryptPrefix};
use crate::types::{Password, PasswordHash};

pub fn make(algorithm: Algorithm, password: &Password) -> anyhow::Result<PasswordHash> {
    let bytes = password.expose().as_bytes();
    Ok(PasswordHash::new(match algorithm {
        Algorithm::Bcrypt { cost, prefix } => bcrypt::hash_with_result(bytes, cost)?
            .format_for_version(match prefix {
                BcryptPrefix::TwoA => Version::TwoA,
                BcryptPrefix::TwoB => Version::TwoB,
                BcryptPrefix::TwoY => Version::TwoY,
            }),
        Algorithm::Argon2 { variant, memory_kib, passes, lanes } => {
            let params =
                Params::new(memory_kib, passes, lanes, None).map_err(anyhow::Error::msg)?;
            let argon2 = Argon2::new(variant, argon2::Version::V0x13, params);
            argon2.hash_password(bytes).map_err(anyhow::Error::msg)?.to_string()
        }
    }))
}

/// `None` if the hash is of no kind that Rekey knows, in which case no work was done.
pub fn matches(password: &Password, hash: &PasswordHash) -> Option<bool> {
    let bytes = password.expose().as_bytes();
    if hash.expose().starts_with("$argon2") {
        let parsed = phc::PasswordHash::new(hash.expose()).ok()?;
        Some(Argon2::default().verify_password(bytes, &parsed).is_ok())
    } else {
        // bcrypt alone would accept anything after the right 72 bytes.
        Some(bcrypt::verify(bytes, hash.expose()).ok()? && bytes.len() <= 72)
    }
}
