//! The basic types that all other modules use. Nothing here does I/O.

mod account;
mod actor;
mod address;
mod client;
mod finding;
mod identifier;
mod mail;
mod return_to;
mod secret;
mod user_fields;

pub use account::{AccountId, AccountSnapshot, Fingerprint};
pub use actor::Actor;
pub use address::Address;
pub use client::{Client, browser_name};
pub use finding::Finding;
pub use identifier::Identifier;
pub use mail::{MailKind, Receipt};
pub use return_to::ReturnTo;
pub use secret::{Code, Password, PasswordHash, Token, UnicodeForm, random_hex};
pub use user_fields::{ExternalId, InvalidText, Name};

/// The first date that stands for a real time. Apps write earlier ones for "none": MySQL's and Go's zero
/// dates, and Unix's in any time zone.
pub const FIRST_REAL_DATE: jiff::civil::Date = jiff::civil::date(1970, 1, 2);
