//! The forms. Each is one struct that is deserialised, validated and described in OpenAPI.

use serde::Deserialize;
use utoipa::ToSchema;
use validator::{Validate, ValidateRequired};

use super::validation::{Checkbox, Secret, Text, Validated, check, email_address, string};
use crate::config::PasswordPolicy;
use crate::types::{Address, Password, Token};

#[derive(Default, Deserialize, Validate, ToSchema)]
#[schema(as = ForgotPassword)]
pub struct ForgotPasswordForm {
    #[validate(required, custom(function = email_address))]
    #[schema(value_type = String, format = IdnEmail, example = "demo@example.com")]
    pub email: Text,
    /// Where the done page leads: a path, or a URL on an allowed origin. Anything else is ignored.
    #[schema(value_type = Option<String>, nullable = false, example = "/cart")]
    pub return_to: Text,
    #[schema(ignore, value_type = String)]
    pub resend: Checkbox,
    #[schema(ignore, value_type = String)]
    pub at: Text,
}

#[derive(Default, Deserialize, Validate, ToSchema)]
#[schema(as = ResetPassword)]
pub struct ResetPasswordForm {
    /// From the link; or the mail's 8 digits, where codes are on.
    #[validate(required)]
    #[schema(
        value_type = String,
        min_length = 1,
        example = "3f2a9c41d87e5b60a1c4f7e29b8d3056e7a1b4c8d2f5093a6b7c8d9e0f1a2b3c"
    )]
    pub token: Text,
    #[validate(required, custom(function = email_address))]
    #[schema(value_type = String, format = IdnEmail, example = "demo@example.com")]
    pub email: Text,
    /// At most 72 bytes under bcrypt. The operator may ask for more than the minimum.
    #[validate(required, must_match(other = password_confirmation), custom(function = string))]
    #[schema(value_type = String, format = Password)]
    #[schema(min_length = 8, example = "plum tractor velvet")]
    pub password: Secret,
    #[schema(value_type = String, format = Password, example = "plum tractor velvet")]
    password_confirmation: Secret,
    #[serde(flatten)]
    #[schema(ignore, value_type = Object)]
    pub page: PageFields,
}

#[derive(Default, Deserialize, Validate, ToSchema)]
#[schema(as = Credentials)]
pub struct LoginForm {
    #[validate(required, custom(function = email_address))]
    #[schema(value_type = String, format = IdnEmail, example = "demo@example.com")]
    pub email: Text,
    #[validate(required, custom(function = string))]
    #[schema(value_type = String, format = Password)]
    #[schema(min_length = 1, example = "plum tractor velvet")]
    password: Secret,
    #[schema(value_type = Option<bool>, nullable = false)]
    pub remember: Checkbox,
    #[schema(ignore, value_type = String)]
    pub return_to: Text,
}

#[derive(Default, Deserialize, Validate, ToSchema)]
#[schema(as = ChangePassword)]
pub struct ChangePasswordForm {
    #[validate(required)]
    #[schema(value_type = String, format = Password, min_length = 1)]
    current_password: Secret,
    /// The rules of a reset apply.
    #[validate(required, must_match(other = password_confirmation), custom(function = string))]
    #[schema(value_type = String, format = Password, min_length = 8)]
    pub password: Secret,
    #[schema(value_type = String, format = Password)]
    password_confirmation: Secret,
    #[serde(flatten)]
    #[schema(ignore, value_type = Object)]
    pub page: PageFields,
}

/// What Rekey's own pages send with a new password, so that they can be shown again.
#[derive(Default, Deserialize)]
pub struct PageFields {
    pub return_to: Text,
    /// Who was signed in when the page was opened, encrypted.
    pub opened_as: Text,
    pub username: Text,
    pub first_password: Checkbox,
    pub warn_of_guessable: Checkbox,
    pub keep_guessable: Checkbox,
}

#[derive(Default, Deserialize)]
pub struct CodeForm {
    pub email: Text,
    pub code: Text,
    pub at: Text,
    pub return_to: Text,
}

#[derive(Default, Deserialize)]
pub struct SignOutForm {
    /// The link to open afterwards.
    pub token: Text,
    /// Whether to ask for a link afterwards.
    pub ask: Checkbox,
    /// Whether to go straight to `return_to`, and not by way of the sign-in page.
    pub leave: Checkbox,
    pub email: Text,
    pub return_to: Text,
}

/// The query of a page.
#[derive(Default, Deserialize)]
pub struct PageQuery {
    pub email: Text,
    pub return_to: Text,
    pub token: Text,
    /// An encrypted value from the page before.
    pub note: Text,
    /// When a link was asked for, in Unix time.
    pub at: Text,
    pub resend: Checkbox,
}

impl ChangePasswordForm {
    /// Returns the new password.
    pub fn validated(&self, policy: &PasswordPolicy) -> Validated<Password> {
        check(self, Some((&self.password, policy)))?;
        Ok(self.password.password())
    }

    pub fn current_password(&self) -> Option<Password> {
        self.current_password.is_some().then(|| self.current_password.password())
    }
}

impl ForgotPasswordForm {
    pub fn validated(&self) -> Validated<Address> {
        check(self, None)?;
        self.email.address()
    }
}

impl ResetPasswordForm {
    pub fn validated(&self, policy: &PasswordPolicy) -> Validated<(Token, Address, Password)> {
        check(self, Some((&self.password, policy)))?;
        Ok((self.token(), self.email.address()?, self.password.password()))
    }

    /// Returns the token without validating the form. A value that is not a string gives an empty
    /// token, which is valid for no account.
    pub fn token(&self) -> Token {
        Token::new(self.token.as_str())
    }
}

impl LoginForm {
    pub fn validated(&self) -> Validated<(Address, Password)> {
        check(self, None)?;
        Ok((self.email.address()?, self.password.password()))
    }
}
