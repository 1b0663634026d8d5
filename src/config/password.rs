//! How passwords are hashed, and which are allowed.

use secrecy::SecretString;
use strum::VariantArray;

use super::parse::{self, Parsed};
use super::{Setting, Source, cores, wrong};
use crate::profile::{BcryptPrefix, CharacterClass, Format, PasswordPlace, Prehash, Rules};
use crate::types::{Identifier, UnicodeForm};

/// The hashing settings. A value that is `None` follows the app's stored hashes and its profile.
pub struct HashSettings {
    pub format: Option<Format>,
    pub bcrypt_cost: Option<u32>,
    pub bcrypt_prefix: Option<BcryptPrefix>,
    pub argon2_memory_kib: Option<u32>,
    pub argon2_passes: Option<u32>,
    pub argon2_lanes: Option<u32>,
    pub pbkdf2_rounds: Option<u32>,
    pub scrypt_log_n: Option<u8>,
    pub pepper: Option<SecretString>,
    pub unicode_form: Option<UnicodeForm>,
    /// Whether to write a format that no stored hash has, for an app whose login has just learnt
    /// it.
    pub allow_mismatch: bool,
    /// Whether an account may reset although Rekey cannot read its stored hash. Unset, it may.
    pub allow_unknown: Option<bool>,
    /// Columns that look like a part of the password, and that the app's login does not read.
    pub unrelated_columns: Vec<Identifier>,
    pub threads: usize,
    pub queue: usize,
}

impl HashSettings {
    pub(super) fn read(source: &Source, place: &PasswordPlace) -> Setting<Self> {
        use BcryptPrefix::*;
        let is_described =
            |format: &&Format| **format != Format::HexPbkdf2 || place.hex_pbkdf2().is_some();
        let formats = Vec::from_iter(
            Format::VARIANTS.iter().filter(is_described).map(|format| (format.into(), *format)),
        );
        let drivers = [
            ("bcrypt", Format::Bcrypt),
            ("argon2id", Format::Argon2id),
            ("argon", Format::Argon2i),
        ];
        let prefixes = [("2y", TwoY), ("2b", TwoB), ("2a", TwoA)];
        let forms = Vec::from_iter(UnicodeForm::VARIANTS.iter().map(|form| (form.into(), *form)));
        let format = match source.optional("REKEY_HASH_FORMAT", parse::one_of(&formats))? {
            Some(format) => Some(format),
            None => source.optional("HASH_DRIVER", parse::one_of(&drivers))?,
        };
        // The costs of a format that is not in use are not read, so they cannot stop the start.
        let fixed = format.or(place.formats.first().copied().filter(|_| place.one_format));
        let unused = Source::new(Default::default());
        let bcrypt = if matches!(fixed, Some(Format::Argon2id | Format::Argon2i)) {
            &unused
        } else {
            source
        };
        let argon2 = if fixed == Some(Format::Bcrypt) { &unused } else { source };
        let lanes = argon2.optional("ARGON_THREADS", parse::within(1..=64))?;
        let memory = 8 * lanes.unwrap_or(1)..=4_194_304;
        let threads =
            source.optional("REKEY_HASH_THREADS", parse::within(1..=512))?.unwrap_or_else(cores);
        let queue = source.optional("REKEY_HASH_QUEUE", parse::within(1..=100_000))?;
        Ok(Self {
            format,
            bcrypt_cost: bcrypt.optional("BCRYPT_ROUNDS", parse::within(4..=31))?,
            bcrypt_prefix: source.optional("REKEY_BCRYPT_PREFIX", |text| {
                parse::one_of(&prefixes)(text.trim_matches('$'))
            })?,
            argon2_memory_kib: argon2.optional("ARGON_MEMORY", parse::within(memory))?,
            argon2_passes: argon2.optional("ARGON_TIME", parse::within(1..=100))?,
            argon2_lanes: lanes,
            pbkdf2_rounds: source
                .optional("REKEY_PBKDF2_ROUNDS", parse::within(1000..=100_000_000))?,
            scrypt_log_n: source.optional("REKEY_SCRYPT_N", scrypt_log_n)?,
            pepper: pepper(source, place)?.map(Into::into),
            unicode_form: source.optional("REKEY_UNICODE_FORM", parse::one_of(&forms))?,
            allow_mismatch: source.flag("REKEY_ALLOW_HASH_MISMATCH")?,
            allow_unknown: source.optional("REKEY_ALLOW_UNKNOWN_HASHES", parse::flag)?,
            unrelated_columns: source
                .optional("REKEY_UNRELATED_COLUMNS", parse::list(Identifier::parse))?
                .unwrap_or_default(),
            threads,
            queue: queue.unwrap_or((8 * threads).max(32)),
        })
    }
}

