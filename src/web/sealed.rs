//! Encrypts values that a browser carries for Rekey, so that it can neither read nor forge them.

use actix_web::cookie::{Cookie, CookieJar, Key};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::caller::Caller;
use super::forms::PageQuery;
use crate::config::{self, Settings};

pub fn key(settings: &Settings) -> Key {
    Key::from(&settings.key.subkey("cookies"))
}

/// Encrypts a text. It can be decrypted only under the same `name`.
pub fn encrypt(settings: &Settings, name: &str, text: String) -> String {
    let mut jar = CookieJar::new();
    jar.private_mut(&key(settings)).add(Cookie::new(name.to_owned(), text));
    jar.iter().map(Cookie::value).collect()
}

pub fn decrypt(settings: &Settings, name: &str, sealed: &str) -> Option<String> {
    let cookie = Cookie::new(name.to_owned(), sealed.to_owned());
    Some(CookieJar::new().private(&key(settings)).decrypt(cookie)?.value().to_owned())
}

/// Encrypts a value's JSON form.
pub fn seal(settings: &Settings, name: &str, value: &impl Serialize) -> Option<String> {
    Some(encrypt(settings, name, serde_json::to_string(value).ok()?))
}

pub fn unseal<T: DeserializeOwned>(settings: &Settings, name: &str, sealed: &str) -> Option<T> {
    serde_json::from_str(&decrypt(settings, name, sealed)?).ok()
}

impl Caller {
    /// Returns `path` with the encrypted value in its query. The next page reads it with `read_parameter`.
    pub fn with_parameter(&self, path: &str, name: &str, value: &impl Serialize) -> String {
        config::with_parameter(
            path,
            "note",
            &seal(self.settings(), name, value).unwrap_or_default(),
        )
    }

    pub fn read_parameter<T: DeserializeOwned>(&self, query: &PageQuery, name: &str) -> Option<T> {
        unseal(self.settings(), name, query.note.as_str())
    }
}
