//! Argon2 in the PHC string format, bare or behind Django's label.

use argon2::password_hash::phc;
use argon2::{Algorithm, Argon2, Params, PasswordHasher, PasswordVerifier, Version};

use crate::profile::Format;

const DJANGO_LABEL: &str = "argon2";
/// The length of the salt and the key in base64, with the `$` before each.
const SALT_AND_KEY_LENGTH: usize = 23 + 44;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    pub memory_kib: u32,
    pub passes: u32,
    pub lanes: u32,
}

pub fn read(hash: &str) -> Option<(Format, Cost)> {
    let parsed = parse(hash)?;
    let format = match parsed.algorithm.as_str() {
        "argon2id" | "argon2i" if hash.starts_with(DJANGO_LABEL) => Format::DjangoArgon2,
        "argon2id" => Format::Argon2id,
        "argon2i" => Format::Argon2i,
        _ => return None,
    };
    let params = Params::try_from(&parsed).ok()?;
    Some((
        format,
        Cost { memory_kib: params.m_cost(), passes: params.t_cost(), lanes: params.p_cost() },
    ))
}

pub fn make(format: Format, cost: Cost, password: &[u8]) -> anyhow::Result<String> {
    let params =
        Params::new(cost.memory_kib, cost.passes, cost.lanes, None).map_err(anyhow::Error::msg)?;
    let hash = Argon2::new(algorithm(format), Version::V0x13, params).hash_password(password);
    Ok(format!("{}{}", label(format), hash.map_err(anyhow::Error::msg)?))
}

pub fn matches(hash: &str, password: &[u8]) -> bool {
    parse(hash).is_some_and(|parsed| Argon2::default().verify_password(password, &parsed).is_ok())
}

pub fn length(format: Format, Cost { memory_kib, passes, lanes }: Cost) -> usize {
    let head =
        format!("{}${}$v=19$m={memory_kib},t={passes},p={lanes}", label(format), algorithm(format));
    head.len() + SALT_AND_KEY_LENGTH
}

fn parse(hash: &str) -> Option<phc::PasswordHash> {
    let mut parsed =
        phc::PasswordHash::new(hash.strip_prefix(DJANGO_LABEL).unwrap_or(hash)).ok()?;
    // Version 1.0 did not write its number. The crate would assume the newest.
    parsed.version.get_or_insert(Version::V0x10.into());
    parsed.hash.is_some().then_some(parsed)
}

fn algorithm(format: Format) -> Algorithm {
    if format == Format::Argon2i { Algorithm::Argon2i } else { Algorithm::Argon2id }
}

fn label(format: Format) -> &'static str {
    if format == Format::DjangoArgon2 { DJANGO_LABEL } else { "" }
}
