//! Values that must not leak. None has `Display` or `Serialize`, and `Debug` redacts them.

use rand::RngExt;
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

macro_rules! secret {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $name(SecretString);

        impl $name {
            pub fn new(text: impl Into<String>) -> Self {
                Self(text.into().into())
            }

            pub fn expose(&self) -> &str {
                self.0.expose_secret()
            }
        }
    };
}

secret! {
    /// Exactly what was typed: never trimmed, and normalised only where the app's login does so.
    Password
}
secret! {
    /// A hash as the user table holds it.
    #[derive(serde::Deserialize)]
    #[serde(from = "String")]
    PasswordHash
}
secret! {
    /// What a link carries, or what someone presents as such.
    Token
}
secret! {
    /// The digits that a mail can carry beside its link.
    Code
}

/// A Unicode normalisation form. The ones that logins use most come first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum UnicodeForm {
    Nfkc,
    Nfkd,
    Nfc,
    Nfd,
}

impl Password {
    pub fn normalised(&self, form: UnicodeForm) -> Self {
        let text = self.expose();
        Self::new(match form {
            UnicodeForm::Nfkc => String::from_iter(text.nfkc()),
            UnicodeForm::Nfkd => text.nfkd().collect(),
            UnicodeForm::Nfc => text.nfc().collect(),
            UnicodeForm::Nfd => text.nfd().collect(),
        })
    }
}

impl PasswordHash {
    /// Returns the SHA-256 of the hash, to tell later whether it has changed.
    pub fn digest(hash: Option<&Self>) -> Vec<u8> {
        Sha256::digest(hash.map_or("", Self::expose)).to_vec()
    }

    /// Returns whether a stored text marks an account as having no password, as Django and Unix do.
    /// MySQL's real hashes also begin with `*`.
    pub fn is_placeholder(stored: &str) -> bool {
        let is_mysqls =
            |rest: &str| rest.len() == 40 && rest.bytes().all(|byte| byte.is_ascii_hexdigit());
        stored.is_empty()
            || stored.starts_with('!')
            || stored.strip_prefix('*').is_some_and(|rest| !is_mysqls(rest))
    }
}

impl From<String> for PasswordHash {
    fn from(text: String) -> Self {
        Self::new(text)
    }
}

impl Token {
    pub fn generate() -> Self {
        Self::new(random_hex::<32>())
    }

    /// Extracts the token from a link's parameter, dropping anything appended to it. It never
    /// accepts a code.
    pub fn in_link(text: &str) -> Option<Self> {
        text.get(..64).map(Self::new).filter(Self::is_well_formed)
    }

    /// Returns the SHA-256 digest to store. With 256 bits of entropy, a fast digest is as safe to
    /// store as a slow one.
    pub fn digest(&self) -> Vec<u8> {
        Sha256::digest(self.expose()).to_vec()
    }

    /// Returns whether Rekey or Laravel could have made this token.
    pub fn is_well_formed(&self) -> bool {
        self.expose().len() == 64 && self.expose().bytes().all(|byte| byte.is_ascii_hexdigit())
    }
}

impl Code {
    pub fn generate() -> Self {
        Self::new(format!("{:08}", rand::rng().random_range(0..100_000_000)))
    }

    /// Reads a code as people paste or type it: with spaces, dashes, or their keyboard's digits.
    pub fn read(typed: &str) -> Option<Self> {
        let is_separator = |c: char| c.is_whitespace() || "-‐‑‒–—−－ー".contains(c);
        let digit = |c: char| {
            ['0', '０', '٠', '۰']
                .into_iter()
                .find_map(|zero| char::from_digit((c as u32).checked_sub(zero as u32)?, 10))
        };
        let digits: String =
            typed.chars().filter(|c| !is_separator(*c)).map(digit).collect::<Option<_>>()?;
        (digits.len() == 8).then(|| Self::new(digits))
    }
}

pub fn random_hex<const BYTES: usize>() -> String {
    hex::encode(rand::random::<[u8; BYTES]>())
}
