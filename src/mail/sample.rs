//! Made-up mails, to check templates with and to preview.

use std::net::Ipv4Addr;

use jiff::Timestamp;

use super::content::{Kind, MailData};
use crate::config::Settings;
use crate::outbox::{LinkMailJob, NoticeJob, Purpose};
use crate::types::{AccountId, AccountSnapshot, Actor, Address, Client, Code, Fingerprint, Token};

pub fn address() -> Address {
    Address::stored("you@example.com".to_owned())
}

/// Builds a sample. With `is_full`, every optional part is present.
pub fn mail_data(kind: Kind, settings: &Settings, is_full: bool) -> MailData {
    let some = |text: &str| is_full.then(|| text.to_owned());
    let account = AccountSnapshot {
        id: AccountId::new("1".to_owned()),
        email: address(),
        name: some("Sample Name"),
        sign_in_name: some("sample"),
        language: None,
        external_id: None,
        fingerprint: Fingerprint::of(&address(), None),
    };
    let ip = Ipv4Addr::new(192, 0, 2, 1).into();
    let actor = Actor::Visitor(Client { ip, user_agent: some("Firefox/ Linux"), language: None });
    let link = |purpose, actor| MailData::Link {
        link: LinkMailJob::new(purpose, account.clone(), actor, false),
        token: Token::new("0123456789abcdef".repeat(4)),
        code: (is_full && settings.codes && purpose == Purpose::Requested)
            .then(|| (Code::new("12345678"), settings.code_lifetime())),
        number: 1,
    };
    match kind {
        Kind::Link => link(Purpose::Requested, actor),
        Kind::Invitation => link(Purpose::Invited, Actor::Operator),
        Kind::Forced => link(Purpose::Forced, Actor::Operator),
        Kind::Notice => MailData::Notice(NoticeJob {
            account,
            at: Timestamp::now(),
            actor,
            was_signed_in: false,
        }),
        Kind::SingleSignOn => MailData::SingleSignOn { account },
        Kind::AddressChanged => MailData::AddressChanged { account, at: Timestamp::now() },
        Kind::Test => MailData::Test,
    }
}
