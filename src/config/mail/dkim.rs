//! The key that signs mail.

use openssl::pkey::{Id, PKey, Private};

use crate::config::parse::{self, Parsed};
use crate::config::{Setting, Source, wrong};
use crate::types::Address;

pub struct Dkim {
    pub domain: String,
    pub selector: String,
    pub key: PKey<Private>,
}

impl Dkim {
    pub(super) fn read(source: &Source, from: &Address) -> Setting<Option<Self>> {
        let domain = source.optional("REKEY_DKIM_DOMAIN", parse::line)?;
        let selector = source.optional("REKEY_DKIM_SELECTOR", parse::line)?;
        match (source.optional("REKEY_DKIM_KEY_FILE", rsa_key)?, selector) {
            (None, None) => Ok(None),
            (None, Some(_)) => {
                Err(wrong("REKEY_DKIM_KEY_FILE", "is required with REKEY_DKIM_SELECTOR"))
            }
            (Some(_), None) => {
                Err(wrong("REKEY_DKIM_SELECTOR", "is required with REKEY_DKIM_KEY_FILE"))
            }
            (Some(key), Some(selector)) => Ok(Some(Self {
                domain: domain.or(from.ascii_domain()).unwrap_or_default(),
                selector,
                key,
            })),
        }
    }
}

fn rsa_key(path: &str) -> Parsed<PKey<Private>> {
    let pem = crate::util::text::decode(&parse::file(path)?, encoding_rs::UTF_8);
    // With no passphrase at all, OpenSSL would ask for one at the terminal.
    let key = PKey::private_key_from_pem_passphrase(pem.trim().as_bytes(), b"").ok();
    let key = key
        .filter(|key| key.id() == Id::RSA)
        .ok_or("must name an unencrypted RSA private key in PEM (PKCS#1 or PKCS#8)")?;
    match key.bits() {
        // RFC 8301
        bits @ ..1024 => Err(format!(
            "names a key of {bits} bits, and receivers accept none below 1024. Make one of 2048"
        )),
        _ => Ok(key),
    }
}
