//! An HTTP client that follows nothing and remembers nothing.

use std::cell::RefCell;
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::{Value, json};
use ureq::http::{HeaderMap, Request};
use ureq::tls::{TlsConfig, TlsProvider};

pub const JSON: (&str, &str) = ("content-type", "application/json");
pub const FORM: (&str, &str) = ("content-type", "application/x-www-form-urlencoded");
pub const WANT_JSON: (&str, &str) = ("accept", "application/json");

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
    pub bytes: usize,
}

/// Keeps no connection. It is shared because each new client reads the system's certificates.
static SHARED: LazyLock<ureq::Agent> = LazyLock::new(|| agent(0));

thread_local! {
    static KEPT: RefCell<Option<ureq::Agent>> = const { RefCell::new(None) };
}

/// Lets this thread's requests share their connections, for a test that sends very many.
pub fn keep_connections() {
    KEPT.set(Some(agent(10)));
}

fn agent(idle_connections: usize) -> ureq::Agent {
    let tls =
        TlsConfig::builder().provider(TlsProvider::NativeTls).disable_verification(true).build();
    let config = ureq::Agent::config_builder()
        .max_redirects(0)
        .http_status_as_error(false)
        .proxy(None)
        .max_idle_connections(idle_connections)
        // Well below the five seconds after which the server closes an idle connection.
        .max_idle_age(Duration::from_secs(1))
        // An unoptimised build spends milliseconds on filling the default ones with zeros.
        .input_buffer_size(1 << 15)
        .output_buffer_size(1 << 15)
        .tls_config(tls);
    config.accept("").timeout_global(Some(Duration::from_secs(60))).build().into()
}

pub fn send(
    method: &str,
    url: &str,
    headers: &[(&str, &str)],
    body: impl AsRef<[u8]>,
) -> Result<Response, ureq::Error> {
    let agent = KEPT.with_borrow(Clone::clone).unwrap_or_else(|| SHARED.clone());
    let request = headers
        .iter()
        .fold(Request::builder().method(method).uri(url), |request, (name, value)| {
            request.header(*name, *value)
        });
    let mut response = match method {
        "POST" | "PUT" | "PATCH" => agent.run(request.body(body.as_ref())?)?,
        _ => agent.run(request.body(())?)?,
    };
    let bytes = response.body_mut().read_to_vec()?;
    Ok(Response {
        status: response.status().as_u16(),
        headers: response.headers().clone(),
        body: String::from_utf8_lossy(&bytes).into_owned(),
        bytes: bytes.len(),
    })
}

impl Response {
    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.body);
        self
    }

    #[track_caller]
    pub fn has(self, text: &str) -> Self {
        assert!(self.body.contains(text), "no {text:?} in {}", self.body);
        self
    }

    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        assert!(!self.body.contains(text), "{text:?} in {}", self.body);
        self
    }

    #[track_caller]
    pub fn refuses(self, field: &str, text: &str) {
        assert_eq!(self.is(422).json(), json!({"message": text, "errors": {field: [text]}}));
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {}", self.body))
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The `name=value` of the cookie that the answer sets.
    pub fn cookie(&self, name: &str) -> Option<String> {
        let mut cookies =
            self.headers.get_all("set-cookie").iter().map(|value| value.to_str().unwrap());
        Some(cookies.find(|cookie| cookie.contains(name))?.split(';').next()?.to_owned())
    }

    /// Every URL in the page's `href`, `src` and `action` attributes.
    pub fn urls(&self) -> Vec<String> {
        let values = [" href=\"", " src=\"", " action=\""]
            .into_iter()
            .flat_map(|attribute| self.body.split(attribute).skip(1));
        values.map(|rest| rest.split('"').next().unwrap().replace("&amp;", "&")).collect()
    }
}
