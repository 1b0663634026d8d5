//! Which PostgreSQL, and with it which way of running.

use secrecy::{ExposeSecret, SecretString};

use super::parse::{self, Parsed};
use super::service_url::ServiceUrl;
use super::{Setting, Source, wrong};

const EXAMPLE_URL: &str = "postgres://user:password@127.0.0.1:5432/app";

/// Options that Laravel and Prisma put into database URLs, and that libpq would refuse.
const FOREIGN_OPTIONS: &[&str] = &[
    "charset",
    "connection_limit",
    "pgbouncer",
    "prefix",
    "prefix_indexes",
    "schema",
    "search_path",
    "serverVersion",
    "timezone",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    TryingOut,
    Standalone,
    Attached,
}

impl Mode {
    pub(super) fn read(source: &Source) -> Setting<Self> {
        let laravel = source.optional("DB_CONNECTION", "pgsql", |driver| match driver {
            "pgsql" => Ok(()),
            _ => Err("names another database, and Rekey works only with PostgreSQL. Move the app's \
                      users there, or unset it and set DATABASE_URL to give Rekey accounts of its own"),
        })?;
        let has_database = ["DATABASE_URL", "DB_URL", "DB_HOST", "DB_DATABASE"]
            .into_iter()
            .any(|name| source.text(name).is_some());
        let names_app = ["REKEY_USERS_TABLE", "REKEY_PROFILE"]
            .into_iter()
            .find(|name| source.text(name).is_some());
        match (laravel.is_some(), names_app, has_database) {
            (true, _, _) | (_, Some(_), true) => Ok(Self::Attached),
            (_, Some(name), false) => {
                Err(wrong("DATABASE_URL", format!("is required with {name}"), EXAMPLE_URL))
            }
            (_, None, true) => Ok(Self::Standalone),
            (_, None, false) => Ok(Self::TryingOut),
        }
    }
}

/// A libpq connection string.
#[derive(Clone)]
pub struct ConnectionInfo(SecretString);

impl ConnectionInfo {
    /// Later options override earlier ones.
    pub fn new<'a>(options: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        // A vanished server must not hold a request for the minutes that TCP would allow.
        let defaults = [
            ("connect_timeout", "5"),
            ("tcp_user_timeout", "10000"),
            ("keepalives_idle", "10"),
            ("application_name", "rekey"),
        ];
        let quoted = |value: &str| value.replace('\\', "\\\\").replace('\'', "\\'");
        let pairs = defaults.into_iter().chain(options);
        Self(
            pairs
                .map(|(name, value)| format!("{name}='{}' ", quoted(value)))
                .collect::<String>()
                .into(),
        )
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

pub struct DatabaseSettings {
    /// `None` while trying Rekey out.
    pub server: Option<ConnectionInfo>,
    /// Where Rekey keeps its own tables.
    pub schema: String,
    pub pool_size: u32,
    /// Whether a transaction pooler stands in between; `None` to find out.
    pub pooler: Option<bool>,
}

impl DatabaseSettings {
    pub(super) fn read(source: &Source, mode: Mode) -> Setting<Self> {
        Ok(Self {
            server: (mode != Mode::TryingOut).then(|| server(source, mode)).transpose()?,
            schema: source.or("REKEY_SCHEMA", "rekey", own_schema)?,
            pool_size: source.or("REKEY_DB_POOL", "8", parse::within(1..=500))?,
            pooler: source.optional("REKEY_DB_POOLER", "true", parse::flag)?,
        })
    }
}

fn server(source: &Source, mode: Mode) -> Setting<ConnectionInfo> {
    let url = match source.optional("DATABASE_URL", EXAMPLE_URL, postgres_url)? {
        Some(url) => Some(url),
        None => source.optional("DB_URL", EXAMPLE_URL, postgres_url)?,
    };
    let url = url.as_ref();

    let port = source.optional("DB_PORT", "5432", parse::within(1..=u16::MAX))?;
    let port = url.and_then(|url| url.port).or(port).map(|port| port.to_string());
    let modes = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"]
        .map(|mode| (mode, mode));
    // As in Laravel, the URL wins, and the single settings fill in what it leaves out.
    let options = [
        ("host", url.and_then(|url| url.host.as_deref()).or(source.text("DB_HOST"))),
        ("port", port.as_deref()),
        ("dbname", url.and_then(|url| url.path.as_deref()).or(source.text("DB_DATABASE"))),
        ("user", url.and_then(|url| url.user.as_deref()).or(source.text("DB_USERNAME"))),
        ("password", url.and_then(|url| url.password.as_deref()).or(source.text("DB_PASSWORD"))),
        ("sslmode", source.optional("DB_SSLMODE", "verify-full", parse::one_of(&modes))?),
        ("sslrootcert", source.text("REKEY_DB_CA_FILE")),
    ];
    let from_query = url
        .into_iter()
        .flat_map(|url| &url.options)
        .map(|(name, value)| (name.as_str(), value.as_str()))
        .filter(|(name, _)| !FOREIGN_OPTIONS.contains(name));
    let options = options.into_iter().filter_map(|(name, value)| Some((name, value?)));
    let laravel_defaults = [("host", "127.0.0.1"), ("dbname", "laravel"), ("user", "root")];
    let defaults = laravel_defaults.into_iter().filter(|_| url.is_none() && mode == Mode::Attached);
    Ok(ConnectionInfo::new(defaults.chain(options).chain(from_query)))
}

fn postgres_url(text: &str) -> Parsed<ServiceUrl> {
    let url = ServiceUrl::parse(text)?;
    // SQLAlchemy adds its driver, as in `postgresql+psycopg`.
    let scheme = url.scheme.split('+').next().unwrap_or_default();
    let is_postgres =
        matches!(scheme, "pgsql" | "postgres" | "postgresql" | "psql" | "postgis" | "ecto");
    is_postgres
        .then_some(url)
        .ok_or("must be a PostgreSQL URL: Rekey works with no other database".into())
}

fn own_schema(name: &str) -> Parsed<String> {
    let plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    if plain && name.len() <= 63 && name != "public" && name.starts_with(char::is_alphabetic) {
        Ok(name.to_owned())
    } else {
        Err("must name a schema for Rekey alone, in lowercase letters, digits and _".into())
    }
}
