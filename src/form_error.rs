//! The reasons for which a form is rejected. Both JSON responses and pages render these.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumString};

use crate::i18n::Texts;
use crate::profile::CharacterClass;

/// A form's field, in the order in which errors are listed.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, EnumString, Display,
)]
#[strum(serialize_all = "snake_case")]
pub enum Field {
    Token,
    Email,
    CurrentPassword,
    Password,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum FormError {
    Required(Field),
    InvalidEmail,
    #[serde(rename = "Unconfirmed")]
    #[strum(serialize = "unconfirmed")]
    ConfirmationMismatch,
    NotAString,
    TooShort(usize),
    TooLong(usize),
    HoldsNul,
    Lacks(CharacterClass),
    Common,
    /// The password is common, and the policy allows that. Only the page warns of it.
    Guessable,
    Numeric,
    Personal,
    Current,
    Leaked,
    UnknownAccount,
    Throttled,
    InvalidToken,
    /// The app's tables refuse to change this one account.
    AccountStuck,
    WrongCredentials,
    TooManyAttempts(u64),
    WrongCurrentPassword,
    TooManyCurrentPasswords(u64),
    /// The password hook turned the password down. The app's message may be empty.
    RefusedByApp(String),
}

impl FormError {
    pub fn field(&self) -> Field {
        use FormError::*;
        match *self {
            Required(field) => field,
            WrongCurrentPassword | TooManyCurrentPasswords(_) => Field::CurrentPassword,
            InvalidEmail | UnknownAccount | Throttled | InvalidToken | AccountStuck
            | WrongCredentials | TooManyAttempts(_) => Field::Email,
            ConfirmationMismatch | NotAString | TooShort(_) | TooLong(_) | HoldsNul | Lacks(_)
            | Common | Guessable | Numeric | Personal | Current | RefusedByApp(_) | Leaked => {
                Field::Password
            }
        }
    }

    /// Returns the label of the first error, for logs and metrics.
    pub fn outcome(errors: &[Self]) -> &'static str {
        errors.first().map_or("ok", Into::into)
    }

    pub fn text(&self, t: &Texts) -> String {
        let (key, count) = self.key_and_count();
        self.apps_own_text().unwrap_or_else(|| t.counted(key, count))
    }

    pub fn page_text(&self, t: &Texts) -> String {
        let (key, count) = self.key_and_count();
        self.apps_own_text().unwrap_or_else(|| t.for_page(key, count))
    }

    fn apps_own_text(&self) -> Option<String> {
        match self {
            Self::RefusedByApp(message) if !message.is_empty() => Some(message.clone()),
            _ => None,
        }
    }

    fn key_and_count(&self) -> (&'static str, usize) {
        match *self {
            Self::RefusedByApp(_) => ("error-password-refused", 0),
            Self::Required(Field::Token) => ("error-token-required", 0),
            Self::Required(Field::Email) => ("error-email-required", 0),
            Self::Required(Field::Password) => ("error-password-required", 0),
            Self::InvalidEmail => ("error-email-invalid", 0),
            Self::ConfirmationMismatch => ("error-password-unconfirmed", 0),
            Self::NotAString => ("error-password-string", 0),
            Self::TooShort(min) => ("error-password-short", min),
            Self::TooLong(max) => ("error-password-long", max),
            Self::HoldsNul => ("error-password-nul", 0),
            Self::Lacks(CharacterClass::MixedCase) => ("error-password-mixed-case", 0),
            Self::Lacks(CharacterClass::Letters) => ("error-password-letters", 0),
            Self::Lacks(CharacterClass::Symbols) => ("error-password-symbols", 0),
            Self::Lacks(CharacterClass::Numbers) => ("error-password-numbers", 0),
            Self::Common => ("error-password-common", 0),
            Self::Guessable => ("page-guessable", 0),
            Self::Numeric => ("error-password-numeric", 0),
            Self::Personal => ("error-password-personal", 0),
            Self::Current => ("error-password-current", 0),
            Self::Leaked => ("error-password-leaked", 0),
            Self::UnknownAccount => ("error-unknown-account", 0),
            Self::Throttled => ("error-throttled", 0),
            Self::InvalidToken => ("error-token-invalid", 0),
            Self::AccountStuck => ("error-account-stuck", 0),
            Self::WrongCredentials => ("error-credentials", 0),
            Self::Required(Field::CurrentPassword) => ("error-current-password-required", 0),
            Self::WrongCurrentPassword => ("error-current-password-wrong", 0),
            Self::TooManyAttempts(seconds) | Self::TooManyCurrentPasswords(seconds) => {
                ("error-sign-in-attempts", seconds as usize)
            }
        }
    }
}
