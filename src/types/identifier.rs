//! Names of schemas, tables and columns.

use derive_more::Display;
use serde::{Deserialize, Serialize};

/// The name of a schema, table or column. It displays quoted, ready for SQL.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, Display)]
#[serde(try_from = "String")]
#[display("\"{_0}\"")]
pub struct Identifier(String);

impl Identifier {
    pub fn fixed(name: &'static str) -> Self {
        Self(name.to_owned())
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let plain = text.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
        if plain && (1..=63).contains(&text.len()) {
            Ok(Self(text.to_owned()))
        } else {
            Err("must be one name of letters, digits, spaces, - and _, without a schema in front"
                .into())
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Identifier {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text)
    }
}
