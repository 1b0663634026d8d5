//! A format together with its cost: all that a hash says about how it was made.

use std::fmt;

use super::salted::Derivation;
use super::{argon2, bcrypt, hex_pbkdf2, pbkdf2, scrypt, sha_crypt};
use crate::profile::{BcryptPrefix, Digest, Format, HexPbkdf2};
use crate::types::PasswordHash;

const MAX_MEMORY_BYTES: u128 = 512 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Scheme {
    pub format: Format,
    pub cost: Cost,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cost {
    Bcrypt(bcrypt::Cost),
    Argon2(argon2::Cost),
    Pbkdf2(pbkdf2::Cost),
    Scrypt(scrypt::Cost),
    ShaCrypt(sha_crypt::Cost),
    HexPbkdf2(HexPbkdf2),
}

impl Scheme {
    /// Recognises a hash's scheme. Returns `None` for a format that Rekey does not know.
    pub fn of(hash: &PasswordHash) -> Option<Self> {
        let text = hash.expose();
        let (format, cost) = None
            .or_else(|| bcrypt::read(text).map(|(format, cost)| (format, Cost::Bcrypt(cost))))
            .or_else(|| argon2::read(text).map(|(format, cost)| (format, Cost::Argon2(cost))))
            .or_else(|| Derivation::read(text).map(|(format, cost)| (format, Cost::Pbkdf2(cost))))
            .or_else(|| Derivation::read(text).map(|(format, cost)| (format, Cost::Scrypt(cost))))
            .or_else(|| {
                sha_crypt::read(text).map(|(format, cost)| (format, Cost::ShaCrypt(cost)))
            })?;
        Some(Self { format, cost })
    }

    /// Like `of`, but also recognises a bare hex hash by the profile's `recipe`.
    pub fn with_recipe(hash: &PasswordHash, recipe: Option<HexPbkdf2>) -> Option<Self> {
        match recipe.filter(|recipe| hex_pbkdf2::could_have_made(*recipe, hash.expose())) {
            Some(recipe) => Some(Self { format: Format::HexPbkdf2, cost: Cost::HexPbkdf2(recipe) }),
            None => Self::of(hash),
        }
    }

    /// Returns the format with its framework's default cost, or with OWASP's where that is far
    /// higher.
    pub fn default_of(format: Format) -> Self {
        use Digest::{Sha256, Sha512};
        let bcrypt = |cost, prefix| Cost::Bcrypt(bcrypt::Cost { cost, prefix });
        let argon2 =
            |memory_kib, passes, lanes| Cost::Argon2(argon2::Cost { memory_kib, passes, lanes });
        let pbkdf2 = |digest, rounds| Cost::Pbkdf2(pbkdf2::Cost { digest, rounds });
        let scrypt = |log_n, r, p| Cost::Scrypt(scrypt::Cost { log_n, r, p });
        let cost = match format {
            Format::Bcrypt | Format::DjangoBcrypt | Format::DjangoBcryptSha256 => {
                bcrypt(12, BcryptPrefix::TwoB)
            }
            Format::SpringBcrypt => bcrypt(10, BcryptPrefix::TwoA),
            Format::Argon2id | Format::Argon2i => argon2(65_536, 4, 1),
            Format::DjangoArgon2 => argon2(102_400, 2, 8),
            Format::DjangoPbkdf2 | Format::WerkzeugPbkdf2 => pbkdf2(Sha256, 1_000_000),
            Format::Aspnet => pbkdf2(Sha512, 100_000),
            Format::PasslibPbkdf2Sha256 => pbkdf2(Sha256, 600_000),
            Format::PasslibPbkdf2Sha512 => pbkdf2(Sha512, 210_000),
            Format::Sha256Crypt => Cost::ShaCrypt(sha_crypt::Cost { rounds: 535_000 }),
            Format::Sha512Crypt => Cost::ShaCrypt(sha_crypt::Cost { rounds: 656_000 }),
            Format::PhcScrypt | Format::AdonisScrypt => scrypt(14, 8, 1),
            Format::HexPbkdf2 => {
                Cost::HexPbkdf2(HexPbkdf2 { digest: Sha256, rounds: 10_000, bytes: 50 })
            }
            Format::DjangoScrypt => scrypt(14, 8, 5),
            Format::WerkzeugScrypt => scrypt(15, 8, 1),
            Format::BetterAuth => Cost::Scrypt(scrypt::BETTER_AUTH),
        };
        Self { format, cost }
    }

    /// Returns the length of every hash of this scheme.
    pub fn length(self) -> usize {
        match self.cost {
            Cost::Bcrypt(_) => bcrypt::length(self.format),
            Cost::Argon2(cost) => argon2::length(self.format, cost),
            Cost::Pbkdf2(cost) => cost.length(self.format),
            Cost::Scrypt(cost) => cost.length(self.format),
            Cost::ShaCrypt(cost) => sha_crypt::length(self.format, cost),
            Cost::HexPbkdf2(recipe) => hex_pbkdf2::length(recipe),
        }
    }

    pub fn max_password_bytes(self) -> Option<usize> {
        match self.format {
            // bcrypt ignores whatever follows.
            Format::Bcrypt | Format::SpringBcrypt | Format::DjangoBcrypt => Some(72),
            Format::Sha256Crypt | Format::Sha512Crypt => Some(sha_crypt::MAX_PASSWORD_BYTES),
            _ => None,
        }
    }

    pub fn bcrypt_prefix(self) -> Option<BcryptPrefix> {
        match self.cost {
            Cost::Bcrypt(cost) => Some(cost.prefix),
            _ => None,
        }
    }
}

impl Cost {
    /// Estimates the cost. It is proportional to the time, but comparable only within one
    /// algorithm.
    pub fn work(self) -> u128 {
        match self {
            Self::Bcrypt(bcrypt) => 1 << bcrypt.cost,
            Self::Argon2(argon2) => u128::from(argon2.memory_kib) * u128::from(argon2.passes),
            Self::Pbkdf2(pbkdf2) => pbkdf2.rounds.into(),
            Self::ShaCrypt(sha_crypt) => sha_crypt.rounds.into(),
            Self::HexPbkdf2(recipe) => {
                u128::from(recipe.rounds) * u128::from(recipe.bytes.div_ceil(32))
            }
            // With a tiny N, the PBKDF2 before and after the mixing takes most of the time.
            Self::Scrypt(scrypt) => {
                (u128::from(scrypt.r) * u128::from(scrypt.p)) << scrypt.log_n.max(3)
            }
        }
    }

    /// Returns whether Rekey will verify such a hash: it may take a few seconds and half a gibibyte
    /// at most.
    pub fn is_bounded(self) -> bool {
        self.work() <= self.max_work() && self.memory_bytes() <= MAX_MEMORY_BYTES
    }

    /// Returns the work that takes about four seconds with the longest password.
    pub(super) fn max_work(self) -> u128 {
        match self {
            Self::Bcrypt(_) => 1 << 16,
            Self::Argon2(_) => 4 << 20,
            Self::Pbkdf2(pbkdf2::Cost { digest: Digest::Sha512, .. }) => 5_000_000,
            Self::Pbkdf2(_) | Self::HexPbkdf2(_) => 10_000_000,
            // Each round hashes the whole password twice.
            Self::ShaCrypt(_) => 2_500_000,
            Self::Scrypt(_) => 8 << 20,
        }
    }

    pub fn is_within(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
            && self.work() <= other.work()
            && self.memory_bytes() <= other.memory_bytes()
    }

    pub(super) fn memory_bytes(self) -> u128 {
        match self {
            Self::Bcrypt(_) | Self::Pbkdf2(_) | Self::HexPbkdf2(_) | Self::ShaCrypt(_) => 0,
            Self::Argon2(argon2) => u128::from(argon2.memory_kib) << 10,
            Self::Scrypt(scrypt) => {
                128 * u128::from(scrypt.r) * ((1 << scrypt.log_n) + u128::from(scrypt.p))
            }
        }
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let format = self.format;
        match self.cost {
            Cost::Bcrypt(bcrypt::Cost { cost, prefix }) => {
                write!(f, "{format} (${prefix}$, cost {cost})")
            }
            Cost::Argon2(argon2::Cost { memory_kib, passes, lanes }) => {
                write!(f, "{format} (m={memory_kib}, t={passes}, p={lanes})")
            }
            Cost::Pbkdf2(pbkdf2::Cost { rounds, .. })
            | Cost::HexPbkdf2(HexPbkdf2 { rounds, .. })
            | Cost::ShaCrypt(sha_crypt::Cost { rounds }) => write!(f, "{format} ({rounds} rounds)"),
            Cost::Scrypt(cost) => {
                write!(f, "{format} (N={}, r={}, p={})", cost.n(), cost.r, cost.p)
            }
        }
    }
}
