//! Typed settings, parsed once at start.

mod admin_api;
mod brand;
mod database;
mod database_options;
pub mod declared;
mod desk;
mod dotenv;
mod hook;
mod in_file;
mod key;
mod mail;
mod parse;
mod password;
mod profile;
mod service_url;
mod sessions;
mod source;
mod urls;
mod webhook;

use std::net::SocketAddr;
use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use tracing::Level;
use unic_langid::LanguageIdentifier;

use crate::profile::Profile;
pub use admin_api::AdminApiSettings;
pub use brand::Brand;
pub use database::{ConnectionInfo, Credentials, DatabaseSettings, Mode};
pub use desk::DeskSettings;
pub use dotenv::Loader;
pub use hook::{HookSettings, HookTarget, USE_THE_HOOK};
pub use in_file::Rotating;
pub use key::AppKey;
pub use mail::{
    Dkim, MailSettings, MailgunSettings, OAuthSettings, SmtpSecret, SmtpSettings, SmtpTls,
    TransportSettings,
};
pub use parse::{Rate, duration, positive_duration};
pub use password::{HashSettings, PasswordPolicy};
pub use profile::column_in_table;
pub use sessions::{RedisSettings, SessionSettings, SessionStore, slug};
pub use source::Source;
use source::{Setting, wrong};
pub use urls::{Urls, encode, with_parameter};
pub use webhook::WebhookSettings;

/// Where accounts live. `mapping::Backend` is its counterpart, bound to the tables.
pub enum BackendSettings {
    Standalone,
    AppTables,
    Hook(HookSettings),
}

pub struct Settings {
    /// How Rekey was started. Use `backend` and `is_demo` to decide anything.
    pub mode: Mode,
    pub backend: BackendSettings,
    pub in_production: bool,
    pub bind: SocketAddr,
    pub metrics_bind: Option<SocketAddr>,
    pub desk: Option<DeskSettings>,
    pub admin_api: Option<AdminApiSettings>,
    pub data_dir: PathBuf,
    pub key: AppKey,
    pub urls: Urls,
    pub database: DatabaseSettings,
    pub profile: Profile,
    /// Whether the profile is Laravel's only by default, with nothing to say that the app is Laravel.
    pub is_profile_assumed: bool,
    /// Where the app's sessions are, if a reset has to end them outside the database.
    pub sessions: Option<SessionSettings>,
    pub mail: MailSettings,
    pub webhook: Option<WebhookSettings>,
    pub hashing: HashSettings,
    pub policy: PasswordPolicy,
    pub brand: Brand,
    pub token_lifetime: Duration,
    pub forced_lifetime: Duration,
    /// The lifetime of invitations and of any other link that staff or an operator send, if it is set.
    pub invitation_lifetime: Option<Duration>,
    /// How long the app's own invitations stay valid. `None` means for ever.
    pub app_invitation_lifetime: Option<Duration>,
    pub throttle: Duration,
    pub private: bool,
    pub codes: bool,
    pub sso_mail: bool,
    pub rate_limit: Option<Rate>,
    pub trusted_proxies: Vec<IpNet>,
    pub session_lifetime: Duration,
    /// `SESSION_DOMAIN` without its leading dot. Use [`Self::cookie_domain`] for a cookie.
    pub session_domain: Option<String>,
    /// Whether a reset verifies a standalone address. For an app, the profile says that.
    pub marks_own_accounts_verified: bool,
    pub retention: Duration,
    /// How often an idle Rekey polls the database for work.
    pub idle_poll: Option<Duration>,
    pub timezone: TimeZone,
    pub locale: LanguageIdentifier,
    /// The only languages to offer. If it is empty, all are offered.
    pub languages: Vec<LanguageIdentifier>,
    pub locales_dir: Option<PathBuf>,
    pub templates_dir: Option<PathBuf>,
    pub translate_json: bool,
    pub fortify_message: bool,
    pub log_level: Level,
    pub json_logs: bool,
    pub unused: Vec<String>,
    pub env_file: Option<PathBuf>,
}

impl Settings {
    pub fn read(source: &Source) -> anyhow::Result<Self> {
        let mode = Mode::read(source).unwrap_or_else(|error| {
            source.record_error(&error);
            Mode::Standalone
        });
        // The demo must not be set up only because the file with the database's URL is unreadable.
        if mode == Mode::Demo {
            source.check()?;
        }
        let settings = source.read_past_errors(|| Self::read_each(source, mode));
        source.check()?;
        Ok(settings?)
    }

