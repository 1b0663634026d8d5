//! Composes mail and hands it on.

mod compose;
pub mod folder;
mod letter;
mod smtp;

use std::path::PathBuf;
use std::sync::Arc;

use lettre::{SendmailTransport, Transport as _};

use crate::config::{Mailer, Settings};
use crate::i18n::Texts;
use crate::text::single_line;
use crate::types::Address;
use compose::Composer;
pub use letter::Letter;
use smtp::Smtp;

#[derive(Debug, thiserror::Error)]
pub enum SendError {
    #[error("{0}")]
    Temporary(String),
    /// The mail was handed over and no answer came, so it may have arrived.
    #[error("{0}")]
    Unconfirmed(String),
    #[error("{0}")]
    Permanent(String),
}

enum Transport {
    Smtp(Box<Smtp>),
    Sendmail(SendmailTransport),
    FilesOnly,
}

pub struct Mailroom {
    composer: Composer,
    transport: Transport,
    copies: Option<PathBuf>,
}

impl Mailroom {
    pub fn new(settings: &Arc<Settings>) -> anyhow::Result<Self> {
        let transport = match &settings.mail.mailer {
            Mailer::Smtp(smtp) => {
                Transport::Smtp(Box::new(Smtp::new(smtp.clone(), &settings.urls.host)))
            }
            Mailer::Sendmail { program } => {
                Transport::Sendmail(SendmailTransport::new_with_command(program))
            }
            Mailer::Log => Transport::FilesOnly,
        };
        let keeps_copies = matches!(transport, Transport::FilesOnly) || settings.has_inbox();
        Ok(Self {
            composer: Composer::new(settings)?,
            transport,
            copies: keeps_copies.then(|| settings.mail_dir()),
        })
    }

    /// Returns what the receiving side said. Like the error, it is safe to store and to log.
    pub fn send(&self, to: &Address, letter: &Letter, texts: &Texts) -> Result<String, SendError> {
        // Filters quote the links that they object to.
        let safe = |text: String| single_line(&letter.redact(text)).chars().take(500).collect();
        self.hand_on(to, letter, texts).map(safe).map_err(|error| match error {
            SendError::Temporary(reason) => SendError::Temporary(safe(reason)),
            SendError::Unconfirmed(reason) => SendError::Unconfirmed(safe(reason)),
            SendError::Permanent(reason) => SendError::Permanent(safe(reason)),
        })
    }

    /// Connects and signs in without sending anything, and says how the connection is protected.
    pub fn handshake(&self) -> Option<Result<&'static str, SendError>> {
        let Transport::Smtp(smtp) = &self.transport else { return None };
        Some(smtp.handshake())
    }

    fn hand_on(&self, to: &Address, letter: &Letter, texts: &Texts) -> Result<String, SendError> {
        let message = self
            .composer
            .compose(to, letter, texts)
            .map_err(|error| SendError::Permanent(format!("{error:#}")))?;
        let reply = match &self.transport {
            Transport::Smtp(smtp) => smtp.send(&message)?,
            Transport::Sendmail(sendmail) => {
                sendmail
                    .send(&message)
                    .map_err(|error| SendError::Temporary(format!("sendmail: {error}")))?;
                "accepted by sendmail".to_owned()
            }
            Transport::FilesOnly => "written to the mail folder".to_owned(),
        };
        if let Some(dir) = &self.copies {
            folder::write(dir, &message.formatted()).map_err(|error| {
                SendError::Unconfirmed(format!("cannot write to {}: {error}", dir.display()))
            })?;
        }
        Ok(reply)
    }
}
