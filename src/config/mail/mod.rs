//! How mail leaves, and whom it is from.

mod dkim;
mod providers;
mod smtp;

use std::time::Duration;

use lettre::message::header::{HeaderName, HeaderValue, Headers};

use super::parse::{self, Parsed, Rate};
use super::{Rotating, Setting, Source, wrong};
use crate::types::Address;
use crate::util::text::split_mailbox;
pub use dkim::Dkim;
pub use providers::MailgunSettings;
use smtp::Server;
pub use smtp::{OAuthSettings, SmtpSecret, SmtpSettings, SmtpTls};

pub struct MailSettings {
    pub transport: TransportSettings,
    pub rotating: Option<Rotating<TransportSettings>>,
    /// The settings that name the mail server, for advice.
    pub server_settings: &'static str,
    pub from: Address,
    pub from_name: String,
    /// The sender in the SMTP envelope, to which bounces go, if it is not `from`.
    pub envelope_from: Option<Address>,
    pub reply_to: Option<Address>,
    pub headers: Vec<HeaderValue>,
    pub dkim: Option<Dkim>,
    pub connections: usize,
    pub bulk_rate: Rate,
}

#[derive(Clone)]
pub enum TransportSettings {
    Smtp(Box<SmtpSettings>),
    Sendmail { program: String, timeout: Duration },
    Mailgun(MailgunSettings),
    Log,
}

impl MailSettings {
    /// Returns whether `REKEY_MAIL_HEADERS` has a header of this name.
    pub fn has_header(&self, name: &str) -> bool {
        let mut headers = Headers::new();
        self.headers.iter().cloned().for_each(|header| headers.insert_raw(header));
        headers.get_raw(name).is_some()
    }
    pub(super) fn read(source: &Source, app_name: &str) -> Setting<Self> {
        let from = source.or_default(
            source.first_set(&["MAIL_FROM_ADDRESS", "MAIL_FROM_ADDR", "MAIL_FROM"]),
            sender,
        )?;
        let (transport, mut headers) = transport(source)?;
        headers.extend(source.optional("REKEY_MAIL_HEADERS", extra_headers)?.unwrap_or_default());
        Ok(Self {
            transport,
            rotating: Rotating::new(source, |source| Some(self::transport(source).ok()?.0)),
            server_settings: server_settings(source),
            from_name: source
                .optional("MAIL_FROM_NAME", parse::line)?
                .unwrap_or(app_name.to_owned()),
            envelope_from: source.optional("REKEY_MAIL_ENVELOPE_FROM", parse::address)?,
            reply_to: source.optional("REKEY_MAIL_REPLY_TO", parse::address)?,
            headers,
            dkim: Dkim::read(source, &from)?,
            connections: source.or_default("REKEY_MAIL_CONNECTIONS", parse::within(1..=64))?,
            bulk_rate: source.or_default("REKEY_BULK_RATE", parse::rate)?,
            from,
        })
    }
}

fn server_settings(source: &Source) -> &'static str {
    match source.peek("MAIL_MAILER").or(source.peek("MAIL_DRIVER")) {
        Some("resend" | "postmark" | "ses" | "ses-v2") => {
            "the provider's key, and REKEY_MAIL_PROVIDER_URL if you set it"
        }
        _ if source.peek("MAIL_URL").is_some() => "MAIL_URL",
        _ => "MAIL_HOST, MAIL_PORT, MAIL_SCHEME, MAIL_USERNAME and MAIL_PASSWORD",
    }
}

