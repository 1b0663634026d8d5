//! The settings of the PostgreSQL connection.

use std::path::Path;

use itertools::Itertools;
use secrecy::{ExposeSecret, SecretString};

use super::database_options::{self, SCHEMA, SslMode, Tls};
use super::parse::{self, Parsed};
use super::service_url::ServiceUrl;
use super::{Rotating, Setting, Source, in_production, wrong};
use crate::types::Identifier;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Demo,
    Standalone,
    Attached,
}

impl Mode {
    pub(super) fn read(source: &Source) -> Setting<Self> {
        let laravel = source.optional("DB_CONNECTION", |driver| match driver {
            "pgsql" => Ok(()),
            _ => Err("names another database, and Rekey works only with PostgreSQL. Move the app's \
                      users there, or unset it and set DATABASE_URL to give Rekey accounts of its own"),
        })?;
        let has_database = ["DATABASE_URL", "DB_URL", "DB_HOST", "DB_DATABASE"]
            .into_iter()
            .any(|name| source.text(name).is_some());
        let names_app = [
            "REKEY_USERS_TABLE",
            "REKEY_PROFILE",
            "REKEY_PASSWORD_HOOK_URL",
            "REKEY_PASSWORD_HOOK_COMMAND",
        ]
        .into_iter()
        .find(|name| source.text(name).is_some());
        match (laravel.is_some(), names_app, has_database) {
            (true, _, _) | (_, Some(_), true) => Ok(Self::Attached),
            (_, Some(name), false) => {
                Err(wrong("DATABASE_URL", format!("is required with {name}")))
            }
            (_, None, true) => Ok(Self::Standalone),
            (_, None, false) => {
                let stray = ["DB_USERNAME", "DB_PASSWORD", "DB_PORT"]
                    .into_iter()
                    .find(|name| source.text(name).is_some());
                match stray.or(in_production(source).then_some("APP_ENV=production")) {
                    Some(sign) => Err(wrong(
                        "DATABASE_URL",
                        format!("is required: the demo never starts beside {sign}"),
                    )),
                    None => Ok(Self::Demo),
                }
            }
        }
    }
}

/// A libpq connection string.
#[derive(Clone)]
pub struct ConnectionInfo(SecretString);

impl ConnectionInfo {
    /// Builds the string from options. Later ones override earlier ones.
    pub fn new<'a>(options: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        // A vanished server must not hold a request for the minutes that TCP would allow.
        let defaults = [
            ("connect_timeout", "5"),
            ("tcp_user_timeout", "10000"),
            ("keepalives_idle", "4"),
            ("keepalives_interval", "2"),
            ("keepalives_count", "3"),
            ("application_name", "rekey"),
        ];
        Self(SecretString::default()).with(defaults.into_iter().chain(options))
    }

    /// Returns the same connection, with other credentials.
    pub fn signing_in_as(&self, Credentials { user, password }: &Credentials) -> Self {
        let password = password.as_ref().map(ExposeSecret::expose_secret);
        let options = [("user", user.as_deref()), ("password", password)];
        self.with(options.into_iter().filter_map(|(name, value)| Some((name, value?))))
    }

    fn with<'a>(&self, options: impl Iterator<Item = (&'a str, &'a str)>) -> Self {
        let quoted = |value: &str| value.replace('\\', "\\\\").replace('\'', "\\'");
        let added =
            String::from_iter(options.map(|(name, value)| format!("{name}='{}' ", quoted(value))));
        Self(format!("{}{added}", self.expose()).into())
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

#[derive(Clone)]
pub struct Credentials {
    user: Option<String>,
    password: Option<SecretString>,
}

impl Credentials {
    /// As in Laravel, the URL wins, and the single settings fill in what it leaves out.
    fn read(source: &Source, url: Option<&ServiceUrl>) -> Self {
        let user = url.and_then(|url| url.option(&["user"]).or(url.user.as_deref()));
        let password = url.and_then(|url| url.option(&["password"]).or(url.password.as_deref()));
        Self {
            user: user.or(source.text("DB_USERNAME")).map(str::to_owned),
            password: password.or(source.text("DB_PASSWORD")).map(Into::into),
        }
    }

    fn read_again(source: &Source) -> Option<Self> {
        Some(Self::read(source, url(source, Mode::read(source).ok()?).ok()?.as_ref()))
    }
}

