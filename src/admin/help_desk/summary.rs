//! The answer to "I never got the mail", in plain words.

use jiff::Timestamp;

use super::clock::Clock;
use crate::accounts::{Account, Ineligible};
use crate::audit::{Action, Cause, Entry, TimelineEntry};
use crate::mail::RejectionReason;
use crate::outbox::review::{ListedJob, State};
use crate::profile::RefuseReason;
use crate::types::Receipt;

const NO_RECORD: &str = "If they asked for one, Rekey may have told them to wait, because too many requests came from \
    their network. That leaves no record here, and neither does a request for another address. You can send them a link.";

/// What any visitor can cause again and again, and what by itself changes nothing for the account.
pub const HARMLESS: &[Action] =
    &[Action::Requested, Action::Throttled, Action::Opened, Action::InvalidLink];

pub struct Summary {
    pub answer: String,
    /// What to do about it, or to tell the person.
    pub advice: &'static str,
    /// In the relay's or the database's own words.
    pub cause: Option<String>,
    /// When their latest request was turned down as too soon, if it was.
    pub throttled: Option<String>,
}

/// Works out the summary from the account's state: whether it may reset, whether a mail is waiting, what
/// last happened to its password or to a mail with a link, and when its `newest_link` was made, if that still works.
pub fn of(
    account: &Account,
    newest_link: Option<Timestamp>,
    audit_log: &[TimelineEntry],
    mails: &[ListedJob],
    clock: &Clock,
) -> Summary {
    let waiting = mails.iter().find(|mail| {
        mail.is_link() && mail.state != State::Failed && mail.is_addressed_to(&account.email)
    });
    let summary = (account.ineligible.as_ref().map(|why| ineligible(why, account)))
        .or_else(|| waiting.map(|mail| on_its_way(mail, clock)))
        .or_else(|| last_outcome(newest_link, audit_log, clock))
        .unwrap_or_else(|| say("No link for this address is on record", NO_RECORD));
    let entries = audit_log.iter().map(|shown| &shown.entry);
    let mut since_last_link = entries
        .take_while(|entry| !matches!(entry.action(), Some(Action::Requested | Action::Reset)));
    let throttled = since_last_link.find(|entry| entry.action() == Some(Action::Throttled));
    Summary { throttled: throttled.map(|entry| clock.when(&entry.at)), ..summary }
}

fn ineligible(Ineligible { reason, because }: &Ineligible, account: &Account) -> Summary {
    const ASK_THE_APP: &str = "It gets no link until that is changed in the app.";
    let summary = match reason {
        RefuseReason::SingleSignOn => say(
            "This account signs in by single sign-on",
            "It has no password to reset, so it gets no link. Ask them to sign in with their provider.",
        ),
        RefuseReason::UnknownHash => say(
            "Rekey cannot reset this account's password",
            "It is stored in a format that Rekey does not know, so the account gets no link. Tell whoever runs Rekey.",
        ),
        RefuseReason::Deleted => say("This account is deleted", ASK_THE_APP),
        RefuseReason::Disabled if account.own.is_some() => say(
            "This account is disabled",
            "It gets no link until whoever runs Rekey enables it, with `rekey user update EMAIL --enable`.",
        ),
        RefuseReason::Disabled => say("This account is disabled", ASK_THE_APP),
        RefuseReason::Unconfirmed => say("This account is not confirmed yet", ASK_THE_APP),
    };
    summary.because(because)
}

fn on_its_way(mail: &ListedJob, clock: &Clock) -> Summary {
    let when = clock.when(&mail.created_at);
    match (&mail.paused, &mail.last_error) {
        // The pause's own reason may be about another person's mail.
        (Some(_), own_error) => Summary {
            cause: own_error.clone(),
            ..say(
                format!("The mail was queued {when}, but no mail can leave just now"),
                "It leaves once that is repaired. The front page has the cause: tell whoever runs Rekey.",
            )
        },
        (None, Some(error)) => {
            let advice = match RejectionReason::in_reason(error) {
                Some(RejectionReason::MailboxFull) => {
                    "Their mailbox is full. Ask them to delete some mail. Rekey keeps trying."
                }
                _ => "Rekey keeps trying.",
            };
            say(format!("The mail was queued {when}, and has not left yet"), advice).because(error)
        }
        (None, None) => say(
            format!("The mail was queued {when}, and is about to leave"),
            "Reload this page in a moment.",
        ),
    }
}

