//! The field types and `validator` rules that give Laravel's errors.
//!
//! A field accepts any JSON value, so that a wrong type is a validation error like any other.

use itertools::Itertools;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use validator::{Validate, ValidateRequired, ValidationError};

use crate::config::PasswordPolicy;
use crate::form_error::{Field, FormError};
use crate::password::policy;
use crate::types::{Address, Password};
use crate::util::text::trim_pasted;

/// A form's values, or everything that is wrong with it.
pub type Validated<T> = Result<T, Vec<FormError>>;

/// Declares a field type. An absent field is `null`.
macro_rules! field {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Default, PartialEq, Eq)]
        pub struct $name(Value);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Ok(Self(Option::deserialize(deserializer)?.unwrap_or_default()))
            }
        }

        /// `validator` copies a field into each of its errors. A field may hold a token or a
        /// password, so it is serialised as nothing.
        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_unit()
            }
        }
    };
}

field! {
    /// A field that is trimmed before it is used.
    Text
}
field! {
    /// A password, which is never trimmed.
    Secret
}
field! {
    /// A flag, as forms and JSON clients send one.
    Checkbox
}

impl Text {
    /// Returns the trimmed text, which is empty if the value is not a string.
    pub fn as_str(&self) -> &str {
        self.0.as_str().map_or("", trim_pasted)
    }

    pub fn address(&self) -> Validated<Address> {
        Address::typed(self.as_str()).map_err(|_| vec![FormError::InvalidEmail])
    }
}

impl Secret {
    pub fn password(&self) -> Password {
        Password::new(self.0.as_str().unwrap_or_default())
    }
}

impl Checkbox {
    pub fn is_checked(&self) -> bool {
        match &self.0 {
            Value::String(text) => {
                ["1", "true", "on", "yes"].contains(&text.to_ascii_lowercase().as_str())
            }
            other => *other == true || *other == 1,
        }
    }
}

impl ValidateRequired for Text {
    fn is_some(&self) -> bool {
        is_filled(&self.0, trim_pasted)
    }
}

impl ValidateRequired for Secret {
    fn is_some(&self) -> bool {
        is_filled(&self.0, str::trim)
    }
}

pub fn email_address(field: &Text) -> Result<(), ValidationError> {
    field.address().map(drop).map_err(|_| ValidationError::new("email"))
}

pub fn string(field: &Secret) -> Result<(), ValidationError> {
    field.0.is_string().then_some(()).ok_or(ValidationError::new("string"))
}

/// Lists a form's errors as Laravel does: field by field, and for a missing field only `required`. A
/// new password is the last field, so the errors of its policy follow.
pub fn check(
    form: &impl Validate,
    new_password: Option<(&Secret, &PasswordPolicy)>,
) -> Validated<()> {
    let found = form.validate().err().unwrap_or_default();
    let by_name = found.field_errors().into_iter();
    let by_field = by_name.filter_map(|(name, errors)| Some((name.parse::<Field>().ok()?, errors)));
    let mut all = Vec::new();
    for (field, errors) in by_field.sorted_by_key(|(field, _)| *field) {
        let errors = errors.iter().map(|error| match error.code.as_ref() {
            "email" => FormError::InvalidEmail,
            "string" => FormError::NotAString,
            "must_match" => FormError::ConfirmationMismatch,
            _ => FormError::Required(field),
        });
        all.extend(errors.take_while_inclusive(|error| *error != FormError::Required(field)));
    }
    match new_password.filter(|_| !all.contains(&FormError::Required(Field::Password))) {
        Some((field, rules)) if field.0.is_string() => {
            all.extend(policy::errors(rules, &field.password()))
        }
        // Of the policy, Laravel applies only `min` to a value that is not a string.
        Some((field, rules)) if size(&field.0) < rules.min_length => {
            all.push(FormError::TooShort(rules.min_length))
        }
        _ => {}
    }
    if all.is_empty() { Ok(()) } else { Err(all) }
}

fn is_filled(value: &Value, trim: fn(&str) -> &str) -> bool {
    match value {
        Value::Null => false,
        Value::String(text) => !trim(text).is_empty(),
        Value::Array(_) | Value::Object(_) => size(value) > 0,
        Value::Bool(_) | Value::Number(_) => true,
    }
}

/// Returns what Laravel's `min` measures in a value that is not a string.
fn size(value: &Value) -> usize {
    match value {
        Value::Array(items) => items.len(),
        Value::Object(members) => members.len(),
        scalar => scalar.to_string().len(),
    }
}
