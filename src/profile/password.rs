//! Where the hash is, how it looks, and which passwords the app takes.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, FromRepr, IntoStaticStr, VariantArray};

use crate::types::Identifier;

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PasswordPlace {
    pub column: Identifier,
    /// A separate table of passwords, whose column `account` holds the account's id.
    pub table: Option<Identifier>,
    pub account: Option<Identifier>,
    #[serde(default, rename = "where")]
    pub equal: BTreeMap<Identifier, String>,
    /// What the app's login can read, its default first. A profile for the password hook needs none.
    #[serde(default)]
    pub formats: Vec<Format>,
    /// Whether the login reads only the format that it is configured for, so that stored hashes do
    /// not decide.
    #[serde(default)]
    pub one_format: bool,
    /// The bcrypt prefix to write. `None` follows the stored hashes.
    pub bcrypt_prefix: Option<BcryptPrefix>,
    pub bcrypt_cost: Option<u32>,
    pub salt: Option<SaltColumn>,
    pub prehash: Option<Prehash>,
    /// The table in which a setting says that the column is.
    #[serde(skip)]
    pub stated_table: Option<Identifier>,
}

/// A salt beside the hash, and what the login does with it. A reset keeps the salt that is there.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SaltColumn {
    pub column: Identifier,
    /// What the login hashes, such as `{salt}{password}`.
    pub input: Option<String>,
    pub pbkdf2: Option<HexPbkdf2>,
}

/// The parameters of a PBKDF2 hash that is stored as a bare hex key, and so does not record them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct HexPbkdf2 {
    pub digest: Digest,
    pub rounds: u32,
    pub bytes: u16,
}

/// PBKDF2's digest. The discriminants are ASP.NET's numbers.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, Display, EnumString, FromRepr,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[repr(u32)]
pub enum Digest {
    Sha256 = 1,
    Sha512 = 2,
}

/// What the login makes of a password before it hashes that.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Prehash {
    /// The base64 of its HMAC-SHA512 in NFKD, with the pepper as the key.
    FlaskSecurity,
}

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Hash,
    Deserialize,
    Serialize,
    Display,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Format {
    Bcrypt,
    SpringBcrypt,
    Argon2id,
    Argon2i,
    DjangoPbkdf2,
    DjangoArgon2,
    DjangoBcrypt,
    DjangoBcryptSha256,
    DjangoScrypt,
    BetterAuth,
    WerkzeugScrypt,
    WerkzeugPbkdf2,
    Aspnet,
    PasslibPbkdf2Sha256,
    PasslibPbkdf2Sha512,
    Sha256Crypt,
    Sha512Crypt,
    PhcScrypt,
    AdonisScrypt,
    /// A bare hex key. It needs a `SaltColumn` with the parameters.
    HexPbkdf2,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Deserialize, Serialize, Display)]
pub enum BcryptPrefix {
    #[serde(rename = "2a")]
    #[strum(to_string = "2a")]
    TwoA,
    #[serde(rename = "2b")]
    #[strum(to_string = "2b")]
    TwoB,
    #[serde(rename = "2y")]
    #[strum(to_string = "2y")]
    TwoY,
}

#[derive(Debug, Clone, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct Rules {
    pub min_length: Option<usize>,
    pub max_bytes: Option<usize>,
    pub require: Vec<CharacterClass>,
    pub block_common: bool,
    pub block_personal: bool,
    pub block_numeric: bool,
}

/// A kind of character that a password must contain, in the order in which errors name them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum CharacterClass {
    MixedCase,
    Letters,
    Symbols,
    Numbers,
}

impl PasswordPlace {
    pub fn hex_pbkdf2(&self) -> Option<HexPbkdf2> {
        self.salt.as_ref()?.pbkdf2
    }

    pub(super) fn check(&self) -> Result<(), String> {
        if self.table.is_some() != self.account.is_some() {
            Err("[password] needs table and account together".into())
        } else if self.table.is_none() && !self.equal.is_empty() {
            Err("[password] takes where only with a table".into())
        } else if self.bcrypt_cost.is_some_and(|cost| !(4..=31).contains(&cost)) {
            Err("bcrypt_cost must be from 4 to 31".into())
        } else if self.formats.contains(&Format::HexPbkdf2) != self.hex_pbkdf2().is_some() {
            Err("[password] needs the format hex-pbkdf2 and a salt with pbkdf2 together".into())
        } else {
            self.salt.as_ref().map_or(Ok(()), SaltColumn::check)
        }
    }
}

impl SaltColumn {
    fn check(&self) -> Result<(), String> {
        match (&self.input, self.pbkdf2) {
            (None, None) => Err("salt needs its recipe: input or pbkdf2".into()),
            (Some(input), _)
                if input.matches("{password}").count() != 1 || !input.contains("{salt}") =>
            {
                Err("the input of salt needs {salt}, and {password} once".into())
            }
            (_, Some(HexPbkdf2 { rounds, bytes, .. }))
                if rounds == 0 || !(16..=1024).contains(&bytes) =>
            {
                Err("the pbkdf2 of salt needs rounds, and from 16 to 1024 bytes".into())
            }
            _ => Ok(()),
        }
    }
}

impl Rules {
    pub(super) fn check(&self) -> Result<(), String> {
        if self.min_length.is_some_and(|min| !(8..=64).contains(&min)) {
            Err("min_length must be from 8 to 64".into())
        } else if self.max_bytes.is_some_and(|max| max < self.min_length.unwrap_or(8)) {
            Err("max_bytes is below the shortest password".into())
        } else {
            Ok(())
        }
    }
}
