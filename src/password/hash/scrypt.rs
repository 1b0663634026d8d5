//! scrypt as Django, Werkzeug and Better Auth store it.

use base64::prelude::*;
use subtle::ConstantTimeEq;

use super::text_salt;
use crate::profile::Format;
use crate::types::random_hex;

/// Its hashes do not say, so its login knows no other.
pub const BETTER_AUTH: Cost = Cost { log_n: 14, r: 16, p: 1 };
const KEY_LENGTH: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    pub log_n: u8,
    pub r: u32,
    pub p: u32,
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

pub fn make(format: Format, cost: Cost, password: &[u8]) -> anyhow::Result<String> {
    let blank = Parts::blank(format, cost);
    Ok(Parts { key: blank.derive(password)?, ..blank }.render())
}

pub fn matches(hash: &str, password: &[u8]) -> bool {
    Parts::parse(hash)
        .is_some_and(|parts| parts.derive(password).is_ok_and(|key| key.ct_eq(&parts.key).into()))
}

pub fn length(format: Format, cost: Cost) -> usize {
    Parts::blank(format, cost).render().len()
}

impl Cost {
    pub fn n(self) -> u64 {
        1 << self.log_n
    }

    /// Django and Werkzeug check passwords with OpenSSL, which keeps this bound of RFC 7914.
    pub fn is_valid(self) -> bool {
        u32::from(self.log_n) / 16 < self.r
    }

    fn parse(n: &str, r: &str, p: &str) -> Option<Self> {
        let n: u32 = n.parse().ok().filter(|n: &u32| n.is_power_of_two())?;
        let cost = Self { log_n: n.ilog2() as u8, r: r.parse().ok()?, p: p.parse().ok()? };
        (cost.r > 0 && cost.p > 0).then_some(cost)
    }
}

impl Parts {
    /// With a fresh salt, and a key of zeros.
    fn blank(format: Format, cost: Cost) -> Self {
        let salt = match format {
            Format::BetterAuth => random_hex::<16>().into_bytes(),
            Format::DjangoScrypt => text_salt(22),
            _ => text_salt(16),
        };
        Self { format, cost, salt, key: vec![0; KEY_LENGTH] }
    }

    fn derive(&self, password: &[u8]) -> anyhow::Result<Vec<u8>> {
        let Cost { log_n, r, p } = self.cost;
        anyhow::ensure!(self.cost.is_valid(), "scrypt's N=2^{log_n} is too large for r={r}");
        let params = scrypt::Params::new(log_n, r, p).map_err(anyhow::Error::msg)?;
        let mut key = vec![0; KEY_LENGTH];
        scrypt::scrypt(password, &self.salt, &params, &mut key).map_err(anyhow::Error::msg)?;
        Ok(key)
    }

    fn parse(hash: &str) -> Option<Self> {
        let (format, cost, salt, key) = match *hash.split('$').collect::<Vec<_>>() {
            ["scrypt", n, salt, r, p, key] => (
                Format::DjangoScrypt,
                Cost::parse(n, r, p)?,
                salt,
                BASE64_STANDARD.decode(key).ok()?,
            ),
            [method, salt, key] => {
                let ["scrypt", n, r, p] = *method.split(':').collect::<Vec<_>>() else {
                    return None;
                };
                (Format::WerkzeugScrypt, Cost::parse(n, r, p)?, salt, hex::decode(key).ok()?)
            }
            _ => {
                let (salt, key) = hash.split_once(':')?;
                hex::decode_to_slice(salt, &mut [0; 16]).ok()?;
                (Format::BetterAuth, BETTER_AUTH, salt, hex::decode(key).ok()?)
            }
        };
        (key.len() == KEY_LENGTH).then(|| Self { format, cost, salt: salt.into(), key })
    }

    fn render(&self) -> String {
        let (n, Cost { r, p, .. }) = (self.cost.n(), self.cost);
        let salt = String::from_utf8_lossy(&self.salt);
        let key = &self.key;
        match self.format {
            Format::BetterAuth => format!("{salt}:{}", hex::encode(key)),
            Format::DjangoScrypt => {
                format!("scrypt${n}${salt}${r}${p}${}", BASE64_STANDARD.encode(key))
            }
            _ => format!("scrypt:{n}:{r}:{p}${salt}${}", hex::encode(key)),
        }
    }
}
