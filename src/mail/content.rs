//! What each mail says. The text and the HTML template lay out the same content.

use std::time::Duration;

use jiff::Timestamp;

use super::linkable::would_be_linked;
use crate::config::Settings;
use crate::i18n::Texts;
use crate::outbox::{LinkMailJob, NoticeJob, Purpose};
use crate::types::{AccountSnapshot, Address, Client, Code, Token};
use crate::util::text::single_line;

pub enum MailData {
    /// A mail with a link. `number` counts the account's recent links, including this one.
    Link {
        link: LinkMailJob,
        token: Token,
        code: Option<(Code, Duration)>,
        number: i64,
    },
    Notice(NoticeJob),
    SingleSignOn {
        account: AccountSnapshot,
    },
    AddressChanged {
        account: AccountSnapshot,
        at: Timestamp,
    },
    Test,
}

/// The kind of mail, named as the files of custom templates are.
#[derive(Debug, Clone, Copy, PartialEq, strum::Display, strum::EnumString, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Kind {
    Link,
    Invitation,
    Forced,
    Notice,
    SingleSignOn,
    AddressChanged,
    Test,
}

#[derive(Default)]
pub struct Content {
    pub subject: String,
    pub preheader: String,
    pub heading: String,
    pub greeting: String,
    pub intro: String,
    pub facts: Vec<(String, String)>,
    pub button: Option<Button>,
    /// A second link, to Rekey's page, if the button opens a mobile app.
    pub web_link: Option<String>,
    pub code: Option<(String, String)>,
    pub closing: String,
}

pub struct Button {
    pub lead: String,
    pub label: String,
    pub url: String,
}