/// Says what last happened to the password, or to a mail with a link. A mail to an earlier address says
/// nothing about this one, and opening a link counts only if it is the newest.
fn last_outcome(
    newest_link: Option<Timestamp>,
    audit_log: &[TimelineEntry],
    clock: &Clock,
) -> Option<Summary> {
    let (TimelineEntry { entry, is_to_earlier_address }, summary) =
        audit_log.iter().find_map(|shown| Some((shown, outcome(&shown.entry, clock)?)))?;
    let newest = newest_link.map(Cause::OwnLink);
    let opened = audit_log.iter().find(|shown| Some(&shown.entry.cause) == newest.as_ref());
    Some(match (&entry.cause, opened) {
        _ if *is_to_earlier_address => say(
            "The last link was for an earlier address",
            "The account's address has changed since, so that link no longer works. You can send a new one.",
        ),
        (Cause::Sent(..), _) if newest_link.is_none() => say(
            format!("The link that was mailed {} no longer works", clock.when(&entry.at)),
            "It has expired, or the password was changed in the app. You can send a new one.",
        ),
        (Cause::Sent(..), Some(opened)) => say(
            format!("The mail arrived, and its link was opened {}", clock.when(&opened.entry.at)),
            "No new password was chosen. A mail scanner may have opened it, which does the link no harm.",
        ),
        _ => summary,
    })
}

/// Says what one entry means for the account. Returns `None` if it changes nothing, as when a link is opened.
fn outcome(entry: &Entry, clock: &Clock) -> Option<Summary> {
    let when = clock.when(&entry.at);
    Some(match entry.action()? {
        Action::Mailed | Action::MailFailed if !entry.cause.is_mail_with_a_link() => return None,
        Action::Mailed if let Cause::Sent(_, Receipt::OnlyWritten) = entry.cause => say(
            format!("No mail was sent: it was only written to a file {when}"),
            "Rekey was not set up to send mail. Tell whoever runs Rekey.",
        ),
        Action::Mailed if let Cause::Sent(_, Receipt::Reply(reply)) = &entry.cause => say(
            format!("The mail was sent {when}"),
            "The mail server took it. Ask them to look in their spam folder. If it is not there, the address may be \
             on your mail provider's suppression list, after an earlier bounce or spam complaint. To find the mail \
             in the provider's log, search for the message id in the server's reply:",
        )
        .because(reply),
        Action::MailFailed if let Cause::NotSent(_, reason) = &entry.cause => failed(reason, &when),
        Action::Reset => {
            say(format!("The password was reset {when}"), "They can sign in with the new one.")
        }
        Action::ResetFailed => say(
            format!("The new password could not be saved {when}"),
            "The app's database refused it, so a new link will not help. Tell whoever runs Rekey.",
        )
        .because(&entry.detail),
        Action::Forced => say(
            format!("A reset was forced {when}"),
            "The old password no longer works. You can send a link.",
        ),
        Action::LinksEnded => say(
            format!("This account's links were ended {when}"),
            "They can ask for a new one, or you can send it.",
        ),
        Action::PasswordChanged => say(
            format!("They changed their password while signed in {when}"),
            "That ended their earlier links. You can send a new one.",
        ),
        Action::PasswordImported => say(
            format!("An import replaced the password {when}"),
            "It is now the one from the old system. That ended their earlier links. You can send a new one.",
        ),
        Action::HookRefused => say(
            format!("The app refused the new password {when}"),
            "The old password stays, and no link was used up. Whoever tried was shown why, and can try again.",
        ),
        Action::HookFailed => say(
            format!("The app did not confirm the new password {when}"),
            "Rekey has seen no new password since. Tell whoever runs Rekey.",
        )
        .because(&entry.detail),
        Action::AddressChanged => say(
            format!("The account's address was changed {when}"),
            "That ended its earlier links. You can send a new one.",
        ),
        Action::Enabled => say(
            format!("The account was enabled again {when}"),
            "Its earlier links ended when it was disabled. You can send a new one.",
        ),
        Action::Ineligible => say(
            format!("They asked for a link {when}, when this account could not get one"),
            "It can now. They can ask again, or you can send a link.",
        ),
        _ => return None,
    })
}

fn failed(reason: &str, when: &str) -> Summary {
    const TRY_AGAIN: &str = "Once the cause is gone, retry the mail or send a new link.";
    let summary = match RejectionReason::in_reason(reason) {
        Some(RejectionReason::NoMailbox) => say(
            format!("The mail was refused {when}: no such mailbox"),
            "The address is misspelt, or its mailbox is gone. The address has to be corrected before a link can arrive.",
        ),
        Some(RejectionReason::MailboxFull) => say(
            format!("The mail was refused {when}: the mailbox is full"),
            "Ask them to delete some mail. Then retry it, or send a new link.",
        ),
        Some(RejectionReason::Other) => say(format!("The mail was refused {when}"), TRY_AGAIN),
        None => say(format!("Rekey gave up on the mail {when}"), TRY_AGAIN),
    };
    summary.because(reason)
}

fn say(answer: impl Into<String>, advice: &'static str) -> Summary {
    Summary { answer: answer.into(), advice, cause: None, throttled: None }
}

impl Summary {
    fn because(self, cause: &str) -> Self {
        Self { cause: Some(cause.to_owned()), ..self }
    }
}
