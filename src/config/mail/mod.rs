//! How mail leaves, and whom it is from.

use std::time::Duration;

use lettre::message::dkim::{DkimSigningAlgorithm, DkimSigningKey};
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::Certificate;
use rsa::RsaPrivateKey;
use rsa::pkcs1::{DecodeRsaPrivateKey, EncodeRsaPrivateKey, LineEnding};
use rsa::pkcs8::DecodePrivateKey;
use secrecy::{ExposeSecret, SecretString};

use super::parse::{self, Parsed, Rate};
use super::service_url::ServiceUrl;
use super::{Setting, Source, wrong};
use crate::types::Address;

pub struct MailSettings {
    pub mailer: Mailer,
    pub from: Address,
    pub from_name: String,
    pub reply_to: Option<Address>,
    pub headers: Vec<HeaderValue>,
    pub dkim: Option<Dkim>,
    pub connections: usize,
    pub bulk_rate: Rate,
}

pub enum Mailer {
    Smtp(SmtpSettings),
    Sendmail { program: String },
    Log,
}

#[derive(Clone)]
pub struct SmtpSettings {
    pub host: String,
    pub port: u16,
    pub tls: SmtpTls,
    pub credentials: Option<Credentials>,
    pub ehlo_domain: Option<String>,
    pub extra_roots: Vec<Certificate>,
    pub timeout: Duration,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SmtpTls {
    Implicit,
    StartTlsRequired,
    StartTlsIfOffered,
}

pub struct Dkim {
    pub domain: String,
    pub selector: String,
    pkcs1_pem: SecretString,
}

impl MailSettings {
    pub(super) fn read(source: &Source, app_name: &str) -> Setting<Self> {
        let from = source.or("MAIL_FROM_ADDRESS", "hello@example.com", parse::address)?;
        Ok(Self {
            mailer: mailer(source)?,
            from_name: source
                .optional("MAIL_FROM_NAME", "Example", parse::line)?
                .unwrap_or(app_name.to_owned()),
            reply_to: source.optional("REKEY_MAIL_REPLY_TO", "help@example.com", parse::address)?,
            headers: source
                .optional("REKEY_MAIL_HEADERS", "\"X-One: yes\\nX-Two: no\"", |text| {
                    text.lines()
                        .filter(|line| !line.trim().is_empty())
                        .map(header)
                        .collect::<Parsed<_>>()
                })?
                .unwrap_or_default(),
            dkim: Dkim::read(source, &from)?,
            connections: source.or("REKEY_MAIL_CONNECTIONS", "4", parse::within(1..=64))?,
            bulk_rate: source.or("REKEY_BULK_RATE", "5/s", parse::rate)?,
            from,
        })
    }
}

fn mailer(source: &Source) -> Setting<Mailer> {
    let url = source.optional("MAIL_URL", "smtps://user:password@smtp.example.com", |text| {
        let url = ServiceUrl::parse(text)?;
        matches!(url.scheme.as_str(), "smtp" | "smtps")
            .then_some(url)
            .ok_or("must start with smtp:// or smtps://")
    })?;
    let default = if url.is_some() || source.text("MAIL_HOST").is_some() { "smtp" } else { "log" };
    match source.text("MAIL_MAILER").unwrap_or(default) {
        "smtp" => smtp(source, url.unwrap_or_default()).map(Mailer::Smtp),
        "log" => Ok(Mailer::Log),
        "sendmail" => {
            // Laravel's value carries options for its own way of talking to the program.
            let program =
                source.text("MAIL_SENDMAIL_PATH").and_then(|line| line.split_whitespace().next());
            Ok(Mailer::Sendmail { program: program.unwrap_or("/usr/sbin/sendmail").to_owned() })
        }
        _ => Err(wrong(
            "MAIL_MAILER",
            "must be smtp, sendmail or log. SES, Postmark, Mailgun and Resend all take SMTP too: set \
             MAIL_MAILER, MAIL_HOST, MAIL_PORT, MAIL_USERNAME and MAIL_PASSWORD in Rekey's \
             environment, which beats the file, and the app keeps its mailer",
            "smtp",
        )),
    }
}

fn smtp(source: &Source, url: ServiceUrl) -> Setting<SmtpSettings> {
    let text = |name| source.text(name).map(str::to_owned);
    let schemes = [("smtp", false), ("smtps", true), ("tls", false), ("ssl", true)];
    let encryptions =
        [("tls", false), ("starttls", false), ("ssl", true), ("none", false), ("false", false)];
    let smtps = url.scheme == "smtps"
        || source.or("MAIL_SCHEME", "smtp", parse::one_of(&schemes))?
        || source.or("MAIL_ENCRYPTION", "tls", parse::one_of(&encryptions))?;
    let port =
        source.or("MAIL_PORT", if smtps { "465" } else { "2525" }, parse::within(1..=u16::MAX))?;
    let port = url.port.unwrap_or(port);
    let password = url.password.or(text("MAIL_PASSWORD")).unwrap_or_default();
    Ok(SmtpSettings {
        host: url.host.or(text("MAIL_HOST")).unwrap_or("127.0.0.1".to_owned()),
        port,
        tls: match source.flag("REKEY_MAIL_REQUIRE_TLS", false)? {
            _ if smtps || port == 465 => SmtpTls::Implicit,
            true => SmtpTls::StartTlsRequired,
            false => SmtpTls::StartTlsIfOffered,
        },
        credentials: url
            .user
            .or(text("MAIL_USERNAME"))
            .map(|user| Credentials::new(user, password)),
        ehlo_domain: source.optional("MAIL_EHLO_DOMAIN", "example.com", parse::line)?,
        extra_roots: source
            .optional("REKEY_MAIL_CA_FILE", "/etc/rekey/ca.pem", certificates)?
            .unwrap_or_default(),
        timeout: source.or("REKEY_MAIL_TIMEOUT", "10s", parse::positive_duration)?,
    })
}

fn certificates(path: &str) -> Parsed<Vec<Certificate>> {
    let pem = String::from_utf8_lossy(&parse::file(path)?).into_owned();
    let blocks = pem
        .split_inclusive("-----END CERTIFICATE-----")
        .filter(|block| block.contains("-----BEGIN"));
    let roots = blocks
        .map(|block| Certificate::from_pem(block.as_bytes()).ok())
        .collect::<Option<Vec<_>>>();
    roots.filter(|roots| !roots.is_empty()).ok_or("must name a file of PEM certificates".into())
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

impl Dkim {
    fn read(source: &Source, from: &Address) -> Setting<Option<Self>> {
        let domain = source.optional("REKEY_DKIM_DOMAIN", "example.com", parse::line)?;
        let selector = source.optional("REKEY_DKIM_SELECTOR", "rekey", parse::line)?;
        match (source.optional("REKEY_DKIM_KEY_FILE", "/etc/rekey/dkim.pem", pkcs1_pem)?, selector)
        {
            (None, None) => Ok(None),
            (None, Some(_)) => Err(wrong(
                "REKEY_DKIM_KEY_FILE",
                "is required with REKEY_DKIM_SELECTOR",
                "/etc/rekey/dkim.pem",
            )),
            (Some(_), None) => {
                Err(wrong("REKEY_DKIM_SELECTOR", "is required with REKEY_DKIM_KEY_FILE", "rekey"))
            }
            (Some(pkcs1_pem), Some(selector)) => Ok(Some(Self {
                domain: domain.or(from.ascii_domain()).unwrap_or_default(),
                selector,
                pkcs1_pem,
            })),
        }
    }

    pub fn signing_key(&self) -> anyhow::Result<DkimSigningKey> {
        Ok(DkimSigningKey::new(self.pkcs1_pem.expose_secret(), DkimSigningAlgorithm::Rsa)?)
    }
}

/// lettre reads only PKCS#1, and OpenSSL 3 writes PKCS#8.
fn pkcs1_pem(path: &str) -> Parsed<SecretString> {
    let pem = crate::text::decode(&parse::file(path)?, encoding_rs::UTF_8);
    let key = RsaPrivateKey::from_pkcs1_pem(pem.trim())
        .ok()
        .or(RsaPrivateKey::from_pkcs8_pem(pem.trim()).ok());
    let pem = key.and_then(|key| key.to_pkcs1_pem(LineEnding::LF).ok());
    Ok(pem
        .ok_or("must name an unencrypted RSA private key in PEM (PKCS#1 or PKCS#8)")?
        .as_str()
        .into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn port_465_and_each_name_for_smtps_mean_implicit_tls() {
        for (name, value, tls) in [
            ("MAIL_PORT", "465", SmtpTls::Implicit),
            ("MAIL_SCHEME", "smtps", SmtpTls::Implicit),
            ("MAIL_ENCRYPTION", "ssl", SmtpTls::Implicit),
            ("MAIL_URL", "smtps://localhost:2465", SmtpTls::Implicit),
            ("MAIL_ENCRYPTION", "tls", SmtpTls::StartTlsIfOffered),
            ("MAIL_PORT", "587", SmtpTls::StartTlsIfOffered),
        ] {
            let variables = [("MAIL_HOST", "localhost"), (name, value)];
            let source = Source::new(
                variables.map(|(name, value)| (name.to_owned(), value.to_owned())).into(),
            );
            assert!(
                matches!(mailer(&source), Ok(Mailer::Smtp(smtp)) if smtp.tls == tls),
                "{name}={value}"
            );
        }
    }
}
