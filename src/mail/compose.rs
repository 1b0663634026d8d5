//! From a letter to a MIME message.

use std::sync::Arc;

use anyhow::Context;
use askama::Template;
use lettre::Message;
use lettre::address::Envelope;
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart};

use super::letter::Content;
use super::{Mail, dkim};
use crate::config::{Brand, Settings};
use crate::i18n::Texts;
use crate::types::Address;
use crate::util::text::single_line;

#[derive(Template)]
#[template(path = "mail/letter.txt")]
struct Plain<'a> {
    t: &'a Texts,
    brand: &'a Brand,
    content: &'a Content,
}

#[derive(Template)]
#[template(path = "mail/letter.html")]
struct Html<'a> {
    t: &'a Texts,
    brand: &'a Brand,
    content: &'a Content,
    base_url: &'a str,
}

pub struct Composer {
    settings: Arc<Settings>,
    pub from: lettre::Address,
    reply_to: Option<lettre::Address>,
}

impl Composer {
    pub fn new(settings: &Arc<Settings>) -> anyhow::Result<Self> {
        Ok(Self {
            settings: Arc::clone(settings),
            from: on_the_wire(&settings.mail.from)?,
            reply_to: settings.mail.reply_to.as_ref().map(on_the_wire).transpose()?,
        })
    }

    /// Also returns the recipient as the relay needs it.
    pub fn compose(
        &self,
        &Mail { to, letter, texts: t, id }: &Mail,
    ) -> anyhow::Result<(lettre::Address, Message)> {
        let Settings { brand, mail, urls, .. } = &*self.settings;
        let recipient = on_the_wire(to)?;
        let content = &letter.content(to, &self.settings, t);
        let header =
            |name, value: String| HeaderValue::new(HeaderName::new_from_ascii_str(name), value);

        let mut builder = Message::builder()
            .envelope(Envelope::new(Some(self.from.clone()), vec![recipient.clone()])?)
            .from(Mailbox::new(Some(mail.from_name.clone()), self.from.clone()))
            .to(recipient.clone().into())
            .subject(letter.set_apart(&single_line(&content.subject)))
            .date_now()
            .message_id(Some(format!("<{id}@{}>", self.from.domain())))
            // Gmail threads no mails in which this differs.
            .raw_header(header("X-Entity-Ref-ID", id.to_owned()))
            .raw_header(header("Auto-Submitted", "auto-generated".to_owned()))
            .raw_header(header("Content-Language", t.language().to_string()));
        if let Some(reply_to) = &self.reply_to {
            builder = builder.reply_to(reply_to.clone().into());
        }
        let builder = mail
            .headers
            .iter()
            .cloned()
            .fold(builder, |builder, header| builder.raw_header(header));

        let plain = Plain { t, brand, content }.render()?;
        let html = Html { t, brand, content, base_url: &urls.base }.render()?;
        // lettre turns LF into CRLF, and would let a lone CR through.
        let mut message = builder.multipart(MultiPart::alternative_plain_html(
            plain.replace('\r', ""),
            html.replace('\r', ""),
        ))?;
        if let Some(dkim) = &mail.dkim {
            dkim::sign(&mut message, dkim)?;
        }
        Ok((recipient, message))
    }
}

/// Every server understands punycode, so only a non-ASCII local part needs SMTPUTF8.
fn on_the_wire(address: &Address) -> anyhow::Result<lettre::Address> {
    let invalid = "the stored address is not a valid email address";
    let address = address.mailable().context(invalid)?;
    let domain = address.ascii_domain().context(invalid)?;
    Ok(lettre::Address::new_dangerous(address.local_part(), domain))
}