pub struct DatabaseSettings {
    /// Only the credentials are ever read again. Another server would need the checks of a start.
    pub rotating: Option<Rotating<Credentials>>,
    /// The server to connect to. It is `None` in demo mode, which starts its own.
    pub server: Option<ConnectionInfo>,
    /// Where Rekey keeps its own tables.
    pub schema: String,
    /// The search path from the URL, quoted for SQL.
    pub search_path: Option<String>,
    pub table_prefix: Option<String>,
    /// The value of `DB_DATABASE`, if the URL names another database and only older Laravel
    /// versions would prefer the URL.
    pub overruled_name: Option<String>,
    pub pool_size: u32,
    /// Whether a transaction pooler stands in between; `None` to find out.
    pub pooler: Option<bool>,
    /// The URL asks for TLS, and nothing says how to check the certificate.
    pub tls_is_unchecked: bool,
}

impl DatabaseSettings {
    pub(super) fn read(source: &Source, mode: Mode) -> Setting<Self> {
        let url = url(source, mode)?;
        let option = |names| url.as_ref().and_then(|url| url.option(names));
        let is_old_laravel_url =
            source.text("DB_CONNECTION").is_some() && source.text("DB_URL").is_none();
        let named_by_url =
            url.as_ref().and_then(|url| url.path.as_deref()).filter(|_| is_old_laravel_url);
        let tls = tls(source, url.as_ref())?;
        let names_a_pooler = url.as_ref().is_some_and(database_options::names_a_pooler);
        Ok(Self {
            tls_is_unchecked: tls.may_be_weaker_than_meant,
            server: (mode != Mode::Demo)
                .then(|| server(source, mode, url.as_ref(), &tls))
                .transpose()?,
            search_path: option(SCHEMA)
                .map(search_path)
                .transpose()
                .map_err(|problem| wrong("DATABASE_URL", problem))?,
            table_prefix: option(&["prefix"]).or(source.text("DB_PREFIX")).map(str::to_owned),
            overruled_name: source
                .text("DB_DATABASE")
                .filter(|name| named_by_url.is_some_and(|named| named != *name))
                .map(str::to_owned),
            schema: source.or_default("REKEY_SCHEMA", own_schema)?,
            pool_size: source.or_default("REKEY_DB_POOL", parse::within(1..=500))?,
            pooler: source
                .optional("REKEY_DB_POOLER", parse::flag)?
                .or(names_a_pooler.then_some(true)),
            rotating: Rotating::new(source, Credentials::read_again),
        })
    }
}

/// Reads the database URL. Laravel 11 and later read only `DB_URL`, and earlier versions only
/// `DATABASE_URL`.
fn url(source: &Source, mode: Mode) -> Setting<Option<ServiceUrl>> {
    let postgres_url = |text: &str| postgres_url(text, source.folder());
    let general = source.optional("DATABASE_URL", postgres_url)?;
    if general.is_some() && mode != Mode::Attached {
        return Ok(general);
    }
    let laravels = source.optional("DB_URL", postgres_url)?;
    if let Some((general, laravels)) = general.as_ref().zip(laravels.as_ref())
        && place(general) != place(laravels)
    {
        let problem = format!(
            "names {}, and DATABASE_URL names {}. Make both the app's, or unset one",
            place(laravels),
            place(general)
        );
        return Err(wrong("DB_URL", problem));
    }
    Ok(general.or(laravels))
}

/// Returns the server and database that a URL names, without its credentials.
fn place(url: &ServiceUrl) -> String {
    let mut servers = url.servers.iter().map(|(host, port)| {
        format!(
            "{}:{}",
            url.option(&["host"]).or(host.as_deref()).unwrap_or_default(),
            port.unwrap_or(5432)
        )
    });
    let name = url.option(&["dbname"]).or(url.path.as_deref()).unwrap_or_default();
    let schema = url
        .option(SCHEMA)
        .filter(|schema| *schema != "public")
        .map(|schema| format!(" (schema {schema})"));
    format!("{}/{name}{}", servers.join(","), schema.unwrap_or_default())
}

fn search_path(text: &str) -> Parsed<String> {
    let quoted = text.split(',').map(|name| match name.trim().trim_matches(['"', '\'']) {
        "$user" => Ok("\"$user\"".to_owned()),
        name => Identifier::parse(name)
            .map(|name| name.to_string())
            .map_err(|_| "has a schema that is no plain name".to_owned()),
    });
    Ok(quoted.collect::<Parsed<Vec<_>>>()?.join(", "))
}