    fn read_each(source: &Source, mode: Mode) -> Setting<Self> {
        let bind = source.or_default("REKEY_BIND", parse::socket)?;
        let data_dir = data_dir(source)?;
        let database = DatabaseSettings::read(source, mode)?;
        let mut profile = profile::read(source, mode, &database)?;
        let mut hashing = source.read_past_errors(|| HashSettings::read(source, &profile.password));
        let (mut session_minutes, mut session_domain) = (0, None);
        let backend = match source.read_past_errors(|| HookSettings::read(source)).transpose() {
            Some(hook) => {
                profile.leave_writing_to_hook();
                hashing.iter_mut().for_each(|hashing| hashing.allow_unknown = Some(true));
                hook.map(BackendSettings::Hook)
            }
            None if profile.password.formats.is_empty() => {
                let problem = "names a profile whose [password] has no formats. Add them, or set REKEY_PASSWORD_HOOK_URL to the password hook that it is for";
                return Err(wrong("REKEY_PROFILE", problem));
            }
            None if mode == Mode::Attached => Ok(BackendSettings::AppTables),
            // Attached, these settings are the app's alone, and Laravel takes values that Rekey would not.
            None => {
                session_minutes =
                    source.or_default("SESSION_LIFETIME", parse::within(1..=5_000_000))?;
                session_domain = source.text("SESSION_DOMAIN");
                Ok(BackendSettings::Standalone)
            }
        };
        let sessions = profile::sessions_elsewhere(source, &mut profile)?;
        let trusted_proxies = source
            .optional("REKEY_TRUSTED_PROXIES", parse::list(parse::network))?
            .unwrap_or_default();
        let token_lifetime = source.or_default("REKEY_TOKEN_LIFETIME", parse::positive_duration)?;
        let lifetime = |name| source.optional(name, parse::positive_duration);
        // Each of these can lack a required setting. That is returned last, so it hides no other error.
        let brand = source.read_past_errors(|| Brand::read(source));
        let app_name = brand.as_ref().map_or("", |brand| &brand.name);
        let key = source.read_past_errors(|| AppKey::read(source, mode, &data_dir));
        let mail = source.read_past_errors(|| MailSettings::read(source, app_name));
        let webhook = source.read_past_errors(|| WebhookSettings::read(source));
        let desk = source.read_past_errors(|| DeskSettings::read(source, &trusted_proxies));
        let admin_api = source.read_past_errors(|| AdminApiSettings::read(source));
        Ok(Self {
            mode,
            in_production: in_production(source),
            is_profile_assumed: source
                .peek("REKEY_PROFILE")
                .or(source.peek("DB_CONNECTION"))
                .is_none(),
            bind,
            metrics_bind: source.optional("REKEY_METRICS_BIND", parse::socket)?,

            urls: Urls::read(source, mode, bind.port(), &profile.paths)?,

            policy: PasswordPolicy::read(source, &profile.rules)?,
            token_lifetime,
            forced_lifetime: lifetime("REKEY_FORCED_LIFETIME")?.unwrap_or(token_lifetime),
            invitation_lifetime: lifetime("REKEY_INVITATION_LIFETIME")?,
            app_invitation_lifetime: source.or_default(
                "REKEY_APP_INVITATION_LIFETIME",
                parse::or_off(parse::positive_duration),
            )?,
            throttle: source.or_default("REKEY_THROTTLE", parse::duration)?,
            private: source.flag("REKEY_PRIVATE")?,
            codes: source.flag("REKEY_CODES")?,
            sso_mail: source.flag("REKEY_SSO_MAIL")?,
            rate_limit: source.or_default("REKEY_RATE_LIMIT", parse::or_off(parse::rate))?,
            trusted_proxies,
            session_lifetime: Duration::from_mins(session_minutes),
            session_domain: session_domain
                .map(|text| text.trim_start_matches('.'))
                .map(|name| idna::domain_to_ascii(name).unwrap_or_else(|_| name.to_owned())),
            marks_own_accounts_verified: source.flag_or("REKEY_MARK_VERIFIED", true)?,
            retention: source.or_default("REKEY_RETENTION", parse::positive_duration)?,
            idle_poll: source
                .or_default("REKEY_IDLE_POLL", parse::or_off(parse::positive_duration))?,
            timezone: source.or_default("APP_TIMEZONE", |name| {
                TimeZone::get(name).map_err(|_| "must name an IANA time zone, such as Europe/Paris")
            })?,
            locale: source.or_default("APP_LOCALE", parse::language)?,
            languages: source
                .optional("REKEY_LANGUAGES", parse::list(parse::language))?
                .unwrap_or_default(),
            locales_dir: source.text("REKEY_LOCALES_DIR").map(PathBuf::from),
            templates_dir: source.text("REKEY_TEMPLATES_DIR").map(PathBuf::from),
            translate_json: source.flag("REKEY_TRANSLATE_JSON")?,
            fortify_message: source.flag("REKEY_FORTIFY_MESSAGE")?,
            log_level: source.or_default("LOG_LEVEL", parse::one_of(LOG_LEVELS))?,
            json_logs: source.or_default(
                "REKEY_LOG_FORMAT",
                parse::one_of(&[("text", false), ("json", true)]),
            )?,
            database,
            backend: backend?,
            brand: brand?,
            key: key?,
            mail: mail?,
            hashing: hashing?,
            webhook: webhook?,
            desk: desk?,
            admin_api: admin_api?,
            profile,
            sessions,
            data_dir,
            env_file: source.file.clone(),
            // Last, when every other setting has been asked for.
            unused: source.unused(),
        })
    }

