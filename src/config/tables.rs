//! The names of an app's tables and columns.

use std::fmt;

use super::parse::{self, Parsed};
use super::{Setting, Source, Way};

/// A table, schema or column name. It displays quoted, ready for SQL.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Identifier(String);

impl Identifier {
    pub fn fixed(name: &'static str) -> Self {
        Self(name.to_owned())
    }

    fn parse(text: &str) -> Parsed<Self> {
        let plain = text.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c));
        (plain && text.len() <= 63).then(|| Self(text.to_owned())).ok_or(
            "must be one name of letters, digits, spaces, - and _ (a schema goes in REKEY_USERS_SCHEMA)".into(),
        )
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.0)
    }
}

/// A column that is used where it exists. One that the operator named has to.
pub struct OptionalColumn {
    pub name: Option<Identifier>,
    pub setting: &'static str,
    pub required: bool,
}

pub struct TableSettings {
    /// `None` follows the role's `search_path`.
    pub schema: Option<Identifier>,
    pub users: Identifier,
    pub id: Identifier,
    pub email: Identifier,
    pub password: Identifier,
    pub name: OptionalColumn,
    pub remember_token: OptionalColumn,
    pub updated_at: OptionalColumn,
    pub deleted_at: OptionalColumn,
    pub sessions: Option<Identifier>,
    pub session_driver: String,
    /// The `tokenable_type` of the Sanctum tokens to delete.
    pub sanctum_type: Option<String>,
    pub passport: bool,
    /// Where Laravel keeps the links that it mailed itself.
    pub legacy_tokens: Vec<Identifier>,
}

impl TableSettings {
    pub(super) fn read(source: &Source, way: Way, own_schema: &str) -> Setting<Self> {
        let attached = way == Way::Attached;
        // Rekey's own table has Laravel's names, whatever is set.
        let defaults = Source::new(Default::default());
        let source = if attached { source } else { &defaults };

        let name = |setting, default| source.or(setting, default, Identifier::parse);
        let optional = |setting, default| -> Setting<OptionalColumn> {
            let name = source.or(setting, default, parse::or_off(Identifier::parse))?;
            Ok(OptionalColumn { name, setting, required: source.text(setting).is_some() })
        };
        let enabled = |setting| source.flag(setting, attached);

        let tokenable_type = source.or("REKEY_TOKENABLE_TYPE", r"App\Models\User", parse::line)?;
        let mut legacy_tokens = vec![
            name("AUTH_PASSWORD_RESET_TOKEN_TABLE", "password_reset_tokens")?,
            Identifier::fixed("password_resets"),
        ];
        legacy_tokens.dedup();
        Ok(Self {
            schema: source
                .optional("REKEY_USERS_SCHEMA", "public", Identifier::parse)?
                .or((!attached).then(|| Identifier(own_schema.to_owned()))),
            users: name("REKEY_USERS_TABLE", "users")?,
            id: name("REKEY_ID_COLUMN", "id")?,
            email: name("REKEY_EMAIL_COLUMN", "email")?,
            password: name("REKEY_PASSWORD_COLUMN", "password")?,
            name: optional("REKEY_NAME_COLUMN", "name")?,
            remember_token: optional("REKEY_REMEMBER_TOKEN_COLUMN", "remember_token")?,
            updated_at: optional("REKEY_UPDATED_AT_COLUMN", "updated_at")?,
            deleted_at: optional("REKEY_DELETED_AT_COLUMN", "deleted_at")?,
            sessions: enabled("REKEY_REVOKE_SESSIONS")?
                .then_some(name("SESSION_TABLE", "sessions")?),
            session_driver: source.or("SESSION_DRIVER", "database", parse::line)?,
            sanctum_type: enabled("REKEY_REVOKE_SANCTUM")?.then_some(tokenable_type),
            passport: enabled("REKEY_REVOKE_PASSPORT")?,
            legacy_tokens: if enabled("REKEY_LARAVEL_LINKS")? { legacy_tokens } else { Vec::new() },
        })
    }
}