fn tls(source: &Source, url: Option<&ServiceUrl>) -> Setting<Tls> {
    let mode = source.optional("DB_SSLMODE", SslMode::parse)?;
    let has_ca = source.text("REKEY_DB_CA_FILE").is_some();
    let Some(url) = url else { return Ok(Tls { mode, ..Tls::default() }) };
    Tls::read(url, mode, has_ca).map_err(|problem| wrong("DATABASE_URL", problem))
}

fn server(
    source: &Source,
    mode: Mode,
    url: Option<&ServiceUrl>,
    tls: &Tls,
) -> Setting<ConnectionInfo> {
    let servers = url.map_or(&[(None, None)][..], |url| &url.servers);
    let mut default_port = None;
    if servers.iter().any(|(_, port)| port.is_none()) {
        default_port = source.optional("DB_PORT", parse::within(1..=u16::MAX))?;
    }
    let list = |items: Vec<Option<String>>| {
        items
            .iter()
            .any(Option::is_some)
            .then(|| items.into_iter().map(Option::unwrap_or_default).join(","))
    };
    let hosts = list(servers.iter().map(|(host, _)| host.clone()).collect());
    let hosts = url
        .and_then(|url| url.option(&["host"]))
        .or(hosts.as_deref())
        .or(source.text("DB_HOST"))
        .map(parse::host);
    let ports = list(
        servers
            .iter()
            .map(|(_, port)| port.or(default_port).map(|port| port.to_string()))
            .collect(),
    );
    // As in Laravel, the URL wins, and the single settings fill in what it leaves out.
    let options = [
        ("host", hosts.as_deref()),
        ("port", ports.as_deref()),
        ("dbname", url.and_then(|url| url.path.as_deref()).or(source.text("DB_DATABASE"))),
        ("sslmode", tls.mode.map(<&str>::from)),
        (
            "sslrootcert",
            source.text("REKEY_DB_CA_FILE").or(tls.uses_system_roots.then_some("system")),
        ),
    ];
    let from_query = url.into_iter().flat_map(database_options::for_libpq);
    let options = options.into_iter().filter_map(|(name, value)| Some((name, value?)));
    let laravel_defaults = [("host", "127.0.0.1"), ("dbname", "laravel"), ("user", "root")];
    let defaults = laravel_defaults.into_iter().filter(|_| url.is_none() && mode == Mode::Attached);
    let socket = packaged_socket_folder(url, ports.as_deref()).map(|folder| ("host", folder));
    let options =
        Vec::from_iter(socket.into_iter().chain(defaults).chain(options).chain(from_query));
    let server =
        ConnectionInfo::new(options.iter().copied()).signing_in_as(&Credentials::read(source, url));
    // A built-in OpenSSL would look for the system's CAs in /usr/local/ssl.
    let roots = options.iter().rfind(|(name, _)| *name == "sslrootcert");
    if cfg!(feature = "vendored-openssl")
        && roots == Some(&("sslrootcert", "system"))
        && let Some(file) = openssl_probe::probe().cert_file
    {
        let file = file.to_string_lossy();
        return Ok(server.with([("sslrootcert", &*file), ("sslmode", "verify-full")].into_iter()));
    }
    Ok(server)
}

/// Returns the socket folder of Debian and Red Hat, unless a server listens in `/tmp`. That is the only
/// place where the built-in libpq would look.
fn packaged_socket_folder(url: Option<&ServiceUrl>, port: Option<&str>) -> Option<&'static str> {
    const FOLDER: &str = "/var/run/postgresql";
    let option = |names| url.and_then(|url| url.option(names));
    let is_named = option(&["hostaddr", "service"]).is_some()
        || ["PGHOST", "PGHOSTADDR", "PGSERVICE"]
            .iter()
            .any(|name| std::env::var_os(name).is_some());
    let usual_port = std::env::var("PGPORT").unwrap_or("5432".to_owned());
    let port = option(&["port"]).or(port).unwrap_or(&usual_port);
    let listens_in_tmp = Path::new(&format!("/tmp/.s.PGSQL.{port}")).exists();
    (!is_named && !listens_in_tmp && Path::new(FOLDER).is_dir()).then_some(FOLDER)
}

fn postgres_url(text: &str, app_folder: &Path) -> Parsed<ServiceUrl> {
    let mut url = ServiceUrl::parse(text)?;
    database_options::translate_server_certificate(&mut url, app_folder);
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
    if plain && name.len() <= 50 && name != "public" && name.starts_with(char::is_alphabetic) {
        Ok(name.to_owned())
    } else {
        Err("must name a schema for Rekey alone, in lowercase letters, digits and _".into())
    }
}