fn pepper<'a>(source: &'a Source, place: &PasswordPlace) -> Setting<Option<&'a str>> {
    match (source.key_material("REKEY_PEPPER"), place.prehash) {
        (None, Some(Prehash::FlaskSecurity)) => {
            let name =
                source.first_set(&["SECURITY_PASSWORD_SALT", "FLASK_SECURITY_PASSWORD_SALT"]);
            source.required(
                name,
                "with Flask-Security, which keys every hash with it. Copy the app's",
            )?;
            Ok(source.key_material(name))
        }
        (pepper, _) => Ok(pepper),
    }
}

fn scrypt_log_n(text: &str) -> Parsed<u8> {
    let n: u32 = parse::within(1024..=1 << 20)(text)?;
    n.is_power_of_two().then_some(n.ilog2() as u8).ok_or("must be a power of two".into())
}

#[derive(Clone, Default)]
pub struct PasswordPolicy {
    pub min_length: usize,
    pub max_bytes: Option<usize>,
    pub classes: Vec<CharacterClass>,
    pub block_common: bool,
    pub block_numeric: bool,
    pub block_personal: bool,
    pub block_current: bool,
    /// The base URL of the Have I Been Pwned range API, if leaked passwords are refused.
    pub pwned_url: Option<String>,
}

impl PasswordPolicy {
    pub(super) fn read(source: &Source, app: &Rules) -> Setting<Self> {
        use CharacterClass::*;
        let presets = [("laravel", false), ("nist", true)];
        let nist = source.or_default("REKEY_PASSWORD_PRESET", parse::one_of(&presets))?;
        let min_length = source.optional("REKEY_PASSWORD_MIN", parse::within(8..=64))?;

        let names = [MixedCase, Letters, Symbols, Numbers].map(|class| (class.into(), class));
        let classes = parse::or_off(parse::list(parse::one_of(&names)));
        let required = match source.optional("REKEY_PASSWORD_REQUIRE", classes)? {
            Some(Some(_)) if nist => {
                let problem = "is nist, which forbids the rules in REKEY_PASSWORD_REQUIRE";
                return Err(wrong("REKEY_PASSWORD_PRESET", problem));
            }
            Some(named) => named.unwrap_or_default(),
            None if nist => Vec::new(),
            None => app.require.clone(),
        };
        let pwned_url = source.or_default("REKEY_PWNED_URL", parse::web_url)?;
        Ok(Self {
            min_length: min_length.unwrap_or(app.min_length.unwrap_or(0).max(if nist {
                15
            } else {
                8
            })),
            max_bytes: app.max_bytes,
            classes: names
                .into_iter()
                .map(|(_, class)| class)
                .filter(|class| required.contains(class))
                .collect(),
            block_common: source
                .flag_or("REKEY_PASSWORD_BLOCK_COMMON", nist || app.block_common)?,
            block_numeric: source.flag_or("REKEY_PASSWORD_BLOCK_NUMERIC", app.block_numeric)?,
            block_personal: source
                .flag_or("REKEY_PASSWORD_BLOCK_PERSONAL", nist || app.block_personal)?,
            block_current: source.flag("REKEY_PASSWORD_BLOCK_CURRENT")?,
            pwned_url: source
                .flag_or("REKEY_PASSWORD_BLOCK_PWNED", nist)?
                .then(|| pwned_url.as_str().trim_end_matches('/').to_owned()),
        })
    }

    /// Returns the policy with its maximum length lowered to the hash format's own limit.
    pub fn at_most(&self, max_bytes: Option<usize>) -> Self {
        Self { max_bytes: self.max_bytes.into_iter().chain(max_bytes).min(), ..self.clone() }
    }
}
