//! Why a form was refused. JSON and pages both render these.

use serde::{Deserialize, Serialize};

use crate::i18n::Texts;
use crate::profile::CharacterClass;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Field {
    Token,
    Email,
    Password,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Problem {
    Required(Field),
    InvalidEmail,
    Unconfirmed,
    NotAString,
    TooShort(usize),
    TooLong(usize),
    HoldsNul,
    Lacks(CharacterClass),
    Common,
    Numeric,
    Personal,
    Current,
    Leaked,
    UnknownAccount,
    Throttled,
    InvalidToken,
    WrongCredentials,
    TooManyAttempts(u64),
}

impl Problem {
    pub fn field(self) -> Field {
        use Problem::*;
        match self {
            Required(field) => field,
            InvalidEmail | UnknownAccount | Throttled | InvalidToken | WrongCredentials
            | TooManyAttempts(_) => Field::Email,
            Unconfirmed | NotAString | TooShort(_) | TooLong(_) | HoldsNul | Lacks(_) | Common
            | Numeric | Personal | Current | Leaked => Field::Password,
        }
    }

    pub fn texts_about(problems: &[Self], field: Field, t: &Texts) -> Vec<String> {
        problems
            .iter()
            .filter(|problem| problem.field() == field)
            .map(|problem| problem.text(t))
            .collect()
    }

    /// One word for logs and metrics.
    pub fn outcome(problems: &[Self]) -> &'static str {
        problems.first().map_or("ok", Into::into)
    }

    pub fn text(self, t: &Texts) -> String {
        match self {
            Self::Required(Field::Token) => t.get("error-token-required"),
            Self::Required(Field::Email) => t.get("error-email-required"),
            Self::Required(Field::Password) => t.get("error-password-required"),
            Self::InvalidEmail => t.get("error-email-invalid"),
            Self::Unconfirmed => t.get("error-password-unconfirmed"),
            Self::NotAString => t.get("error-password-string"),
            Self::TooShort(min) => t.counted("error-password-short", min),
            Self::TooLong(max) => t.counted("error-password-long", max),
            Self::HoldsNul => t.get("error-password-nul"),
            Self::Lacks(CharacterClass::MixedCase) => t.get("error-password-mixed-case"),
            Self::Lacks(CharacterClass::Letters) => t.get("error-password-letters"),
            Self::Lacks(CharacterClass::Symbols) => t.get("error-password-symbols"),
            Self::Lacks(CharacterClass::Numbers) => t.get("error-password-numbers"),
            Self::Common => t.get("error-password-common"),
            Self::Numeric => t.get("error-password-numeric"),
            Self::Personal => t.get("error-password-personal"),
            Self::Current => t.get("error-password-current"),
            Self::Leaked => t.get("error-password-leaked"),
            Self::UnknownAccount => t.get("error-unknown-account"),
            Self::Throttled => t.get("error-throttled"),
            Self::InvalidToken => t.get("error-token-invalid"),
            Self::WrongCredentials => t.get("error-credentials"),
            Self::TooManyAttempts(seconds) => t.counted("error-sign-in-attempts", seconds as usize),
        }
    }
}