/// Reads which mailer to use, and the headers that it needs.
fn transport(source: &Source) -> Setting<(TransportSettings, Vec<HeaderValue>)> {
    let names_server = source.text("MAIL_URL").or(source.text("MAIL_HOST")).is_some();
    // An old driver that Rekey lacks, such as PHP's `mail`, leaves the choice to the other settings.
    let old_driver = source
        .text("MAIL_DRIVER")
        .filter(|name| ["smtp", "sendmail", "postmark", "ses", "mailgun", "log"].contains(name));
    let transport = match source.text("MAIL_MAILER").or(old_driver).unwrap_or(if names_server {
        "smtp"
    } else {
        "log"
    }) {
        "resend" => return providers::resend(source),
        "postmark" => return providers::postmark(source),
        "ses" | "ses-v2" => return providers::ses(source),
        "mailgun" => return providers::mailgun(source),
        "smtp" => {
            let url = source.optional("MAIL_URL", Server::parse)?;
            TransportSettings::Smtp(Box::new(SmtpSettings::read(
                source,
                url.unwrap_or_default().with_settings(source)?,
            )?))
        }
        "log" => TransportSettings::Log,
        "sendmail" => {
            // Laravel's value carries options for its own way of talking to the program.
            let program =
                source.text("MAIL_SENDMAIL_PATH").and_then(|line| line.split_whitespace().next());
            TransportSettings::Sendmail {
                program: program.unwrap_or("/usr/sbin/sendmail").to_owned(),
                timeout: timeouts(source)?.0,
            }
        }
        _ => {
            let problem = "must be smtp, sendmail, resend, postmark, ses, mailgun or log. Set one of those in \
                Rekey's environment, which beats the file, and the app keeps its mailer";
            return Err(wrong("MAIL_MAILER", problem));
        }
    };
    Ok((transport, Vec::new()))
}

/// Reads the time-out for each SMTP step, and the one for the reply to the message itself, for
/// which RFC 5321 allows ten minutes.
fn timeouts(source: &Source) -> Setting<(Duration, Duration)> {
    Ok((
        source.or_default("REKEY_MAIL_TIMEOUT", parse::positive_duration)?,
        source.or_default("REKEY_MAIL_DATA_TIMEOUT", parse::positive_duration)?,
    ))
}

/// Parses the sender's address, which often comes as `Shop <hello@example.com>`.
fn sender(text: &str) -> Parsed<Address> {
    parse::address(split_mailbox(text).1)
}

/// Parses extra headers. The values of a repeated name are joined, because lettre keeps only one
/// for each name.
fn extra_headers(text: &str) -> Parsed<Vec<HeaderValue>> {
    let mut found: Vec<(HeaderName, String)> = Vec::new();
    for line in text.lines().filter(|line| !line.trim().is_empty()) {
        let mut one = Headers::new();
        one.insert_raw(header(line)?);
        let written = one.to_string();
        let (name, value) = written.trim_end().split_once(':').unwrap_or_default();
        match found.iter_mut().find(|(known, _)| *known == name) {
            Some((_, values)) => *values += &format!("\r\n{name}:{value}"),
            None => {
                let name = HeaderName::new_from_ascii(name.to_owned())
                    .map_err(|error| error.to_string())?;
                found.push((name, value.trim_start().to_owned()));
            }
        }
    }
    let whole = |(name, values): (HeaderName, String)| {
        HeaderValue::dangerous_new_pre_encoded(name, values.clone(), values)
    };
    Ok(found.into_iter().map(whole).collect())
}

fn header(line: &str) -> Parsed<HeaderValue> {
    const OWN: &[&str] = &[
        "auto-submitted",
        "bcc",
        "cc",
        "date",
        "from",
        "message-id",
        "mime-version",
        "reply-to",
        "subject",
        "to",
    ];
    let malformed = "must hold one `Name: value` a line";
    let (name, value) = line.trim().split_once(':').ok_or(malformed)?;
    let lowercase = name.to_ascii_lowercase();
    if OWN.contains(&lowercase.as_str()) || lowercase.starts_with("content-") {
        return Err(format!("cannot set {name}"));
    }
    let name = HeaderName::new_from_ascii(parse::line(name)?).map_err(|_| malformed)?;
    Ok(HeaderValue::new(name, parse::line(value.trim())?))
}
