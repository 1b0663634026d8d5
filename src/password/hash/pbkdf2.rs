//! PBKDF2 as Django, Werkzeug and ASP.NET Core Identity store it.

use base64::prelude::*;
use pbkdf2::{pbkdf2_hmac, sha2};
use subtle::ConstantTimeEq;

use super::text_salt;
use crate::profile::Format;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    pub digest: Digest,
    pub rounds: u32,
}

/// With ASP.NET's numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString, strum::FromRepr)]
#[strum(serialize_all = "lowercase")]
#[repr(u32)]
pub enum Digest {
    Sha256 = 1,
    Sha512 = 2,
}

struct Parts {
    format: Format,
    cost: Cost,
    salt: Vec<u8>,
    key: Vec<u8>,
}

pub fn read(hash: &str) -> Option<(Format, Cost)> {
    Parts::parse(hash).map(|parts| (parts.format, parts.cost))
}

pub fn make(format: Format, cost: Cost, password: &[u8]) -> String {
    let blank = Parts::blank(format, cost);
    Parts { key: blank.derive(password), ..blank }.render()
}

pub fn matches(hash: &str, password: &[u8]) -> bool {
    Parts::parse(hash).is_some_and(|parts| parts.derive(password).ct_eq(&parts.key).into())
}

pub fn length(format: Format, cost: Cost) -> usize {
    Parts::blank(format, cost).render().len()
}

fn key_length(format: Format, digest: Digest) -> usize {
    if format == Format::WerkzeugPbkdf2 && digest == Digest::Sha512 { 64 } else { 32 }
}

impl Parts {
    /// With a fresh salt, and a key of zeros.
    fn blank(format: Format, cost: Cost) -> Self {
        let salt = match format {
            Format::Aspnet => rand::random::<[u8; 16]>().to_vec(),
            Format::DjangoPbkdf2 => text_salt(22),
            _ => text_salt(16),
        };
        Self { format, cost, salt, key: vec![0; key_length(format, cost.digest)] }
    }

    fn derive(&self, password: &[u8]) -> Vec<u8> {
        let mut key = vec![0; self.key.len()];
        let function = match self.cost.digest {
            Digest::Sha256 => pbkdf2_hmac::<sha2::Sha256>,
            Digest::Sha512 => pbkdf2_hmac::<sha2::Sha512>,
        };
        function(password, &self.salt, self.cost.rounds, &mut key);
        key
    }

    fn parse(hash: &str) -> Option<Self> {
        let parts = match *hash.split('$').collect::<Vec<_>>() {
            ["pbkdf2_sha256", rounds, salt, key] => Self {
                format: Format::DjangoPbkdf2,
                cost: Cost { digest: Digest::Sha256, rounds: rounds.parse().ok()? },
                salt: salt.into(),
                key: BASE64_STANDARD.decode(key).ok()?,
            },
            [method, salt, key] => {
                let (digest, rounds) = method.strip_prefix("pbkdf2:")?.split_once(':')?;
                Self {
                    format: Format::WerkzeugPbkdf2,
                    cost: Cost { digest: digest.parse().ok()?, rounds: rounds.parse().ok()? },
                    salt: salt.into(),
                    key: hex::decode(key).ok()?,
                }
            }
            _ => Self::parse_aspnet(&BASE64_STANDARD.decode(hash).ok()?)?,
        };
        (parts.cost.rounds > 0 && parts.key.len() == key_length(parts.format, parts.cost.digest))
            .then_some(parts)
    }

    /// The byte 1, three big-endian numbers, the salt and the key.
    fn parse_aspnet(bytes: &[u8]) -> Option<Self> {
        let (digest, rest) = bytes.strip_prefix(&[1])?.split_first_chunk()?;
        let (rounds, rest) = rest.split_first_chunk()?;
        let (salt_length, rest) = rest.split_first_chunk()?;
        let (salt, key) = rest.split_at_checked(u32::from_be_bytes(*salt_length) as usize)?;
        let digest = Digest::from_repr(u32::from_be_bytes(*digest))?;
        let cost = Cost { digest, rounds: u32::from_be_bytes(*rounds) };
        Some(Self { format: Format::Aspnet, cost, salt: salt.into(), key: key.into() })
    }

    fn render(&self) -> String {
        let Self { format, cost: Cost { digest, rounds }, salt, key } = self;
        let salt_text = String::from_utf8_lossy(salt);
        match format {
            Format::Aspnet => {
                let numbers = [*digest as u32, *rounds, salt.len() as u32].map(u32::to_be_bytes);
                BASE64_STANDARD.encode([&[1], numbers.as_flattened(), salt, key].concat())
            }
            Format::DjangoPbkdf2 => {
                format!("pbkdf2_{digest}${rounds}${salt_text}${}", BASE64_STANDARD.encode(key))
            }
            _ => format!("pbkdf2:{digest}:{rounds}${salt_text}${}", hex::encode(key)),
        }
    }
}
