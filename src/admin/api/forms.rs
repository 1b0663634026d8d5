//! The admin API's bodies and query. Each is one struct that is deserialised, validated and described
//! in OpenAPI.
//!
//! An unknown field is an error. Ignoring it would answer 200 to a change that was not made.

use std::fmt::Display;

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest};
use futures_util::future::LocalBoxFuture;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value, json};
use utoipa::{IntoParams, ToSchema};
use validator::Validate;

use super::error::{ApiError, FieldError};
use crate::accounts::standalone::{NewUser, Origin};
use crate::admin::operations::create::WithoutPassword;
use crate::admin::operations::update::Changes;
use crate::admin::users;
use crate::mapping::TableMapping;
use crate::types::{AccountId, Address, ExternalId, Name, Password, PasswordHash};
use crate::web::read_body;
use crate::web::validation::{Secret, Text, check, email_address, string};

const DEFAULT_PAGE: u32 = 100;
const MAX_PAGE: u32 = 1000;

/// The fields of a JSON object or a query.
pub struct Fields(pub Map<String, Value>);

impl FromRequest for Fields {
    type Error = ApiError;
    type Future = LocalBoxFuture<'static, Result<Self, ApiError>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (request, payload) = (request.clone(), payload.take());
        Box::pin(async move {
            let body = read_body(&request, payload).await?;
            let object =
                serde_json::from_slice(body.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&body));
            object.map(Self).map_err(|_| FieldError::new("body", "must be a JSON object").into())
        })
    }
}

impl Fields {
    pub fn of_query(request: &HttpRequest) -> Self {
        let pairs = url::form_urlencoded::parse(request.query_string().as_bytes());
        Self(pairs.map(|(name, value)| (name.into_owned(), value.into())).collect())
    }

    /// Deserialises a form. Each field is first tried alone, so that every wrong one is named.
    pub fn form<Form: DeserializeOwned>(self) -> Result<Form, ApiError> {
        let alone = |name: &str, value: &Value| Form::deserialize(json!({ name: value })).err();
        let errors = self.0.iter().filter_map(|(name, value)| {
            // Every field that a form has may be null.
            let unknown =
                alone(name, &Value::Null).map(|_| FieldError::new(name, "is not allowed"));
            unknown.or_else(|| Some(FieldError::new(name, alone(name, value)?)))
        });
        let errors = Vec::from_iter(errors);
        Form::deserialize(self.0).map_err(|_| ApiError::Invalid(errors))
    }
}

/// Deserialises a text. serde's own message would quote a wrong value, which may be a secret.
fn text<'de, D: Deserializer<'de>, T: TryFrom<String, Error: Display>>(
    field: D,
) -> Result<Option<T>, D::Error> {
    let text =
        Option::<String>::deserialize(field).map_err(|_| D::Error::custom("must be a string"))?;
    text.map(T::try_from).transpose().map_err(D::Error::custom)
}

fn flag<'de, D: Deserializer<'de>>(field: D) -> Result<Option<bool>, D::Error> {
    Option::deserialize(field).map_err(|_| D::Error::custom("must be a boolean"))
}

#[derive(Default, Deserialize, Validate, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = NewUser)]
pub struct NewUserForm {
    #[validate(required, custom(function = email_address))]
    #[schema(value_type = String, format = IdnEmail, example = "ann@example.com")]
    email: Text,
    #[schema(value_type = Option<String>, max_length = 255)]
    #[serde(default, deserialize_with = "text")]
    name: Option<Name>,
    external_id: Option<GivenId>,
    #[serde(default, deserialize_with = "flag")]
    email_verified: Option<bool>,
    /// With false, an account without a password gets no invitation.
    #[serde(default, deserialize_with = "flag")]
    invite: Option<bool>,
    /// It has to meet the password rules. With neither this nor a hash, an invitation is mailed.
    #[validate(custom(function = string))]
    #[schema(value_type = Option<String>, format = Password, min_length = 8)]
    password: Option<Secret>,
    /// A hash in any format that Rekey can verify.
    #[serde(default, deserialize_with = "text")]
    password_hash: Option<String>,
}

