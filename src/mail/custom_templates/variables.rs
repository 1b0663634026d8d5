//! What a team's own templates can use. Every mail has every variable, empty where it does not apply.

use std::collections::BTreeMap;

use fluent_bundle::{FluentArgs, FluentValue};
use jiff::Timestamp;
use minijinja::value::Kwargs;
use minijinja::{Error, ErrorKind, Value};

use crate::config::Settings;
use crate::i18n::Texts;
use crate::mail::content::{Content, MailData, name_of, sign_in_name_of};
use crate::outbox::NoticeJob;
use crate::types::Address;

pub type Variables = BTreeMap<&'static str, Value>;

pub fn text_of(variables: &Variables, name: &str) -> String {
    variables.get(name).map(Value::to_string).unwrap_or_default()
}

pub fn of(
    data: &MailData,
    to: &Address,
    content: &Content,
    settings: &Settings,
    t: &Texts,
) -> Variables {
    let Settings { brand, urls, .. } = settings;
    let (account, button) = (data.account(), content.button.as_ref());
    let link = button.map(|button| button.url.clone());
    let (lifetime, code_lifetime) = match data {
        MailData::Link { link, code, .. } => {
            (Some(link.lifetime(settings)), code.as_ref().map(|(_, lifetime)| *lifetime))
        }
        _ => (None, None),
    };
    let (time, client) = match data {
        MailData::Notice(NoticeJob { at, actor, .. }) => {
            (Some(settings.local_time(*at)), actor.visitor())
        }
        MailData::AddressChanged { at, .. } => (Some(settings.local_time(*at)), None),
        MailData::Link { link, .. } => (None, link.actor.visitor()),
        _ => (None, None),
    };
    let (code_lead, code) = content.code.clone().unzip();
    let optional = [
        ("name", account.and_then(name_of)),
        ("username", account.and_then(sign_in_name_of)),
        ("web_link", content.web_link.clone().or(link.clone())),
        ("link", link),
        ("token", data.token().map(|token| token.expose().to_owned())),
        ("lifetime", lifetime.map(|lifetime| t.duration(lifetime))),
        ("code", code),
        ("code_lifetime", code_lifetime.map(|lifetime| t.duration(lifetime))),
        ("code_lead", code_lead),
        ("lead", button.map(|button| button.lead.clone())),
        ("button", button.map(|button| button.label.clone())),
        ("time", time),
        ("browser", client.and_then(|client| client.browser())),
        ("ip", client.map(|client| client.ip.to_string())),
        ("logo", brand.logo.as_ref().map(|_| format!("{}/_rekey/assets/logo", urls.base))),
        (
            "logo_dark",
            brand.dark_logo.as_ref().map(|_| format!("{}/_rekey/assets/logo_dark", urls.base)),
        ),
        ("logo_alt", brand.has_wordmark().then(|| brand.name.clone())),
        ("support_email", brand.support.as_ref().map(Address::to_string)),
    ];
    let always = [
        ("email", to.to_string()),
        ("app_name", brand.name.clone()),
        ("app_url", urls.base.clone()),
        ("language", t.language().to_string()),
        ("direction", t.direction().to_owned()),
        ("accent", brand.accent.colour.to_string()),
        ("on_accent", brand.accent.text_on_top.to_string()),
        ("accent_on_light", brand.accent.on_light.to_string()),
        ("accent_on_dark", brand.accent.on_dark.to_string()),
        ("year", Timestamp::now().to_zoned_datetime(settings.timezone.clone()).year().to_string()),
        ("subject", content.subject.clone()),
        ("preheader", content.preheader.clone()),
        ("heading", content.heading.clone()),
        ("greeting", content.greeting.clone()),
        ("intro", content.intro.clone()),
        ("closing", content.closing.clone()),
    ];
    let texts =
        optional.into_iter().map(|(name, text)| (name, text.unwrap_or_default())).chain(always);
    let facts =
        content.facts.iter().map(|(label, value)| Value::from(vec![label.clone(), value.clone()]));
    let others = [("facts", Value::from(Vec::from_iter(facts))), ("t", fluent(t.clone()))];
    texts.map(|(name, text)| (name, Value::from(text))).chain(others).collect()
}

/// Returns the template function `t`, as in `t("mail-code", time=code_lifetime)`.
fn fluent(texts: Texts) -> Value {
    Value::from_function(move |key: &str, named: Kwargs| {
        let mut args = FluentArgs::new();
        for name in named.args() {
            let value: Value = named.get(name)?;
            let number = value.as_i64().map(FluentValue::from);
            args.set(name.to_owned(), number.unwrap_or_else(|| value.to_string().into()));
        }
        texts.checked(key, args).map_err(|problem| Error::new(ErrorKind::InvalidOperation, problem))
    })
}
