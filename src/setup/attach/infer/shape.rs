//! Guesses what a table's rows are from its columns.

use crate::accounts::{Column, Kind};
use crate::diagnostics::inventory::Sampled;
use crate::diagnostics::names::Name;

/// Columns of business data, such as a talk, a workout or an order, which a sign-in session lacks.
pub const BUSINESS: &str = "title titel titulo topic price amount total score duration note notes description room speaker \
    course trainer coach patient therapist game order orders cart carts checkout payment stripe quiz exam upload \
    message messages comment comments body";

pub struct Shape<'a> {
    columns: Vec<(Name, &'a Column)>,
}

impl<'a> Shape<'a> {
    pub fn of(sampled: &'a Sampled) -> Self {
        Self {
            columns: sampled
                .columns()
                .map(|column| (Name::of(column.name.as_str()), column))
                .collect(),
        }
    }

    pub fn is_business(&self) -> bool {
        self.has_name(|name| name.has(BUSINESS))
    }

    /// Finds the column that holds a secret. A numeric count of tokens is not one.
    pub fn secret(&self) -> Option<&'a Column> {
        self.find(|name, column| {
            matches!(column.kind(), Kind::Text | Kind::Bytes | Kind::Uuid | Kind::Json)
                && (name.mentions("token secret cookie sessionkey sessionid payload")
                    || name.has("jti sid hash digest"))
                && !name.ends_with("type")
        })
    }

    pub fn has_expiry(&self) -> bool {
        self.has_name(|name| name.mentions("expir ablauf gueltig validuntil notafter"))
    }

    pub fn has_client(&self) -> bool {
        self.has_name(|name| {
            name.mentions("useragent ipaddress remoteaddr") || name.has("ip device")
        })
    }

    pub fn has_code(&self) -> bool {
        self.has_name(|name| name.has("code key otp selector uuid guid"))
    }

    /// Returns whether users manage these rows themselves, as with API keys that have a name and
    /// scopes.
    pub fn is_managed(&self) -> bool {
        self.has_name(|name| name.is("name label scope scopes abilities permissions"))
    }

    pub fn names_another_app(&self) -> bool {
        self.has_name(|name| name.is("provider providerid service clientid applicationid"))
    }

    pub fn kind_column(&self) -> Option<&'a Column> {
        self.find(|name, column| {
            matches!(column.kind(), Kind::Text | Kind::Other)
                && name.without("token").is("type kind purpose context action scope")
        })
    }

    /// Finds the timestamp with which the app marks a row as ended instead of deleting it.
    pub fn end_mark(&self) -> Option<&'a Column> {
        let mark = |word| {
            self.find(|name, column| {
                column.kind() == Kind::Moment && column.nullable && name.is(word)
            })
        };
        mark("revoked").or(mark("deleted"))
    }

    /// Returns whether the table has nothing but keys, timestamps, a secret and details of the
    /// client.
    pub fn is_bare(&self) -> bool {
        let is_plain = |name: &Name, column: &Column| {
            column.kind() == Kind::Moment || name.ends_with("id token ip agent address")
        };
        self.find(|name, column| !is_plain(name, column)).is_none()
    }

    pub fn has_name(&self, fits: impl Fn(&Name) -> bool) -> bool {
        self.columns.iter().any(|(name, _)| fits(name))
    }

    pub fn find(&self, fits: impl Fn(&Name, &Column) -> bool) -> Option<&'a Column> {
        self.columns.iter().find(|(name, column)| fits(name, column)).map(|(_, column)| *column)
    }
}
