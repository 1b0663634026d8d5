//! Builds the MIME message for a mail.

use std::sync::Arc;

use anyhow::Context;
use lettre::Message;
use lettre::address::Envelope;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart, SinglePart};

use super::render::{Rendered, Renderer};
use super::{Mail, dkim};
use crate::config::Settings;
use crate::i18n::Catalog;
use crate::types::{Address, random_hex};

pub struct Composer {
    settings: Arc<Settings>,
    pub renderer: Renderer,
    from: lettre::Address,
    pub envelope_from: lettre::Address,
    reply_to: Option<lettre::Address>,
}

impl Composer {
    pub fn new(settings: &Arc<Settings>, catalog: &Catalog) -> anyhow::Result<Self> {
        let mail = &settings.mail;
        Ok(Self {
            settings: Arc::clone(settings),
            renderer: Renderer::new(settings, catalog)?,
            from: on_the_wire(&mail.from)?,
            envelope_from: on_the_wire(mail.envelope_from.as_ref().unwrap_or(&mail.from))?,
            reply_to: mail.reply_to.as_ref().map(on_the_wire).transpose()?,
        })
    }

    /// Builds the message, and returns it with the recipient's address for the envelope.
    pub fn compose(
        &self,
        &Mail { to, data, texts: t, id }: &Mail,
    ) -> anyhow::Result<(lettre::Address, Message)> {
        let mail = &self.settings.mail;
        let recipient = on_the_wire(to)?;
        let Rendered { subject, text, html, images, language } =
            self.renderer.render(data, to, t)?;
        let header =
            |name, value: String| HeaderValue::new(HeaderName::new_from_ascii_str(name), value);

        let mut builder = Message::builder()
            .envelope(Envelope::new(Some(self.envelope_from.clone()), vec![recipient.clone()])?)
            .from(Mailbox::new(Some(mail.from_name.clone()), self.from.clone()))
            .to(recipient.clone().into())
            .subject(subject)
            .date_now()
            .message_id(Some(format!("<{id}@{}>", self.from.domain())))
            // Gmail threads no mails in which this differs.
            .raw_header(header("X-Entity-Ref-ID", id.to_owned()))
            .raw_header(header("Auto-Submitted", "auto-generated".to_owned()))
            .raw_header(header("Content-Language", language));
        if let Some(reply_to) = &self.reply_to {
            builder = builder.reply_to(reply_to.clone().into());
        }
        let builder = mail
            .headers
            .iter()
            .cloned()
            .fold(builder, |builder, header| builder.raw_header(header));

        // lettre turns LF into CRLF, and would let a lone CR through.
        let text = MultiPart::alternative().singlepart(SinglePart::plain(text.replace('\r', "")));
        let html = SinglePart::html(html.replace('\r', ""));
        let mut message = builder.multipart(if images.is_empty() {
            text.singlepart(html)
        } else {
            let parts = [html].into_iter().chain(images.iter().map(|image| image.part.clone()));
            // RFC 2387 requires the type of the first part, which lettre's own `related` leaves out.
            let related = format!(
                r#"multipart/related; type="text/html"; boundary="{}""#,
                random_hex::<20>()
            );
            let related = MultiPart::builder().header(ContentType::parse(&related)?).build();
            text.multipart(parts.fold(related, MultiPart::singlepart))
        })?;
        if let Some(dkim) = &mail.dkim {
            dkim::sign(&mut message, dkim)?;
        }
        Ok((recipient, message))
    }
}

/// Converts the domain to punycode, which every server understands. Only a non-ASCII local part
/// then needs SMTPUTF8.
fn on_the_wire(address: &Address) -> anyhow::Result<lettre::Address> {
    let invalid = "the stored address is not a valid email address";
    let address = address.mailable().context(invalid)?;
    let domain = address.ascii_domain().context(invalid)?;
    Ok(lettre::Address::new_dangerous(address.local_part(), domain))
}
