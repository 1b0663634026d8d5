//! Who may not reset, and what a reset writes and revokes beside the hash.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::types::Identifier;

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct BarRule {
    pub reason: Bar,
    /// `None` means the hash.
    pub column: Option<Identifier>,
    pub when: Condition,
    /// A column with the moment at which this stops counting.
    pub until: Option<Identifier>,
    #[serde(default)]
    pub optional: bool,
}

impl BarRule {
    pub const NO_PASSWORD: Self = Self {
        reason: Bar::SingleSignOn,
        column: None,
        when: Condition::Unset,
        until: None,
        optional: false,
    };

    pub fn is_about_no_password(&self) -> bool {
        self.column.is_none() && matches!(self.when, Condition::Unset)
    }
}

/// Why an account may not reset. Where several hold, the first in this order counts.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, strum::Display,
)]
#[serde(rename_all = "kebab-case")]
pub enum Bar {
    #[strum(to_string = "single sign-on only")]
    SingleSignOn,
    #[strum(to_string = "deleted")]
    Deleted,
    #[strum(to_string = "disabled")]
    Disabled,
    #[strum(to_string = "unconfirmed")]
    Unconfirmed,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    /// Anything but NULL, false, 0 and an empty text.
    Set,
    Unset,
    InFuture,
    StartsWith(String),
    OneOf(Vec<String>),
    NoneOf(Vec<String>),
}

#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Write {
    /// The password's table, if not the accounts'.
    pub table: Option<Identifier>,
    pub set: BTreeMap<Identifier, NewValue>,
    /// Whether `force-reset` writes it too. `None` means yes, unless it could lift a lock.
    pub forced: Option<bool>,
    #[serde(default)]
    pub optional: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, strum::IntoStaticStr)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum NewValue {
    Null,
    Zero,
    False,
    True,
    Now,
    Increment,
    /// 60 letters and digits.
    Random,
    /// 20 random bytes.
    Base32,
    Uuid,
}

impl NewValue {
    pub fn is_random(self) -> bool {
        matches!(self, Self::Random | Self::Base32 | Self::Uuid)
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Null => "NULL",
            Self::Zero => "0",
            Self::False => "false",
            Self::True => "true",
            Self::Now => "the present time",
            Self::Increment => "one more than before",
            Self::Random | Self::Base32 | Self::Uuid => "a new random value",
        }
    }
}

/// Rows that let someone into the account. They are deleted, unless `set` says how to mark them.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Revoke {
    pub kind: RevokeKind,
    pub package: Option<Package>,
    pub schema: Option<Identifier>,
    pub table: Identifier,
    /// The column with the account's id, in the table of `through` if there is one.
    pub account: Option<Identifier>,
    pub email: Option<Identifier>,
    pub through: Option<Through>,
    #[serde(default, rename = "where")]
    pub equal: BTreeMap<Identifier, String>,
    #[serde(default)]
    pub starts_with: BTreeMap<Identifier, String>,
    /// Columns without which the table is another one of the same name.
    #[serde(default)]
    pub needs: Vec<Identifier>,
    #[serde(default)]
    pub set: BTreeMap<Identifier, NewValue>,
    #[serde(default)]
    pub optional: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum RevokeKind {
    Sessions,
    Tokens,
    Links,
}

/// Those that a setting can turn off.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Package {
    Sanctum,
    Passport,
}

/// The rows' `column` refers to `key` in another `table`, which names the account.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Through {
    pub column: Identifier,
    pub table: Identifier,
    pub key: Identifier,
}

impl Revoke {
    pub(super) fn check(&self) -> Result<(), String> {
        let table = &self.table;
        if self.account.is_some() == self.email.is_some() {
            return Err(format!("the [[revoke]] of {table} needs either account or email"));
        }
        if self.set.values().any(|value| value.is_random()) {
            return Err(format!("the [[revoke]] of {table} cannot set a random value"));
        }
        Ok(())
    }
}
