//! Words the audit log's entries for support staff, who do not know Rekey's terms.

use crate::audit::{Action, Cause, Entry, InvalidReason};
use crate::types::{MailKind, Receipt};

pub fn describe(entry: &Entry) -> String {
    let detail = entry.detail.as_str();
    let text = match (entry.action(), &entry.cause) {
        (_, Cause::InvalidLink(reason)) => format!("Tried a link that {}", why_invalid(*reason)),
        (_, Cause::Sent(kind, Receipt::OnlyWritten)) => {
            format!("{} only written to a file", mail(*kind))
        }
        (_, Cause::Sent(kind, reply)) => {
            format!("{} sent (the mail server said: {reply})", mail(*kind))
        }
        (_, Cause::NotSent(kind, reason)) => {
            format!("{} could not be sent ({reason})", mail(*kind))
        }
        (Some(Action::Throttled), _) => "Asked again too soon, so no new mail was sent".to_owned(),
        (Some(Action::Ineligible), _) => {
            format!("Asked for a link, but this account gets none ({detail})")
        }
        (Some(Action::SessionsEnded), _) => format!("Sessions in the app were ended ({detail})"),
        (Some(Action::SessionsInDoubt), _) => {
            format!("May still be signed in to the app ({detail})")
        }
        (Some(Action::HookFailed), _) => {
            format!("The app did not confirm the new password ({detail})")
        }
        (Some(Action::Rehearsal), _) => {
            format!("An operator tested resetting this account ({detail})")
        }
        _ => return entry.in_words(),
    };
    text + &entry.repeats()
}

/// Completes a sentence that starts with "the link".
fn why_invalid(reason: InvalidReason) -> &'static str {
    match reason {
        InvalidReason::Spent => "was already used or cancelled",
        InvalidReason::Expired => "had expired",
        InvalidReason::AccountChanged => "is older than the present password or address",
        InvalidReason::OtherAddress => "was presented with another address",
    }
}

fn mail(kind: MailKind) -> &'static str {
    match kind {
        MailKind::Link => "Reset mail",
        MailKind::Invitation => "Invitation",
        MailKind::ForcedReset => "Mail about a forced reset",
        MailKind::Notice => "Mail about the changed password",
        MailKind::AddressChanged => "Mail about the changed address",
        MailKind::SingleSignOn => "Mail",
    }
}
