//! The key that signs mail.

use lettre::message::dkim::{DkimSigningAlgorithm, DkimSigningKey};
use rsa::RsaPrivateKey;
use rsa::pkcs1::{DecodeRsaPrivateKey, EncodeRsaPrivateKey, LineEnding};
use rsa::pkcs8::DecodePrivateKey;
use secrecy::{ExposeSecret, SecretString};

use crate::config::parse::{self, Parsed};
use crate::config::{Setting, Source, wrong};
use crate::types::Address;

pub struct Dkim {
    pub domain: String,
    pub selector: String,
    pkcs1_pem: SecretString,
}

impl Dkim {
    pub(super) fn read(source: &Source, from: &Address) -> Setting<Option<Self>> {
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
