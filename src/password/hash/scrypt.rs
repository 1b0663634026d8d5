//! scrypt as Django, Werkzeug and Better Auth store it.

use base64::prelude::*;

use super::salted::{Derivation, Parts};
use crate::profile::Format;

/// Its hashes do not say, so its login knows no other.
pub const BETTER_AUTH: Cost = Cost { log_n: 14, r: 16, p: 1 };

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    pub log_n: u8,
    pub r: u32,
    pub p: u32,
}

impl Cost {
    pub fn n(self) -> u64 {
        1 << self.log_n
    }

    /// Django and Werkzeug check passwords with OpenSSL, which keeps this bound of RFC 7914.
    pub fn is_valid(self) -> bool {
        u32::from(self.log_n) / 16 < self.r
    }

    fn from_texts(n: &str, r: &str, p: &str) -> Option<Self> {
        let n: u32 = n.parse().ok().filter(|n: &u32| n.is_power_of_two())?;
        let cost = Self { log_n: n.ilog2() as u8, r: r.parse().ok()?, p: p.parse().ok()? };
        (cost.r > 0 && cost.p > 0).then_some(cost)
    }
}

impl Derivation for Cost {
    fn key_length(self, _: Format) -> usize {
        64
    }

    fn derive(self, password: &[u8], salt: &[u8], key: &mut [u8]) -> anyhow::Result<()> {
        let Self { log_n, r, p } = self;
        anyhow::ensure!(self.is_valid(), "scrypt's N=2^{log_n} is too large for r={r}");
        let params = scrypt::Params::new(log_n, r, p).map_err(anyhow::Error::msg)?;
        scrypt::scrypt(password, salt, &params, key).map_err(anyhow::Error::msg)
    }

    fn parse(hash: &str) -> Option<Parts<Self>> {
        let (format, cost, salt, key) = match *hash.split('$').collect::<Vec<_>>() {
            ["scrypt", n, salt, r, p, key] => (
                Format::DjangoScrypt,
                Self::from_texts(n, r, p)?,
                salt,
                BASE64_STANDARD.decode(key).ok()?,
            ),
            [method, salt, key] => {
                let ["scrypt", n, r, p] = *method.split(':').collect::<Vec<_>>() else {
                    return None;
                };
                (Format::WerkzeugScrypt, Self::from_texts(n, r, p)?, salt, hex::decode(key).ok()?)
            }
            _ => {
                let (salt, key) = hash.split_once(':')?;
                hex::decode_to_slice(salt, &mut [0; 16]).ok()?;
                (Format::BetterAuth, BETTER_AUTH, salt, hex::decode(key).ok()?)
            }
        };
        Some(Parts { format, cost, salt: salt.into(), key })
    }

    fn render(Parts { format, cost, salt, key }: &Parts<Self>) -> String {
        let (n, Self { r, p, .. }) = (cost.n(), cost);
        let salt = String::from_utf8_lossy(salt);
        match format {
            Format::BetterAuth => format!("{salt}:{}", hex::encode(key)),
            Format::DjangoScrypt => {
                format!("scrypt${n}${salt}${r}${p}${}", BASE64_STANDARD.encode(key))
            }
            _ => format!("scrypt:{n}:{r}:{p}${salt}${}", hex::encode(key)),
        }
    }
}
