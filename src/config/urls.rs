//! Every URL that Rekey hands out. They come from settings alone, never from a request's headers.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use super::parse::{self, Parsed};
use super::{Mode, Setting, Source};
use crate::profile::Paths;
use crate::types::{Address, Token};

const OWN_LINK: &str = "/reset-password?token={token}&email={email}";
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub fn encode(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// Adds a parameter to a URL's query, unless its value is empty.
pub fn with_parameter(url: &str, name: &str, value: &str) -> String {
    let separator = if url.contains('?') { '&' } else { '?' };
    if value.is_empty() {
        url.to_owned()
    } else {
        format!("{url}{separator}{name}={}", encode(value))
    }
}

pub struct Urls {
    /// `APP_URL` without a final slash.
    pub base: String,
    /// The path of `base`: empty, or such as `/auth`.
    pub prefix: String,
    pub host: String,
    /// `REKEY_HOME_URL`.
    pub home: Option<String>,
    /// Where people go once they are signed in: `home`, or else `FRONTEND_URL`.
    pub after_sign_in: Option<String>,
    pub sign_in: String,
    /// Whether the sign-in page is told the address and where to return to. An app's own would not read them.
    pub sign_in_takes_fields: bool,
    /// Where a mail sends someone to ask for a new link.
    pub ask: String,
    pub allowed_origins: Vec<String>,
    pub link_template: String,
}

impl Urls {
    pub(super) fn read(source: &Source, mode: Mode, port: u16, paths: &Paths) -> Setting<Self> {
        let app = match source.optional("APP_URL", BaseUrl::parse)? {
            Some(url) => url,
            None => BaseUrl::localhost(port),
        };
        let frontend = source.optional("FRONTEND_URL", BaseUrl::parse)?;
        let home = source.optional("REKEY_HOME_URL", parse::web_url)?;
        let template = source.optional("REKEY_RESET_URL", link_template)?;
        let more_origins = source.optional("REKEY_ALLOWED_ORIGINS", parse::list(origin))?;
        let sign_in = source.optional("REKEY_SIGN_IN_URL", link_target)?;

        let prefix = app.text[app.origin.len()..].to_owned();
        let sign_in_path = paths.sign_in.as_deref().unwrap_or("/login");
        let has_own_sign_in = mode != Mode::Attached;
        Ok(Self {
            sign_in_takes_fields: has_own_sign_in
                && !sign_in.as_ref().is_some_and(|url| url.contains('#')),
            link_template: template.unwrap_or_else(|| match &frontend {
                Some(frontend) => {
                    format!("{}/password-reset/{{token}}?email={{email}}", frontend.text)
                }
                None => format!("{}{OWN_LINK}", app.text),
            }),
            sign_in: sign_in.unwrap_or_else(|| match &frontend {
                Some(frontend) => format!("{}{sign_in_path}", frontend.text),
                // A prefix is there to set Rekey's paths apart from the app's.
                None if !has_own_sign_in => sign_in_path.to_owned(),
                None => format!("{prefix}/login"),
            }),
            ask: format!("{}/forgot-password", frontend.as_ref().unwrap_or(&app).text),
            after_sign_in: home
                .as_ref()
                .map(page_url)
                .or(frontend.as_ref().map(|frontend| frontend.text.clone())),
            home: home.as_ref().map(page_url),
            allowed_origins: [app.origin]
                .into_iter()
                .chain(frontend.map(|frontend| frontend.origin))
                .chain(home.map(|home| home.origin().ascii_serialization()))
                .chain(more_origins.unwrap_or_default())
                .chain((mode == Mode::Demo).then(|| "http://localhost:3000".to_owned()))
                .collect(),
            base: app.text,
            host: app.host,
            prefix,
        })
    }

    pub fn reset_link(&self, token: &Token, email: &Address) -> String {
        fill_in(&self.link_template, token, email)
    }

    /// Returns a link to Rekey's own page, if the main link opens a mobile app.
    pub fn web_link(&self, token: &Token, email: &Address) -> Option<String> {
        let is_web = ["http:", "https:"]
            .iter()
            .any(|scheme| self.link_template.to_lowercase().starts_with(scheme));
        (!is_web).then(|| fill_in(&format!("{}{OWN_LINK}", self.base), token, email))
    }

    /// Returns the absolute URL of the sign-in page, for a mail.
    pub fn sign_in_link(&self) -> String {
        let origin = self.base.strip_suffix(&self.prefix).filter(|_| self.sign_in.starts_with('/'));
        format!("{}{}", origin.unwrap_or_default(), self.sign_in)
    }

    /// Returns one of Rekey's paths with the prefix of `APP_URL`.
    pub fn path(&self, path: &str) -> String {
        format!("{}{path}", self.prefix)
    }

    pub fn is_https(&self) -> bool {
        self.base.starts_with("https:")
    }

    pub fn allows(&self, origin: &[u8]) -> bool {
        self.allowed_origins.iter().any(|allowed| allowed.as_bytes() == origin)
    }
}

/// Writes a URL without the slash that parsing adds to a bare host.
fn page_url(url: &Url) -> String {
    let origin = url.origin().ascii_serialization();
    if url.as_str().strip_suffix('/') == Some(&origin) { origin } else { url.to_string() }
}

fn fill_in(template: &str, token: &Token, email: &Address) -> String {
    template.replace("{token}", token.expose()).replace("{email}", &encode(email.as_str()))
}

struct BaseUrl {
    text: String,
    origin: String,
    host: String,
}

impl BaseUrl {
    fn parse(text: &str) -> Parsed<Self> {
        let url = parse::web_url(text)?;
        let origin = url.origin().ascii_serialization();
        let path = url.path().trim_end_matches('/');
        let plain_path = !path.contains("//")
            && path.chars().all(|c| c.is_ascii_alphanumeric() || "/-._~".contains(c));
        if !plain_path
            || url.query().is_some()
            || url.fragment().is_some()
            || !url.username().is_empty()
        {
            return Err(
                "must be one URL with at most a plain path: no user, query or fragment".into()
            );
        }
        let host = url.host_str().unwrap_or_default().to_owned();
        Ok(Self { text: format!("{origin}{path}"), origin, host })
    }

    fn localhost(port: u16) -> Self {
        let origin = format!("http://localhost:{port}");
        Self { text: origin.clone(), origin, host: "localhost".to_owned() }
    }
}

/// Parses an origin with any scheme. Hybrid apps have origins such as `capacitor://localhost`.
fn origin(text: &str) -> Parsed<String> {
    let url =
        Url::parse(text).ok().filter(|url| url.host_str().is_some_and(|host| !host.contains('*')));
    let url = url.ok_or("must list whole origins, without wildcards, separated by commas")?;
    Ok(format!("{}://{}", url.scheme(), url.authority()))
}

fn link_template(text: &str) -> Parsed<String> {
    if !text.contains("{token}") || text.starts_with('/') {
        return Err("must be a whole URL that holds {token}".into());
    }
    link_target(text)
}

fn link_target(text: &str) -> Parsed<String> {
    let is_url = Url::parse(text).is_ok_and(|url| !matches!(url.scheme(), "javascript" | "data"));
    let usable = (is_url || text.starts_with('/'))
        && !text.contains(|c: char| c.is_whitespace() || c.is_control());
    usable.then(|| text.to_owned()).ok_or("must be a URL without spaces".into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_link_gives_back_its_token_and_address(
            email in "([a-zü+%&=#?/'{}]|\\{token\\}){1,9}@[a-zü]{1,9}\\.com",
            path in "(/[a-z]{1,5}){0,2}",
            slash in "/?",
        ) {
            let source = Source::new([("APP_URL".to_owned(), format!("https://example.com{path}{slash}"))].into());
            let urls = Urls::read(&source, Mode::Standalone, 0, &Paths::default()).unwrap();
            let token = Token::generate();
            let link = Url::parse(&urls.reset_link(&token, &email.parse().unwrap())).unwrap();

            prop_assert_eq!(link.path(), format!("{path}/reset-password"));
            let query: Vec<_> = link.query_pairs().into_owned().collect();
            prop_assert_eq!(query, [("token".to_owned(), token.expose().to_owned()), ("email".to_owned(), email)]);
        }
    }
}