impl MailData {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Link { link, .. } => match link.purpose {
                Purpose::Requested => Kind::Link,
                Purpose::Invited => Kind::Invitation,
                Purpose::Forced => Kind::Forced,
            },
            Self::Notice(_) => Kind::Notice,
            Self::SingleSignOn { .. } => Kind::SingleSignOn,
            Self::AddressChanged { .. } => Kind::AddressChanged,
            Self::Test => Kind::Test,
        }
    }

    pub(super) fn account(&self) -> Option<&AccountSnapshot> {
        match self {
            Self::Link { link, .. } => Some(&link.account),
            Self::Notice(NoticeJob { account, .. })
            | Self::SingleSignOn { account }
            | Self::AddressChanged { account, .. } => Some(account),
            Self::Test => None,
        }
    }

    pub(super) fn content(&self, to: &Address, settings: &Settings, t: &Texts) -> Content {
        let is_signed_out = matches!(self, Self::Link { link, .. } if link.signed_out);
        let sessions = if is_signed_out { "ended" } else { "unknown" };
        let about = |topic: &str| Content {
            subject: t.get(&format!("mail-{topic}-subject")),
            heading: t.get(&format!("mail-{topic}-heading")),
            greeting: greeting(self.account().and_then(name_of), t),
            intro: t.with(&format!("mail-{topic}-intro"), "sessions", sessions),
            ..Content::default()
        };
        let button = |lead, label, url| Some(Button { lead, label: t.get(label), url });
        match self {
            Self::Link { link, token, code, .. } => {
                let (mut content, closing) = match link.purpose {
                    Purpose::Requested => (about("link"), "mail-link-not-you"),
                    Purpose::Invited => (about("invite"), "mail-invite-not-you"),
                    Purpose::Forced => (about("forced"), "mail-forced-doubt"),
                };
                if link.shares_address {
                    content.intro += &format!(" {}", t.get("mail-shared-address"));
                }
                let lead = t.lasting("mail-link-lifetime", link.lifetime(settings));
                Content {
                    preheader: lead.clone(),
                    facts: Vec::from_iter(naming(&link.account, link.shares_address, t)),
                    button: button(lead, "mail-link-button", settings.urls.reset_link(token, to)),
                    web_link: settings.urls.web_link(token, to),
                    code: code.as_ref().map(|(code, lifetime)| {
                        (t.lasting("mail-code", *lifetime), code.expose().to_owned())
                    }),
                    closing: t.with(closing, "url", &settings.urls.ask),
                    ..content
                }
            }
            Self::Notice(NoticeJob { account, at, actor, was_signed_in }) => {
                let [lead, closing] = match was_signed_in {
                    true => ["mail-changed-not-you", "mail-changed-elsewhere"],
                    false => ["mail-notice-not-you", "mail-notice-mailbox"],
                };
                let client = actor.visitor();
                let browser = client.and_then(Client::browser);
                let facts = [
                    ("username", sign_in_name_of(account)),
                    ("mail-notice-time", Some(settings.local_time(*at))),
                    ("mail-notice-browser", browser.or_else(|| Some(t.get("mail-notice-unknown")))),
                    ("mail-notice-ip", client.map(|client| client.ip.to_string())),
                ];
                let known = |(label, value): (_, Option<_>)| Some((t.get(label), value?));
                Content {
                    preheader: t.get("mail-notice-preheader"),
                    facts: facts.into_iter().filter_map(known).collect(),
                    button: button(t.get(lead), "mail-notice-button", settings.urls.ask.clone()),
                    closing: t.get(closing),
                    ..about("notice")
                }
            }
            Self::SingleSignOn { .. } => Content {
                preheader: t.get("mail-sso-how"),
                button: button(t.get("mail-sso-how"), "page-sign-in", settings.urls.sign_in_link()),
                closing: t.get("mail-sso-not-you"),
                ..about("sso")
            },
            // It does not name the new address, because the old one may be a stranger's.
            Self::AddressChanged { at, .. } => Content {
                preheader: t.get("mail-address-not-you"),
                facts: vec![(t.get("mail-notice-time"), settings.local_time(*at))],
                closing: t.get("mail-address-not-you"),
                ..about("address")
            },
            Self::Test => Content {
                subject: t.get("mail-test-subject"),
                heading: t.get("mail-test-subject"),
                greeting: greeting(None, t),
                intro: t.get("mail-test-intro"),
                ..Content::default()
            },
        }
    }

    /// Makes a repeated subject unique. Mail apps fold mails with one subject into a thread, and
    /// hide what looks repeated there.
    pub(super) fn set_apart(&self, subject: &str) -> String {
        match self {
            Self::Link { link, number: number @ 2.., .. } if link.was_asked_for() => {
                format!("{subject} ({number})")
            }
            _ => subject.to_owned(),
        }
    }

    pub fn token(&self) -> Option<&Token> {
        match self {
            Self::Link { token, .. } => Some(token),
            _ => None,
        }
    }

    pub(super) fn redact(&self, text: String) -> String {
        let Self::Link { token, code, .. } = self else { return text };
        let secrets = code.iter().map(|(code, _)| code.expose());
        secrets.fold(text.replace(token.expose(), "[token]"), |text, code| {
            text.replace(code, "[code]")
        })
    }
}

/// Returns a line that names the account, as a reminder of the user name and to tell apart accounts
/// that share an address.
fn naming(account: &AccountSnapshot, shares_address: bool, t: &Texts) -> Option<(String, String)> {
    if let Some(name) = sign_in_name_of(account) {
        return Some((t.get("username"), name));
    }
    let name = format!("{} #{}", name_of(account).unwrap_or_default(), account.id.as_str());
    shares_address.then(|| (t.get("mail-account"), single_line(&name)))
}

/// Returns the name to greet with, unless it could become a link. Anyone can sign up with someone
/// else's address, and a name that advertises their own site.
pub(super) fn name_of(account: &AccountSnapshot) -> Option<String> {
    account
        .name
        .as_deref()
        .map(single_line)
        .filter(|name| !name.is_empty() && !would_be_linked(name))
}

/// Returns the user name, unless it is a whole URL. People need it to sign in, and many names
/// contain a dot.
pub(super) fn sign_in_name_of(account: &AccountSnapshot) -> Option<String> {
    account
        .sign_in_name
        .as_deref()
        .map(single_line)
        .filter(|name| !(name.contains('/') && would_be_linked(name)))
}

fn greeting(name: Option<String>, t: &Texts) -> String {
    match name {
        Some(name) => t.with("mail-greeting-named", "name", &name),
        None => t.get("mail-greeting"),
    }
}
