//! The jobs in the outbox. They never hold secrets. Their JSON form is stored, so fields may be
//! added but never renamed.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::config::Settings;
use crate::types::{AccountId, AccountSnapshot, Actor, Address, Client, MailKind, ReturnTo};

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Job {
    /// Issue a token and mail its link.
    Link(LinkMailJob),
    /// Say that the password was changed.
    Notice(NoticeJob),
    /// Say how the account signs in, which is not with a password.
    SingleSignOn {
        account: AccountSnapshot,
        #[serde(rename = "client", deserialize_with = "Actor::stored")]
        actor: Actor,
    },
    /// Tell the address in `account` that it is no longer the account's.
    AddressChanged { account: AccountSnapshot, actor: Actor, at: Timestamp },
    /// In private mode, find out whether this address has an account.
    Lookup(LinkRequest),
    /// `body` is text, so that every attempt sends the same bytes.
    Webhook { account: AccountSnapshot, id: String, body: String },
    /// End the sessions that the app keeps outside the database.
    Sessions(Sweep),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LinkMailJob {
    pub purpose: Purpose,
    pub account: AccountSnapshot,
    #[serde(rename = "client", deserialize_with = "Actor::stored")]
    pub actor: Actor,
    /// Other accounts have the same address, so the mail has to say which one it is about.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub shares_address: bool,
    /// Whether the mail may say that the account's sessions have ended.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub signed_out: bool,
    /// Whether the mail is one of many, and leaves at `REKEY_BULK_RATE`. A forced reset always does.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_bulk: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub return_to: Option<ReturnTo>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct NoticeJob {
    pub account: AccountSnapshot,
    #[serde(rename = "client", deserialize_with = "Actor::stored")]
    pub actor: Actor,
    pub at: Timestamp,
    /// Whether it was changed with the old password, and not with a link.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub was_signed_in: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct LinkRequest {
    pub email: Address,
    pub client: Client,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub return_to: Option<ReturnTo>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sweep {
    pub account: AccountId,
    /// How many sweeps came before.
    pub repeat: usize,
    /// Digests of the sessions that those have found.
    pub found: Vec<String>,
    /// The person has been erased, so this sweep must leave no audit entry and no repeat.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_erased: bool,
}

impl Sweep {
    /// How long a sweep is retried. It is long, because a session that is in use never expires.
    pub const LIFETIME: Duration = Duration::from_hours(365 * 24);

    pub fn first(account: AccountId) -> Self {
        Self { account, repeat: 0, found: Vec::new(), is_erased: false }
    }
}

impl LinkMailJob {
    /// How long queued bulk mail stays valid. Rate-limited mail to millions of accounts takes weeks.
    pub const BULK_QUEUE_TIME: Duration = Duration::from_hours(365 * 24);

    const INVITATION_LIFETIME: Duration = Duration::from_hours(7 * 24);

    /// Returns how long the link works once it is mailed.
    pub fn lifetime(&self, settings: &Settings) -> Duration {
        match (self.purpose, &self.actor) {
            (Purpose::Forced, _) => settings.forced_lifetime,
            (_, Actor::Visitor(_)) => settings.token_lifetime,
            // The recipient of these is not waiting for them.
            (Purpose::Invited, Actor::Operator | Actor::AdminApi { .. }) => settings
                .invitation_lifetime
                .unwrap_or(Self::INVITATION_LIFETIME.max(settings.token_lifetime)),
            _ => settings.invitation_lifetime.unwrap_or(settings.token_lifetime),
        }
    }

    /// Returns whether its recipient has asked for it, on the form or through staff.
    pub fn was_asked_for(&self) -> bool {
        self.purpose == Purpose::Requested || self.actor.visitor().is_some()
    }

    pub fn new(
        purpose: Purpose,
        account: AccountSnapshot,
        actor: Actor,
        shares_address: bool,
    ) -> Self {
        Self {
            purpose,
            account,
            actor,
            shares_address,
            signed_out: false,
            is_bulk: false,
            return_to: None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Purpose {
    Requested,
    Invited,
    Forced,
}

/// A queue within the outbox. Each lane has its own workers, so that no lane can delay another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Lane {
    Mail,
    Bulk,
    Lookup,
    Webhook,
    Sessions,
}

impl Lane {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Returns the names of the lanes whose jobs are mails.
    pub fn mail_names() -> [&'static str; 2] {
        [Self::Mail, Self::Bulk].map(Self::name)
    }
}

impl Job {
    /// How long a notice is retried. A warning is worth having even when it comes late.
    pub const NOTICE_LIFETIME: Duration = Duration::from_hours(5 * 24);

    pub fn lane(&self) -> Lane {
        match self {
            Self::Link(
                LinkMailJob { purpose: Purpose::Forced, .. } | LinkMailJob { is_bulk: true, .. },
            ) => Lane::Bulk,
            Self::Link(_)
            | Self::Notice(_)
            | Self::SingleSignOn { .. }
            | Self::AddressChanged { .. } => Lane::Mail,
            Self::Lookup(_) => Lane::Lookup,
            Self::Webhook { .. } => Lane::Webhook,
            Self::Sessions(_) => Lane::Sessions,
        }
    }

    pub fn account(&self) -> Option<&AccountId> {
        match self {
            Self::Link(LinkMailJob { account, .. })
            | Self::Notice(NoticeJob { account, .. })
            | Self::SingleSignOn { account, .. }
            | Self::AddressChanged { account, .. }
            | Self::Webhook { account, .. } => Some(&account.id),
            Self::Sessions(sweep) => Some(&sweep.account),
            Self::Lookup(_) => None,
        }
    }

    /// Returns a mail job's account, its kind, and who caused it.
    pub fn mail(&self) -> Option<(&AccountSnapshot, MailKind, &Actor)> {
        match self {
            Self::Link(LinkMailJob { purpose, account, actor, .. }) => {
                let kind = match purpose {
                    Purpose::Requested => MailKind::Link,
                    Purpose::Invited => MailKind::Invitation,
                    Purpose::Forced => MailKind::ForcedReset,
                };
                Some((account, kind, actor))
            }
            Self::Notice(NoticeJob { account, actor, .. }) => {
                Some((account, MailKind::Notice, actor))
            }
            Self::SingleSignOn { account, actor } => Some((account, MailKind::SingleSignOn, actor)),
            Self::AddressChanged { account, actor, .. } => {
                Some((account, MailKind::AddressChanged, actor))
            }
            Self::Lookup(_) | Self::Webhook { .. } | Self::Sessions(_) => None,
        }
    }
}