    /// Returns the folder in which the `log` mailer and the inbox page keep mail as `.eml` files.
    pub fn mail_dir(&self) -> PathBuf {
        self.data_dir.join("mail")
    }

    /// Returns the domain with whose hosts the cookies are shared. It is `None` if browsers would
    /// reject such a cookie from Rekey's host, because then nobody could sign in.
    pub fn cookie_domain(&self) -> Option<&str> {
        self.session_domain.as_deref().filter(|domain| is_in_cookie_domain(&self.urls.host, domain))
    }

    /// Returns whether browsers send Rekey's cookies to this host.
    pub fn cookies_reach(&self, host: &str) -> bool {
        host == self.urls.host
            || self.cookie_domain().is_some_and(|domain| is_in_cookie_domain(host, domain))
    }

    pub fn code_lifetime(&self) -> Duration {
        self.token_lifetime.min(Duration::from_mins(10))
    }

    pub fn zone_name(&self) -> &str {
        self.timezone.iana_name().unwrap_or("UTC")
    }

    pub fn local_time(&self, moment: Timestamp) -> String {
        moment.to_zoned_datetime(self.timezone.clone()).strftime("%Y-%m-%d %H:%M:%S %Z").to_string()
    }

    /// Returns whether Rekey runs standalone on a PostgreSQL server that it starts itself.
    pub fn is_demo(&self) -> bool {
        self.mode == Mode::Demo
    }

    /// Returns whether the inbox page is served. It shows reset links, so only a person at this
    /// machine may open it.
    pub fn has_inbox(&self) -> bool {
        self.is_demo() && self.bind.ip().is_loopback()
    }
}

/// Returns whether a cookie for `domain` covers `host`. Browsers share none across a public suffix, such as `co.uk`.
fn is_in_cookie_domain(host: &str, domain: &str) -> bool {
    host == domain || (host.ends_with(&format!(".{domain}")) && psl::domain_str(domain).is_some())
}

/// The accepted log levels: Laravel's names, and `trace`.
const LOG_LEVELS: &[(&str, Level)] = &[
    ("trace", Level::TRACE),
    ("debug", Level::DEBUG),
    ("info", Level::INFO),
    ("notice", Level::INFO),
    ("warn", Level::WARN),
    ("warning", Level::WARN),
    ("error", Level::ERROR),
    ("critical", Level::ERROR),
    ("alert", Level::ERROR),
    ("emergency", Level::ERROR),
];

fn in_production(source: &Source) -> bool {
    source
        .text("APP_ENV")
        .is_some_and(|name| ["production", "prod"].contains(&name.to_lowercase().as_str()))
}

pub fn is_this_machine(host: &str) -> bool {
    ["localhost", "127.0.0.1", "::1", "[::1]"].iter().any(|name| host.eq_ignore_ascii_case(name))
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

fn data_dir(source: &Source) -> Setting<PathBuf> {
    let named = source.text("REKEY_DATA_DIR").map(PathBuf::from);
    let dir =
        named.or_else(|| Some(dirs::data_dir()?.join("rekey"))).unwrap_or("/var/lib/rekey".into());
    std::path::absolute(dir)
        .map_err(|error| wrong("REKEY_DATA_DIR", format!("is unusable: {error}")))
}
