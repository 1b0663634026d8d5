//! `APP_KEY`, and the subkeys derived from it.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

use base64::prelude::*;
use hkdf::Hkdf;
use hmac::{Hmac, Mac};
use sha2::Sha256;

use super::parse::Parsed;
use super::{Mode, Setting, Source, wrong};
use crate::util::files;

pub struct AppKey(Hkdf<Sha256>);

impl AppKey {
    pub fn generate() -> String {
        format!("base64:{}", BASE64_STANDARD.encode(rand::random::<[u8; 32]>()))
    }

    pub(super) fn read(source: &Source, mode: Mode, data_dir: &Path) -> Setting<Self> {
        let key = source.key_material("APP_KEY").map(Self::parse).transpose();
        match key.map_err(|problem| wrong("APP_KEY", problem))? {
            Some(key) => Ok(key),
            None if mode == Mode::Demo => kept_in(data_dir)
                .map_err(|error| error.to_string())
                .and_then(|key| Self::parse(key.trim()))
                .map_err(|error| {
                    let problem = format!("({}) cannot hold a key: {error}", data_dir.display());
                    wrong("REKEY_DATA_DIR", problem)
                }),
            None => Err(wrong("APP_KEY", "is required")),
        }
    }

    fn parse(text: &str) -> Parsed<Self> {
        let secret = bytes(text)?;
        if secret.len() < 16 {
            return Err("must hold at least 16 bytes".into());
        }
        Ok(Self(Hkdf::new(Some(b"rekey"), &secret)))
    }

    /// Derives a separate key for each purpose, so that none is shared with an app that uses the
    /// same `APP_KEY`.
    pub fn subkey(&self, purpose: &str) -> [u8; 64] {
        let mut subkey = [0; 64];
        #[expect(clippy::expect_used, reason = "HKDF fails only beyond 8,160 bytes of output")]
        self.0.expand(purpose.as_bytes(), &mut subkey).expect("64 bytes are within HKDF's range");
        subkey
    }

    pub fn keyed_hash(&self, purpose: &str, message: &str) -> Vec<u8> {
        let mac = Hmac::<Sha256>::new(&self.subkey(purpose).into());
        mac.chain_update(message).finalize().into_bytes().to_vec()
    }
}

pub(super) fn bytes(key: &str) -> Parsed<Vec<u8>> {
    match key.strip_prefix("base64:") {
        Some(encoded) => {
            BASE64_STANDARD.decode(encoded.trim_end()).map_err(|_| "is not valid base64".into())
        }
        None => Ok(key.into()),
    }
}

fn kept_in(data_dir: &Path) -> io::Result<String> {
    let path = data_dir.join("app.key");
    let kept = match files::read(&path, files::SETTINGS) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
        read => String::from_utf8_lossy(&read?).into_owned(),
    };
    if !kept.is_empty() {
        return Ok(kept);
    }
    DirBuilder::new().recursive(true).mode(0o755).create(data_dir)?;
    let key = AppKey::generate();
    let mut file = OpenOptions::new().append(true).create(true).mode(0o600).open(&path)?;
    // Of two first starts, only one may write.
    file.lock()?;
    if file.metadata()?.len() == 0 {
        file.write_all(key.as_bytes())?;
    }
    fs::read_to_string(path)
}
