//! Where signed events go.

use base64::prelude::*;
use secrecy::SecretSlice;
use url::Url;

use super::parse::{self, Parsed};
use super::{Setting, Source, wrong};

pub struct WebhookSettings {
    pub url: Url,
    /// The signing secrets. There are several during a rotation, and each signs every event.
    pub secrets: Vec<SecretSlice<u8>>,
}

impl WebhookSettings {
    pub(super) fn read(source: &Source) -> Setting<Option<Self>> {
        let url = source.optional("REKEY_WEBHOOK_URL", parse::web_url)?;
        let secrets =
            secrets(source, "REKEY_WEBHOOK_SECRET", url.as_ref().map(|_| "REKEY_WEBHOOK_URL"))?;
        Ok(url.map(|url| Self { url, secrets }))
    }
}

/// Reads a list of signing secrets. It must not be empty if the setting `required_by` is in use.
pub(super) fn secrets(
    source: &Source,
    name: &'static str,
    required_by: Option<&str>,
) -> Setting<Vec<SecretSlice<u8>>> {
    let secrets = source.optional(name, parse::list(secret))?.unwrap_or_default();
    match required_by.filter(|_| secrets.is_empty()) {
        Some(url) => Err(wrong(name, format!("is required with {url}"))),
        None => Ok(secrets),
    }
}

fn secret(text: &str) -> Parsed<SecretSlice<u8>> {
    let bytes =
        text.strip_prefix("whsec_").and_then(|encoded| BASE64_STANDARD.decode(encoded).ok());
    let bytes = bytes.filter(|bytes| bytes.len() >= 24);
    Ok(bytes.ok_or("must be whsec_ and at least 24 bytes in base64")?.into())
}
