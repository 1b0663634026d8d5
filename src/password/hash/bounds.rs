//! Costs at which a hash cannot be made, or the app's login cannot check it.

use super::scheme::{Cost, Scheme};
use crate::profile::Format;

/// OpenSSL's default memory limit for scrypt, which Django and AdonisJS leave in force.
const DEFAULT_SCRYPT_BYTES: u128 = 32 << 20;
/// A hash with this many times `Cost::max_work` can outlast PHP's and gunicorn's time limit of half a
/// minute.
const TOO_SLOW: u128 = 8;

pub enum Excess {
    Impossible(&'static str),
    /// The app's login cannot check it, unless the app has raised this limit.
    BeyondLogin(&'static str),
}

impl Scheme {
    pub fn excess(self) -> Option<Excess> {
        let (cost, format) = (self.cost, self.format);
        Some(match cost {
            Cost::Argon2(argon2) if argon2.memory_kib < 8 * argon2.lanes => {
                Excess::Impossible("Argon2 needs 8 KiB for each thread")
            }
            Cost::Scrypt(scrypt) if !scrypt.is_valid() => {
                Excess::Impossible("scrypt allows no such N beside this r")
            }
            // Werkzeug asks for 132 * N * r * p bytes, and Python takes no more than an int.
            Cost::Scrypt(_) if format == Format::WerkzeugScrypt && 132 * cost.work() >= 1 << 31 => {
                Excess::Impossible("Werkzeug cannot ask Python for that much memory")
            }
            Cost::Scrypt(_)
                if format == Format::DjangoScrypt && cost.memory_bytes() > DEFAULT_SCRYPT_BYTES =>
            {
                Excess::BeyondLogin("Django's login gives scrypt no more than 32 MiB of memory")
            }
            Cost::Scrypt(_)
                if format == Format::AdonisScrypt && cost.memory_bytes() > DEFAULT_SCRYPT_BYTES =>
            {
                Excess::BeyondLogin("AdonisJS's login gives scrypt no more than 32 MiB of memory")
            }
            _ if cost.work() > TOO_SLOW * cost.max_work() => {
                Excess::BeyondLogin("a login would time out before it has checked one")
            }
            _ => return None,
        })
    }
}

impl Cost {
    pub fn settings(self) -> &'static str {
        match self {
            Self::Bcrypt(_) => "BCRYPT_ROUNDS",
            Self::Argon2(_) => "ARGON_MEMORY, ARGON_TIME or ARGON_THREADS",
            Self::Pbkdf2(_) | Self::ShaCrypt(_) => "REKEY_PBKDF2_ROUNDS",
            Self::Scrypt(_) => "REKEY_SCRYPT_N",
            Self::HexPbkdf2(_) => "the pbkdf2 of the profile's salt",
        }
    }
}