/// The account's id in your system. A number is kept as text.
#[derive(Deserialize, ToSchema)]
#[serde(untagged, expecting = "must be a string or an integer")]
#[schema(as = ExternalId)]
enum GivenId {
    Text(String),
    Number(i64),
}

impl NewUserForm {
    pub fn without_password(&self) -> WithoutPassword {
        if self.invite == Some(false) {
            WithoutPassword::NoMail
        } else {
            WithoutPassword::Invitation
        }
    }

    /// Returns the account, and its password if that has yet to be hashed.
    pub fn validated(
        self,
        mapping: &TableMapping,
    ) -> Result<(NewUser, Option<Password>), ApiError> {
        check(&self, self.password.as_ref().map(|password| (password, &mapping.policy)))?;
        let password = self.password.as_ref().map(Secret::password);
        let hash = self.password_hash.map(PasswordHash::new);
        match (&password, &hash) {
            (Some(_), Some(_)) => {
                Err(FieldError::new("password_hash", "must not be given with password"))
            }
            (Some(password), None) if users::is_hash(password) => {
                Err(FieldError::new("password", "must not be a hash; give that as password_hash"))
            }
            (None, Some(hash)) if !users::can_store(&mapping.hasher, hash) => {
                Err(FieldError::new("password_hash", "must be a hash that Rekey can verify"))
            }
            _ => Ok(()),
        }?;
        let external_id = self.external_id.map(|id| match id {
            GivenId::Text(text) => external_id(text),
            GivenId::Number(number) => external_id(number.to_string()),
        });
        let user = NewUser {
            origin: if hash.is_some() { Origin::GivenHash } else { Origin::Created },
            external_id: external_id.transpose()?,
            verified_at: (self.email_verified == Some(true)).then(jiff::Timestamp::now),
            ..NewUser::new(self.email.address()?, self.name.unwrap_or_default(), hash)
        };
        Ok((user, password))
    }
}

fn external_id(text: String) -> Result<ExternalId, FieldError> {
    text.try_into().map_err(|problem| FieldError::new("external_id", problem))
}

/// A field that is absent or null stays as it is.
#[derive(Deserialize, Validate, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = UserChanges)]
pub struct ChangesForm {
    /// A new address is not verified, unless `email_verified` says so. The account's links and sessions end.
    #[validate(custom(function = email_address))]
    #[schema(value_type = Option<String>, format = IdnEmail)]
    email: Option<Text>,
    #[schema(value_type = Option<String>, max_length = 255)]
    #[serde(default, deserialize_with = "text")]
    name: Option<Name>,
    /// A disabled account cannot sign in or reset. Its links and sessions end.
    #[serde(default, deserialize_with = "flag")]
    disabled: Option<bool>,
    #[serde(default, deserialize_with = "flag")]
    email_verified: Option<bool>,
}

impl ChangesForm {
    pub fn validated(self) -> Result<Changes, ApiError> {
        check(&self, None)?;
        let email = self.email.as_ref().map(Text::address).transpose()?;
        Ok(Changes {
            email,
            name: self.name,
            is_disabled: self.disabled,
            is_verified: self.email_verified,
            password: None,
        })
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct UserQuery {
    /// An address, in any spelling. It is required when Rekey is attached to an app.
    #[param(value_type = Option<String>, format = IdnEmail)]
    email: Option<Text>,
    #[param(value_type = Option<String>, min_length = 1, max_length = 255)]
    pub external_id: Option<ExternalId>,
    #[param(value_type = Option<u32>, minimum = 1, maximum = 1000, default = 100)]
    limit: Option<String>,
    /// The `next` of the previous page.
    #[param(value_type = Option<String>)]
    pub after: Option<AccountId>,
}

impl UserQuery {
    pub fn email(&self) -> Result<Option<Address>, ApiError> {
        Ok(self.email.as_ref().map(Text::address).transpose()?)
    }

    pub fn limit(&self) -> Result<u32, FieldError> {
        let limit = self.limit.as_ref().map_or(Ok(DEFAULT_PAGE), |text| text.parse());
        (limit.ok().filter(|limit| (1..=MAX_PAGE).contains(limit))).ok_or_else(|| {
            FieldError::new("limit", format!("must be a whole number from 1 to {MAX_PAGE}"))
        })
    }
}
