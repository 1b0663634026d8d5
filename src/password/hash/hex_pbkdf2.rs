//! PBKDF2 whose salt is in a column of its own, and whose hash is only the key in hex.

use subtle::ConstantTimeEq;

use super::pbkdf2;
use super::salted::Derivation;
use crate::profile::HexPbkdf2;

pub fn could_have_made(recipe: HexPbkdf2, hash: &str) -> bool {
    hash.len() == length(recipe) && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
}

pub fn make(recipe: HexPbkdf2, password: &[u8], salt: &str) -> anyhow::Result<String> {
    let mut key = vec![0; recipe.bytes.into()];
    let cost = pbkdf2::Cost { digest: recipe.digest, rounds: recipe.rounds };
    cost.derive(password, salt.as_bytes(), &mut key)?;
    Ok(hex::encode(key))
}

pub fn matches(recipe: HexPbkdf2, hash: &str, password: &[u8], salt: &str) -> bool {
    make(recipe, password, salt).is_ok_and(|made| made.as_bytes().ct_eq(hash.as_bytes()).into())
}

pub fn length(recipe: HexPbkdf2) -> usize {
    2 * usize::from(recipe.bytes)
}
