//! How passwords are hashed, and which are allowed.

use super::parse;
use super::{Setting, Source, cores, wrong};

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
pub enum BcryptPrefix {
    #[strum(to_string = "2a")]
    TwoA,
    #[strum(to_string = "2b")]
    TwoB,
    #[strum(to_string = "2y")]
    TwoY,
}

#[derive(Debug, Clone, Copy)]
pub enum Algorithm {
    Bcrypt { cost: u32, prefix: BcryptPrefix },
    Argon2 { variant: argon2::Algorithm, memory_kib: u32, passes: u32, lanes: u32 },
}

impl Algorithm {
    /// bcrypt ignores whatever follows the 72nd byte.
    pub fn max_bytes(self) -> Option<usize> {
        matches!(self, Self::Bcrypt { .. }).then_some(72)
    }

    /// How every hash made with these settings begins.
    pub fn hash_prefix(self) -> String {
        match self {
            Self::Bcrypt { prefix, .. } => format!("${prefix}$"),
            Self::Argon2 { variant, .. } => format!("${variant}$"),
        }
    }
}

pub struct HashSettings {
    pub algorithm: Algorithm,
    pub threads: usize,
    pub queue: usize,
}

impl HashSettings {
    pub(super) fn read(source: &Source) -> Setting<Self> {
        use BcryptPrefix::*;
        use argon2::Algorithm::{Argon2i, Argon2id};
        let drivers = [("bcrypt", None), ("argon2id", Some(Argon2id)), ("argon", Some(Argon2i))];
        let prefixes = [("2y", TwoY), ("2b", TwoB), ("2a", TwoA)];
        let algorithm = match source.or("HASH_DRIVER", "bcrypt", parse::one_of(&drivers))? {
            None => Algorithm::Bcrypt {
                cost: source.or("BCRYPT_ROUNDS", "12", parse::within(4..=31))?,
                prefix: source.or("REKEY_BCRYPT_PREFIX", "2y", |text| {
                    parse::one_of(&prefixes)(text.trim_matches('$'))
                })?,
            },
            Some(variant) => {
                let lanes = source.or("ARGON_THREADS", "1", parse::within(1..=64))?;
                Algorithm::Argon2 {
                    variant,
                    memory_kib: source.or(
                        "ARGON_MEMORY",
                        "65536",
                        parse::within(8 * lanes..=4_194_304),
                    )?,
                    passes: source.or("ARGON_TIME", "4", parse::within(1..=100))?,
                    lanes,
                }
            }
        };
        let threads = source
            .optional("REKEY_HASH_THREADS", "4", parse::within(1..=512))?
            .unwrap_or_else(cores);
        let queue = source.optional("REKEY_HASH_QUEUE", "32", parse::within(1..=100_000))?;
        Ok(Self { algorithm, threads, queue: queue.unwrap_or((8 * threads).max(32)) })
    }
}

/// Laravel's optional rules, in the order in which it reports them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum CharacterClass {
    MixedCase,
    Letters,
    Symbols,
    Numbers,
}

pub struct PasswordPolicy {
    pub min_length: usize,
    pub max_bytes: Option<usize>,
    pub classes: Vec<CharacterClass>,
    pub block_common: bool,
    pub block_personal: bool,
    pub block_current: bool,
    /// The base URL of the Have I Been Pwned range API, if leaked passwords are refused.
    pub pwned_url: Option<String>,
}

impl PasswordPolicy {
    pub(super) fn read(source: &Source, algorithm: Algorithm) -> Setting<Self> {
        use CharacterClass::*;
        let presets = [("laravel", false), ("nist", true)];
        let nist = source.or("REKEY_PASSWORD_PRESET", "laravel", parse::one_of(&presets))?;
        let min_length = source.or(
            "REKEY_PASSWORD_MIN",
            if nist { "15" } else { "8" },
            parse::within(8..=64),
        )?;

        let names = [MixedCase, Letters, Symbols, Numbers].map(|class| (class.into(), class));
        let example = "mixed-case,numbers";
        let required = source.optional(
            "REKEY_PASSWORD_REQUIRE",
            example,
            parse::list(parse::one_of(&names)),
        )?;
        if nist && required.is_some() {
            return Err(wrong(
                "REKEY_PASSWORD_PRESET",
                "is nist, which forbids the rules in REKEY_PASSWORD_REQUIRE",
                "laravel",
            ));
        }
        let required = required.unwrap_or_default();
        let pwned_url =
            source.or("REKEY_PWNED_URL", "https://api.pwnedpasswords.com", parse::web_url)?;
        Ok(Self {
            min_length,
            max_bytes: algorithm.max_bytes(),
            classes: names
                .into_iter()
                .map(|(_, class)| class)
                .filter(|class| required.contains(class))
                .collect(),
            block_common: source.flag("REKEY_PASSWORD_BLOCK_COMMON", nist)?,
            block_personal: source.flag("REKEY_PASSWORD_BLOCK_PERSONAL", nist)?,
            block_current: source.flag("REKEY_PASSWORD_BLOCK_CURRENT", false)?,
            pwned_url: source
                .flag("REKEY_PASSWORD_BLOCK_PWNED", nist)?
                .then(|| pwned_url.as_str().trim_end_matches('/').to_owned()),
        })
    }
}
