//! Classifies one SMTP rejection. It shows little by itself, because relays report any problem at
//! any step.

use itertools::Itertools;

use super::reply::Reply;
use crate::mail::{SendError, SendErrorKind};

/// The status codes for an undeliverable address, from RFC 3463 and 7505: no such mailbox, no such
/// system, bad syntax, moved, and a domain without mail.
const NO_MAILBOX: [&str; 5] = ["5.1.1", "5.1.2", "5.1.3", "5.1.6", "5.1.10"];

#[derive(Clone, Copy, PartialEq, strum::Display)]
pub enum Step {
    Recipient,
    Data,
}

/// Classifies a rejection up to and including `MAIL FROM`, where no recipient has been named.
pub fn before_recipient(reply: &Reply) -> SendError {
    // 454 is a failed sign-in, or a rate that was passed.
    let is_about_us = reply.code >= 500 || reply.code == 454;
    if is_about_us { SendErrorKind::AccountRejected } else { SendErrorKind::Unreachable }
        .because(reply)
}

pub fn after_recipient(reply: &Reply, step: Step) -> SendError {
    let signature = format!("{step} {} {}", reply.code, status(reply).unwrap_or_default());
    // A sign-in that is needed, or a quota, passes whatever its code says.
    let will_pass =
        reply.code == 530 || status(reply) == Some("5.4.5") || says(reply, &["limit", "rate"]);
    match reply.code {
        500.. if means_no_mailbox(reply, step) => SendErrorKind::Undeliverable,
        500.. if !will_pass => SendErrorKind::for_good(signature),
        _ => SendErrorKind::for_now(signature),
    }
    .because(reply)
}

/// The meaning of a recorded permanent rejection, for the help desk.
#[derive(PartialEq)]
pub enum RejectionReason {
    NoMailbox,
    MailboxFull,
    Other,
}

impl RejectionReason {
    pub fn in_reason(reason: &str) -> Option<Self> {
        let (code, text) = reason.split_once("permanent error (")?.1.split_once("):")?;
        let reply = Reply { code: code.parse().ok()?, lines: vec![text.trim().to_owned()] };
        Some(match (reply.code, status(&reply)) {
            _ if means_no_mailbox(&reply, Step::Recipient) => Self::NoMailbox,
            (_, Some("5.2.2")) | (552, None) => Self::MailboxFull,
            _ => Self::Other,
        })
    }
}

fn means_no_mailbox(reply: &Reply, step: Step) -> bool {
    let is_said = match status(reply) {
        Some(status) => NO_MAILBOX.contains(&status),
        None => {
            let names_it =
                says(reply, &["user", "mailbox", "recipient"]) || reply.text().contains('@');
            step == Step::Recipient
                && names_it
                && says(reply, &["unknown", "no such", "not exist", "not found"])
        }
    };
    is_said && !says(reply, &["sender", "from", "client"])
}

/// Returns the enhanced status code at the start of the reply. One further on may be quoted from
/// another server.
fn status(reply: &Reply) -> Option<&str> {
    let word = reply.lines.first()?.split(' ').next()?;
    (word.starts_with("4.") || word.starts_with("5.")).then_some(word)
}

/// Returns whether the reply contains one of the phrases. Quoted addresses and links are ignored,
/// because an anonymous caller can choose their words.
fn says(reply: &Reply, phrases: &[&str]) -> bool {
    let text = reply.text().to_lowercase();
    let own_words =
        text.split(' ').filter(|word| !word.contains('@') && !word.contains("://")).join(" ");
    phrases.iter().any(|phrase| format!(" {own_words}").contains(&format!(" {phrase}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_clear_reply_ends_a_mail_by_itself_and_none_pauses_the_rest() {
        for (text, expected) in [
            ("550 5.1.1 User unknown in relay recipient table", "undeliverable"),
            ("550 <sender@example.com> is unknown", "undeliverable"),
            ("550 No such user here", "undeliverable"),
            ("550 5.1.1 <a@example.com>: Sender address rejected: User unknown", "for good"),
            ("554 5.7.1 <a@example.com>: Relay access denied", "for good"),
            ("554 Message rejected", "for good"),
            ("550", "for good"),
            ("552 5.2.2 Over quota", "for good"),
            ("550 5.4.5 Daily user sending quota exceeded", "for now"),
            ("530 5.7.0 Authentication required", "for now"),
            ("450 4.1.1 unverified address: host said: 550 5.1.1 unknown user", "for now"),
            ("421 4.3.2 Shutting down", "for now"),
        ] {
            let reply = Reply::read(&mut format!("{text}\r\n").as_bytes()).unwrap();
            let found = match after_recipient(&reply, Step::Recipient).kind {
                SendErrorKind::Undeliverable => "undeliverable",
                SendErrorKind::Rejected(rejection) if rejection.is_final => "for good",
                SendErrorKind::Rejected(_) => "for now",
                other => panic!("{text}: {other:?}"),
            };
            assert_eq!(found, expected, "{text}");
        }
    }
}
