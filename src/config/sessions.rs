//! Where a Laravel app keeps its sessions, if that is Redis or a folder.

use std::path::PathBuf;

use itertools::Itertools;
use secrecy::{SecretSlice, SecretString};

use super::parse::{self, Parsed};
use super::service_url::ServiceUrl;
use super::{Setting, Source, key};

pub struct SessionSettings {
    pub store: SessionStore,
    pub guard: String,
    /// `APP_KEY` and its predecessors, for encrypted sessions.
    pub keys: Vec<SecretSlice<u8>>,
    pub key_as_written: SecretString,
}

pub enum SessionStore {
    Redis(RedisSettings),
    Files(PathBuf),
}

#[derive(Clone)]
pub struct RedisSettings {
    /// The host name, or the path of a socket.
    pub host: String,
    pub port: u16,
    pub tls: bool,
    pub user: Option<String>,
    pub password: Option<SecretString>,
    pub database: u16,
    /// The possible prefixes of a session's key. The default depends on the Laravel version that an
    /// app began with.
    pub prefixes: Vec<String>,
}

impl SessionSettings {
    /// Reads the settings. Returns `None` for a store that Rekey cannot reach.
    pub(super) fn read(source: &Source) -> Setting<Option<Self>> {
        let store = match (source.text("SESSION_DRIVER"), source.text("SESSION_CONNECTION")) {
            (Some("redis"), None | Some("default")) => {
                SessionStore::Redis(redis(source, "REDIS_DB")?)
            }
            (Some("redis"), Some("cache")) => SessionStore::Redis(redis(source, "REDIS_CACHE_DB")?),
            (Some("file"), _) => {
                let usual = || source.folder().join("storage/framework/sessions");
                SessionStore::Files(
                    source.text("REKEY_SESSION_FOLDER").map_or_else(usual, PathBuf::from),
                )
            }
            _ => return Ok(None),
        };
        let keys = ["APP_KEY", "APP_PREVIOUS_KEYS"]
            .into_iter()
            .filter_map(|name| source.text(name))
            .flat_map(|keys| keys.split(','));
        Ok(Some(Self {
            store,
            key_as_written: source.text("APP_KEY").unwrap_or_default().into(),
            guard: source.or_default("AUTH_GUARD", parse::line)?,
            keys: keys.filter_map(|text| key::bytes(text.trim()).ok()).map(Into::into).collect(),
        }))
    }
}

fn redis(source: &Source, database_setting: &'static str) -> Setting<RedisSettings> {
    let url = source.optional("REDIS_URL", redis_url)?.unwrap_or_default();
    let (host, port) = url.servers.first().cloned().unwrap_or_default();
    let host = host.as_deref().or(source.text("REDIS_HOST")).unwrap_or("127.0.0.1");
    let (scheme, host) = host.split_once("://").unwrap_or((url.scheme.as_str(), host));
    let number = parse::within(0..=u16::MAX);
    Ok(RedisSettings {
        tls: [Some(scheme), source.text("REDIS_SCHEME")]
            .into_iter()
            .flatten()
            .any(|scheme| ["tls", "rediss"].contains(&scheme)),
        host: parse::host(host),
        port: port.map_or_else(|| source.or_default("REDIS_PORT", &number), Ok)?,
        user: url.user.clone().or(source.text("REDIS_USERNAME").map(str::to_owned)),
        password: url.password.as_deref().or(source.text("REDIS_PASSWORD")).map(Into::into),
        database: match url.option(&["database"]).or(url.path.as_deref()).map(&number) {
            Some(Ok(database)) => database,
            _ => source.or_default(database_setting, &number)?,
        },
        prefixes: prefixes(source),
    })
}

fn redis_url(text: &str) -> Parsed<ServiceUrl> {
    let url = ServiceUrl::parse(text)?;
    let is_redis =
        ["redis", "rediss", "tcp", "tls"].contains(&url.scheme.as_str()) && url.servers.len() == 1;
    let names_database = url
        .option(&["database"])
        .or(url.path.as_deref())
        .is_none_or(|name| name.parse::<u16>().is_ok());
    (is_redis && names_database).then_some(url).ok_or(
        "must be a redis://, rediss://, tcp:// or tls:// URL with one host, and a \
        number as its database"
            .into(),
    )
}

fn prefixes(source: &Source) -> Vec<String> {
    if let Some(whole) = source.text("REKEY_SESSION_PREFIX") {
        return vec![whole.to_owned()];
    }
    let name = source.text("APP_NAME").unwrap_or("laravel");
    let (dashed, scored) = (slug(name, '-'), slug(name, '_'));
    let defaults = [
        (format!("{dashed}-database-"), format!("{dashed}-cache-")),
        (format!("{scored}_database_"), format!("{scored}_cache_")),
        (format!("{scored}_database_"), format!("{scored}_cache")),
        (format!("{scored}_database_"), String::new()),
    ];
    let mut prefixes = Vec::new();
    for (connection, cache) in &defaults {
        let connection = source.text_or_empty("REDIS_PREFIX").unwrap_or(connection);
        let cache = source.text_or_empty("CACHE_PREFIX").unwrap_or(cache);
        prefixes.push(format!("{connection}{cache}"));
        // Up to Laravel 10, a colon follows.
        if !cache.is_empty() {
            prefixes.push(format!("{connection}{cache}:"));
        }
    }
    prefixes.into_iter().sorted().dedup().collect()
}

/// Laravel's `Str::slug`, which spells European scripts in ASCII and drops the others.
pub fn slug(name: &str, separator: char) -> String {
    let ascii = name
        .chars()
        .filter(|c| *c < '\u{530}' || ('\u{1E00}'..'\u{2000}').contains(c))
        .filter_map(deunicode::deunicode_char);
    let mut spaced =
        String::from_iter(ascii).to_lowercase().replace('@', " at ").replace(['-', '_'], " ");
    spaced.retain(|c| c.is_ascii_alphanumeric() || c.is_whitespace());
    spaced.split_whitespace().join(&separator.to_string())
}
