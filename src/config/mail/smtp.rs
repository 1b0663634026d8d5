//! The settings of the SMTP server, its TLS and its credentials.

use std::time::Duration;

use native_tls::Certificate;
use secrecy::SecretString;
use url::Url;

use crate::config::parse::{self, Parsed};
use crate::config::service_url::ServiceUrl;
use crate::config::{Setting, Source, is_this_machine, wrong};

#[derive(Clone)]
pub struct SmtpSettings {
    pub host: String,
    pub port: u16,
    pub tls: SmtpTls,
    pub verify_peer: bool,
    pub credentials: Option<SmtpCredentials>,
    pub ehlo_domain: Option<String>,
    pub extra_roots: Vec<Certificate>,
    pub timeout: Duration,
    pub data_timeout: Duration,
}

/// How the connection is encrypted. All variants but the first use STARTTLS.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SmtpTls {
    Implicit,
    Required,
    IfOffered,
    Never,
}

#[derive(Clone)]
pub struct SmtpCredentials {
    pub user: String,
    pub secret: SmtpSecret,
}

#[derive(Clone)]
pub enum SmtpSecret {
    Password(SecretString),
    OAuth(Box<OAuthSettings>),
}

#[derive(Clone)]
pub struct OAuthSettings {
    pub token_url: Url,
    pub client_id: String,
    pub client_secret: Option<SecretString>,
    /// A user's refresh token. Without one, the client signs in as itself.
    pub refresh_token: Option<SecretString>,
    pub scope: Option<String>,
}

/// What a URL, or a provider, says about the server.
#[derive(Default)]
pub struct Server {
    pub host: Option<String>,
    pub port: Option<u16>,
    pub implicit_tls: bool,
    pub credentials: Option<SmtpCredentials>,
    password: Option<String>,
    verify_peer: Option<bool>,
    auto_tls: Option<bool>,
    require_tls: Option<bool>,
}

impl Server {
    pub fn parse(text: &str) -> Parsed<Self> {
        let url = ServiceUrl::parse(text)?;
        if !matches!(url.scheme.as_str(), "smtp" | "smtps") {
            return Err("must start with smtp:// or smtps://".into());
        }
        let [(host, port)] = url.servers.as_slice() else {
            return Err("must name one host".into());
        };
        let flag = |name: &str| {
            url.option(&[name])
                .map(|value| {
                    parse::flag(value)
                        .map_err(|problem| format!("has an option {name}, which {problem}"))
                })
                .transpose()
        };
        Ok(Self {
            verify_peer: flag("verify_peer")?,
            auto_tls: flag("auto_tls")?,
            require_tls: flag("require_tls")?,
            implicit_tls: url.scheme == "smtps",
            credentials: url.user.map(|user| SmtpCredentials::new(user, "")),
            password: url.password,
            host: host.clone(),
            port: *port,
        })
    }

    /// Fills in what `MAIL_URL` leaves out, from the single settings such as `MAIL_HOST`.
    pub fn with_settings(mut self, source: &Source) -> Setting<Self> {
        let schemes = [("smtp", false), ("smtps", true), ("tls", false), ("ssl", true)];
        let encryptions = ["tls", "starttls", "ssl", "none", "false"].map(|name| (name, name));
        // MAIL_SCHEME has replaced MAIL_ENCRYPTION, which often lingers in the file.
        let scheme = source.optional("MAIL_SCHEME", parse::one_of(&schemes))?;
        let encryption = source.or_default("MAIL_ENCRYPTION", parse::one_of(&encryptions));
        let encryption = if scheme.is_some() { encryption.unwrap_or("tls") } else { encryption? };
        self.implicit_tls |= scheme.unwrap_or(encryption == "ssl");
        self.auto_tls = self.auto_tls.or(Some(encryption != "none"));
        self.host = self.host.or(source.text("MAIL_HOST").map(parse::host));
        if self.port.is_none() {
            self.port = source.optional("MAIL_PORT", parse::within(1..=u16::MAX))?;
        }

        let user = self
            .credentials
            .take()
            .map(|credentials| credentials.user)
            .or(source.text("MAIL_USERNAME").map(str::to_owned));
        let password =
            self.password.as_deref().or(source.text("MAIL_PASSWORD")).unwrap_or_default();
        self.credentials = match (user, oauth(source)?) {
            (Some(user), Some(oauth)) => {
                Some(SmtpCredentials { user, secret: SmtpSecret::OAuth(Box::new(oauth)) })
            }
            (Some(user), None) => Some(SmtpCredentials::new(user, password)),
            (None, Some(_)) => {
                return Err(wrong("MAIL_USERNAME", "is required with REKEY_MAIL_OAUTH_URL"));
            }
            (None, None) => None,
        };
        Ok(self)
    }
}

