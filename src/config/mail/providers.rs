//! Laravel's API mailers, from the settings that an app already holds for them.

use std::time::Duration;

use base64::prelude::*;
use hmac::{Hmac, Mac};
use secrecy::SecretString;
use sha2::Sha256;

use super::smtp::{Server, SmtpCredentials, SmtpSettings};
use super::{TransportSettings, header};
use crate::config::{Setting, Source, encode, parse, wrong};
use lettre::message::header::HeaderValue;

/// The mailer, and the headers that it needs.
type Provider = Setting<(TransportSettings, Vec<HeaderValue>)>;

#[derive(Clone)]
pub struct MailgunSettings {
    pub url: String,
    pub secret: SecretString,
    pub timeout: Duration,
    pub data_timeout: Duration,
}

/// The regions in which SES has no SMTP endpoint, from the AWS General Reference.
const SES_WITHOUT_SMTP: [&str; 10] = [
    "af-south-1",
    "ap-south-2",
    "ap-southeast-3",
    "ap-southeast-5",
    "ca-west-1",
    "eu-central-2",
    "eu-south-1",
    "il-central-1",
    "me-central-1",
    "me-south-1",
];
/// Prefixes of the regions whose hosts are not under amazonaws.com.
const OTHER_AWS_PARTITIONS: [&str; 3] = ["cn-", "eusc-", "us-iso"];

pub fn resend(source: &Source) -> Provider {
    let key = source.required(source.first_set(&["RESEND_API_KEY", "RESEND_KEY"]), "for Resend")?;
    Ok((
        by_smtp(source, "smtps://smtp.resend.com:465", SmtpCredentials::new("resend", key))?,
        Vec::new(),
    ))
}

pub fn postmark(source: &Source) -> Provider {
    let token = source
        .required(source.first_set(&["POSTMARK_API_KEY", "POSTMARK_TOKEN"]), "for Postmark")?;
    let mut headers = fixed_headers(&["X-PM-TrackLinks: None", "X-PM-TrackOpens: false"]);
    let stream = |id: &str| header(&format!("X-PM-Message-Stream: {id}"));
    headers.extend(source.optional("POSTMARK_MESSAGE_STREAM_ID", stream)?);
    Ok((
        by_smtp(source, "smtp://smtp.postmarkapp.com:587", SmtpCredentials::new(token, token))?,
        headers,
    ))
}

pub fn ses(source: &Source) -> Provider {
    let key_id =
        source.required("AWS_ACCESS_KEY_ID", "for SES, whose SMTP takes no instance role")?;
    if key_id.starts_with("ASIA") || source.text("AWS_SESSION_TOKEN").is_some() {
        return Err(wrong(
            "AWS_ACCESS_KEY_ID",
            "is a temporary key, which the SMTP of SES does not take",
        ));
    }
    let region = source.or_default("AWS_DEFAULT_REGION", |name| {
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        is_plain.then(|| name.to_owned()).ok_or("must name a region")
    })?;
    let has_no_host = SES_WITHOUT_SMTP.contains(&region.as_str())
        || OTHER_AWS_PARTITIONS.iter().any(|start| region.starts_with(start));
    if has_no_host && source.text("REKEY_MAIL_PROVIDER_URL").is_none() {
        let problem = "names a region where Rekey knows of no SMTP host of SES. Give Rekey another in which the \
            sender is verified, or name the host in REKEY_MAIL_PROVIDER_URL";
        return Err(wrong("AWS_DEFAULT_REGION", problem));
    }
    let password = ses_password(source.required("AWS_SECRET_ACCESS_KEY", "for SES")?, &region);
    let server = format!("smtps://email-smtp.{region}.amazonaws.com:465");
    Ok((by_smtp(source, &server, SmtpCredentials::new(key_id, &password))?, Vec::new()))
}

pub fn mailgun(source: &Source) -> Provider {
    let domain = encode(source.required("MAILGUN_DOMAIN", "for Mailgun")?);
    let base = source.or_default("MAILGUN_ENDPOINT", |text| match text.contains("://") {
        true => parse::confidential_url(text),
        false => parse::confidential_url(&format!("https://{text}")),
    })?;
    let (timeout, data_timeout) = super::timeouts(source)?;
    let settings = MailgunSettings {
        url: format!("{}/v3/{domain}/messages.mime", base.as_str().trim_end_matches('/')),
        secret: source.required("MAILGUN_SECRET", "for Mailgun")?.into(),
        timeout,
        data_timeout,
    };
    Ok((
        TransportSettings::Mailgun(settings),
        fixed_headers(&["X-Mailgun-Track-Clicks: no", "X-Mailgun-Track-Opens: no"]),
    ))
}

/// Uses the provider's own SMTP server. `MAIL_HOST` is ignored, because such an app's file still
/// has it from development.
fn by_smtp(
    source: &Source,
    server: &str,
    credentials: SmtpCredentials,
) -> Setting<TransportSettings> {
    let name = "REKEY_MAIL_PROVIDER_URL";
    let mut server = Server::parse(source.text(name).unwrap_or(server))
        .map_err(|problem| wrong(name, problem))?;
    server.credentials = Some(credentials);
    Ok(TransportSettings::Smtp(Box::new(SmtpSettings::read(source, server)?)))
}

fn fixed_headers(lines: &[&str]) -> Vec<HeaderValue> {
    lines.iter().flat_map(|line| header(line)).collect()
}

/// Derives the SMTP password from a secret access key, as Amazon specifies.
fn ses_password(secret: &str, region: &str) -> String {
    let mut key = format!("AWS4{secret}").into_bytes();
    for message in ["11111111", region, "ses", "aws4_request", "SendRawEmail"] {
        #[expect(clippy::expect_used, reason = "HMAC takes a key of any length")]
        let mac = Hmac::<Sha256>::new_from_slice(&key).expect("any key fits");
        key = mac.chain_update(message).finalize().into_bytes().to_vec();
    }
    BASE64_STANDARD.encode([&[4], key.as_slice()].concat())
}
