//! Composes mail and sends it.

mod compose;
mod content;
mod custom_templates;
mod dkim;
mod error;
pub mod folder;
mod linkable;
mod mailgun;
mod render;
mod sample;
mod sendmail;
mod smtp;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;

use crate::config::{Rotating, Settings, TransportSettings};
use crate::i18n::{Catalog, Texts};
use crate::types::{Address, Receipt};
use crate::util::text::single_line;
use compose::Composer;
pub use content::{Kind, MailData};
pub use custom_templates::images::data_url;
pub use error::{Rejection, SendError, SendErrorKind};
use mailgun::Mailgun;
pub use render::Renderer;
use sendmail::Sendmail;
pub use smtp::RejectionReason;
use smtp::Smtp;

const MAX_REPLY_CHARS: usize = 500;

pub struct Mail<'a> {
    pub to: &'a Address,
    pub data: &'a MailData,
    pub texts: &'a Texts,
    /// The Message-ID. It is the same for every attempt, so that a mailbox can recognise a
    /// duplicate.
    pub id: &'a str,
}

enum Transport {
    Smtp(Box<Smtp>),
    Sendmail(Sendmail),
    Mailgun(Mailgun),
    Folder(PathBuf),
}

pub struct Mailer {
    composer: Composer,
    transport: Transport,
    rotating: Option<Rotating<TransportSettings>>,
    /// The folder that keeps a copy of each mail for the inbox page.
    copies: Option<PathBuf>,
}

impl Mailer {
    pub fn new(settings: &Arc<Settings>, catalog: &Catalog) -> anyhow::Result<Self> {
        let transport = match &settings.mail.transport {
            TransportSettings::Smtp(smtp) => {
                let smtp = Smtp::new((**smtp).clone(), &settings.urls.host);
                Transport::Smtp(Box::new(smtp.context("cannot set up TLS for mail")?))
            }
            TransportSettings::Sendmail { program, timeout } => {
                Transport::Sendmail(Sendmail { program: program.clone(), timeout: *timeout })
            }
            TransportSettings::Mailgun(mailgun) => {
                Transport::Mailgun(Mailgun::new(mailgun.clone()))
            }
            TransportSettings::Log => Transport::Folder(settings.mail_dir()),
        };
        let keeps_copies = settings.has_inbox() && !matches!(transport, Transport::Folder(_));
        Ok(Self {
            composer: Composer::new(settings, catalog)?,
            transport,
            rotating: settings.mail.rotating.clone(),
            copies: keeps_copies.then(|| settings.mail_dir()),
        })
    }

    pub fn renderer(&self) -> &Renderer {
        &self.composer.renderer
    }

    /// Sends the mail, and returns the server's reply. Both the reply and the error are safe to
    /// store and to log.
    pub fn send(&self, mail: &Mail) -> Result<Receipt, SendError> {
        // Filters quote the links that they object to.
        let safe = |text: String| printable(&mail.data.redact(text));
        let sent = self.deliver(mail);
        if sent.as_ref().is_err_and(|error| error.kind == SendErrorKind::AccountRejected) {
            self.rotate_credentials();
        }
        match sent {
            Ok(Receipt::Reply(reply)) => Ok(Receipt::Reply(safe(reply))),
            sent => sent.map_err(|error| error.kind.because(safe(error.reason))),
        }
    }

    /// Takes new credentials for the next attempt, if their files have changed.
    fn rotate_credentials(&self) {
        match (&self.transport, self.rotating.as_ref().and_then(Rotating::if_changed)) {
            (Transport::Smtp(smtp), Some(TransportSettings::Smtp(new))) => smtp.rotate(&new),
            (Transport::Mailgun(mailgun), Some(TransportSettings::Mailgun(new))) => {
                mailgun.rotate(new)
            }
            _ => {}
        }
    }

    /// Tests the mailer without sending anything. Returns `None` if this mailer cannot be tested
    /// that way.
    pub fn check(&self) -> Option<Result<String, SendError>> {
        let checked = match &self.transport {
            Transport::Smtp(smtp) => smtp.check(&self.composer.envelope_from),
            Transport::Sendmail(sendmail) => sendmail.check(),
            Transport::Mailgun(_) | Transport::Folder(_) => return None,
        };
        Some(checked.map_err(|error| error.kind.because(printable(&error.reason))))
    }

    /// Closes the connections that have been idle too long to be used again.
    pub fn close_stale(&self) {
        self.close_idle(smtp::MAX_IDLE);
    }

    pub fn close_idle(&self, for_at_least: Duration) {
        if let Transport::Smtp(smtp) = &self.transport {
            smtp.close_idle(for_at_least);
        }
    }

    fn deliver(&self, mail: &Mail) -> Result<Receipt, SendError> {
        let (to, message) = self
            .composer
            .compose(mail)
            .map_err(|error| SendErrorKind::Undeliverable.because(format!("{error:#}")))?;
        let write = |dir: &PathBuf| {
            folder::write(dir, &message.formatted()).map_err(|error| {
                SendErrorKind::Unreachable
                    .because(format!("cannot write to {}: {error}", dir.display()))
            })
        };
        let reply = match &self.transport {
            Transport::Smtp(smtp) => smtp.send(&self.composer.envelope_from, &to, &message)?,
            Transport::Sendmail(sendmail) => {
                sendmail.send(&self.composer.envelope_from, &to, &message)?
            }
            Transport::Mailgun(mailgun) => mailgun.send(&to, &message)?,
            Transport::Folder(dir) => return write(dir).map(|()| Receipt::OnlyWritten),
        };
        if let Some(Err(error)) = self.copies.as_ref().map(write) {
            tracing::warn!(%error, "the inbox page will miss a mail");
        }
        Ok(Receipt::Reply(reply))
    }
}

fn printable(reply: &str) -> String {
    single_line(reply).chars().take(MAX_REPLY_CHARS).collect()
}
