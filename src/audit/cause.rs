//! What an audit entry records beside its action. The JSON form is stored, so nothing may be renamed.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::action::Action;
use crate::config::Settings;
use crate::profile::RefuseReason;
use crate::types::{Actor, MailKind, Receipt};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    /// The action and its actor say it all.
    None,
    Ineligible(RefuseReason),
    InvalidLink(InvalidReason),
    /// The link that was made at this time.
    OwnLink(Timestamp),
    AppLink,
    Sent(MailKind, Receipt),
    NotSent(MailKind, String),
    FirstPassword,
    NotConfirmedByHook,
    WithoutMail,
    /// Words for people, such as the database's error. Nothing may parse them.
    Text(String),
}

/// Why a token that Rekey issued did not work. Only the audit log learns which.
#[derive(
    Debug, Clone, Copy, PartialEq, Serialize, Deserialize, strum::Display, strum::EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "lowercase")]
pub enum InvalidReason {
    Spent,
    #[strum(serialize = "account changed")]
    AccountChanged,
    Expired,
    #[strum(serialize = "presented with another address")]
    OtherAddress,
}

impl Cause {
    pub fn text(words: impl ToString) -> Self {
        Self::Text(words.to_string())
    }

    /// Returns the entry's detail, as `rekey history` shows it. Programs may compare it.
    pub(super) fn detail(&self, actor: &Actor, settings: &Settings) -> String {
        match self {
            Self::None => actor.to_string(),
            Self::WithoutMail => format!("{actor}, without a mail"),
            Self::Ineligible(reason) => reason.to_string(),
            Self::InvalidLink(reason) => reason.to_string(),
            Self::OwnLink(made_at) => format!("the one of {}", settings.local_time(*made_at)),
            Self::AppLink => "the app's own".to_owned(),
            Self::Sent(kind, receipt) => format!("{kind}: {receipt}"),
            Self::NotSent(kind, reason) => format!("{kind}: {reason}"),
            Self::FirstPassword => "the first password".to_owned(),
            Self::NotConfirmedByHook => {
                "the hook did not confirm it, so sessions may live on".to_owned()
            }
            Self::Text(words) => words.clone(),
        }
    }

    /// Reads a row of release 0.4 or earlier, which has only the words of its detail.
    pub(super) fn of_earlier_release(action: Option<Action>, detail: &str) -> Self {
        let mail = detail
            .split_once(": ")
            .and_then(|(kind, rest)| Some((kind.parse().ok()?, rest.to_owned())));
        match (action, mail) {
            (Some(Action::Mailed), Some((kind, reply)))
                if reply == Receipt::OnlyWritten.to_string() =>
            {
                Self::Sent(kind, Receipt::OnlyWritten)
            }
            (Some(Action::Mailed), Some((kind, reply))) => Self::Sent(kind, Receipt::Reply(reply)),
            (Some(Action::MailFailed), Some((kind, reason))) => Self::NotSent(kind, reason),
            (Some(Action::InvalidLink), _) if let Ok(reason) = detail.parse() => {
                Self::InvalidLink(reason)
            }
            _ => Self::text(detail),
        }
    }

    pub fn mail(&self) -> Option<MailKind> {
        if let Self::Sent(kind, _) | Self::NotSent(kind, _) = self { Some(*kind) } else { None }
    }

    pub fn is_mail_with_a_link(&self) -> bool {
        self.mail().is_some_and(|kind| MailKind::WITH_A_LINK.contains(&kind))
    }
}
