//! What the audit log and the outbox know about a mail. The JSON forms are stored.

use serde::{Deserialize, Serialize};

#[derive(
    Debug, Clone, Copy, PartialEq, Serialize, Deserialize, strum::Display, strum::EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "lowercase")]
pub enum MailKind {
    Link,
    Invitation,
    #[strum(serialize = "forced reset")]
    ForcedReset,
    Notice,
    #[strum(serialize = "how to sign in")]
    SingleSignOn,
    #[strum(serialize = "address changed")]
    AddressChanged,
}

impl MailKind {
    pub const WITH_A_LINK: [Self; 3] = [Self::Link, Self::Invitation, Self::ForcedReset];
}

/// What shows that a mail or a webhook was delivered.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
pub enum Receipt {
    /// The server's own words.
    #[strum(to_string = "{0}")]
    Reply(String),
    /// The `log` mailer took it, so it reached nobody.
    #[strum(to_string = "written to the mail folder")]
    OnlyWritten,
}