impl SmtpCredentials {
    pub fn new(user: impl Into<String>, password: &str) -> Self {
        Self { user: user.into(), secret: SmtpSecret::Password(password.into()) }
    }
}

impl SmtpSettings {
    pub fn read(source: &Source, server: Server) -> Setting<Self> {
        let host = server.host.unwrap_or("127.0.0.1".to_owned());
        let port = server.port.unwrap_or(if server.implicit_tls { 465 } else { 2525 });
        let is_required =
            source.flag("REKEY_MAIL_REQUIRE_TLS")? || server.require_tls == Some(true);
        let is_declined = server.auto_tls == Some(false) && !is_required;
        let extra_roots = source.optional("REKEY_MAIL_CA_FILE", certificates)?;
        let (timeout, data_timeout) = super::timeouts(source)?;
        Ok(Self {
            tls: if server.implicit_tls || (port == 465 && !is_declined) {
                SmtpTls::Implicit
            } else if is_declined {
                SmtpTls::Never
            } else if is_required || (server.credentials.is_some() && !is_this_machine(&host)) {
                SmtpTls::Required
            } else {
                SmtpTls::IfOffered
            },
            // On this machine a certificate proves nothing, unless someone has named its CA.
            verify_peer: server
                .verify_peer
                .unwrap_or(!is_this_machine(&host) || extra_roots.is_some()),
            host,
            port,
            credentials: server.credentials,
            ehlo_domain: source.optional("MAIL_EHLO_DOMAIN", parse::line)?,
            extra_roots: extra_roots.unwrap_or_default(),
            timeout,
            data_timeout,
        })
    }
}

fn oauth(source: &Source) -> Setting<Option<OAuthSettings>> {
    let Some(token_url) = source.optional("REKEY_MAIL_OAUTH_URL", parse::confidential_url)? else {
        return Ok(None);
    };
    let refresh_token = source.text("REKEY_MAIL_OAUTH_REFRESH_TOKEN").map(SecretString::from);
    let microsofts = refresh_token.is_none().then_some("https://outlook.office365.com/.default");
    Ok(Some(OAuthSettings {
        token_url,
        client_id: source
            .required("REKEY_MAIL_OAUTH_CLIENT_ID", "with REKEY_MAIL_OAUTH_URL")?
            .to_owned(),
        client_secret: source.text("REKEY_MAIL_OAUTH_CLIENT_SECRET").map(Into::into),
        scope: source.text("REKEY_MAIL_OAUTH_SCOPE").or(microsofts).map(str::to_owned),
        refresh_token,
    }))
}

fn certificates(path: &str) -> Parsed<Vec<Certificate>> {
    let roots = Certificate::stack_from_pem(&parse::file(path)?).ok();
    roots.filter(|roots| !roots.is_empty()).ok_or("must name a file of PEM certificates".into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::mail::{TransportSettings, transport};

    #[test]
    fn settings_choose_the_kind_of_tls_and_whether_to_verify() {
        use SmtpTls::*;
        for (variables, tls, verifies) in [
            ("MAIL_PORT=465", Implicit, true),
            ("MAIL_SCHEME=smtps", Implicit, true),
            ("MAIL_ENCRYPTION=ssl", Implicit, true),
            ("MAIL_ENCRYPTION=ssl MAIL_SCHEME=smtp", IfOffered, true),
            ("MAIL_ENCRYPTION=none MAIL_SCHEME=smtps", Implicit, true),
            ("MAIL_ENCRYPTION=tls", IfOffered, true),
            ("MAIL_ENCRYPTION=none MAIL_USERNAME=u", Never, true),
            ("MAIL_USERNAME=u", Required, true),
            ("MAIL_URL=smtps://localhost:2465", Implicit, false),
            ("MAIL_URL=smtp://[::1]?verify_peer=1", IfOffered, true),
            ("MAIL_URL=smtp://relay?verify_peer=0", IfOffered, false),
            ("MAIL_URL=smtp://relay?auto_tls=false", Never, true),
            ("MAIL_URL=smtp://relay?auto_tls=false&require_tls=true", Required, true),
        ] {
            let pairs = ["MAIL_HOST=relay"]
                .into_iter()
                .chain(variables.split(' '))
                .map(|pair| pair.split_once('=').unwrap());
            let source = Source::new(
                pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect(),
            );
            let Ok((TransportSettings::Smtp(smtp), _)) = transport(&source) else {
                panic!("{variables}")
            };
            assert_eq!((smtp.tls, smtp.verify_peer), (tls, verifies), "{variables}");
        }
    }
}
