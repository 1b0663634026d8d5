//! Whose fault a refusal is. Relays give trouble with the sender at any step, and with any code.

use itertools::Itertools;

use super::reply::Reply;
use crate::mail::{SendError, SendErrorKind};

/// Enhanced status codes for a bad sender, a quota, or a sign-in that is needed or has failed.
const ACCOUNT_STATUSES: [&str; 10] =
    ["1.7", "1.8", "4.5", "7.8", "7.9", "7.11", "7.14", "7.57", "7.60", "2.252"];
const ACCOUNT_PHRASES: [&str; 10] = [
    "submissionquota",
    "sending quota",
    "sending limit",
    "sending paused",
    "throttling failure",
    "authentication required",
    "sender address rejected",
    "client host rejected",
    "sender identity",
    "sendasdenied",
];
/// Probably our setup, but a relay may also say it of one recipient. So only that mail waits.
const DOUBTFUL_PHRASES: [&str; 3] = ["relay", "not verified", "sender"];

/// For every step up to and including `MAIL FROM`, where no recipient has been named.
pub fn before_recipient(reply: &Reply) -> SendError {
    let kind = if reply.code >= 500 || is_about_account(reply) {
        SendErrorKind::AccountRefused
    } else {
        SendErrorKind::Unreachable
    };
    kind.because(reply)
}

pub fn after_recipient(reply: &Reply) -> SendError {
    let kind = match reply.code {
        _ if is_about_account(reply) => SendErrorKind::AccountRefused,
        421 => SendErrorKind::Unreachable,
        500.. if is_about_mailbox(reply) || !says(reply, &DOUBTFUL_PHRASES) => {
            SendErrorKind::Rejected
        }
        _ => SendErrorKind::Deferred,
    };
    kind.because(reply)
}

fn is_about_account(reply: &Reply) -> bool {
    matches!(reply.code, 530 | 534 | 535 | 538)
        || status(reply).is_some_and(|status| ACCOUNT_STATUSES.contains(&status))
        || says(reply, &ACCOUNT_PHRASES)
}

fn is_about_mailbox(reply: &Reply) -> bool {
    status(reply).is_some_and(|status| status.starts_with("1.") || status.starts_with("2."))
}

/// Without its class: `1.1` for `550 5.1.1`.
fn status(reply: &Reply) -> Option<&str> {
    let word = reply.lines.first()?.split(' ').next()?;
    word.strip_prefix("4.").or(word.strip_prefix("5."))
}

/// Not in a quoted address or link, whose words a stranger can choose.
fn says(reply: &Reply, phrases: &[&str]) -> bool {
    let text = reply.text().to_lowercase();
    let own_words =
        text.split(' ').filter(|word| !word.contains('@') && !word.contains("://")).join(" ");
    phrases.iter().any(|phrase| own_words.contains(phrase))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn providers_replies_get_their_kinds() {
        use SendErrorKind::*;
        for (text, kind) in [
            ("550 5.4.5 Daily user sending limit exceeded", AccountRefused),
            (
                "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException",
                AccountRefused,
            ),
            ("454 Throttling failure: Maximum sending rate exceeded.", AccountRefused),
            ("530 5.7.0 Authentication required", AccountRefused),
            (
                "553 5.7.1 <a@example.com>: Sender address rejected: not owned by user",
                AccountRefused,
            ),
            ("421 4.3.2 Shutting down", Unreachable),
            ("554 5.7.1 <a@example.com>: Relay access denied", Deferred),
            ("452 4.2.2 Over quota", Deferred),
            ("552 5.2.2 Over quota", Rejected),
            ("550 5.1.1 User unknown in relay recipient table", Rejected),
            ("550 <sendasdenied@example.com> is unknown", Rejected),
        ] {
            let reply = Reply::read(&mut format!("{text}\r\n").as_bytes()).unwrap();
            assert_eq!(after_recipient(&reply).kind, kind, "{text}");
        }
    }
}
