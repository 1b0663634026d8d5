//! Requests the public reset paths, to see who answers. No request names an address, so none causes mail.

use std::time::Duration;

use ureq::Agent;

use crate::accounts::Finding;
use crate::config::{Mode, Settings};
use crate::util::http_client;
use crate::web::PROBE_HEADER;

const TIMEOUT: Duration = Duration::from_secs(10);
const OWN_PATHS: [&str; 2] = ["/forgot-password", "/reset-password"];
const ROUTE_IT: &str = "Add the proxy lines that `rekey attach` prints, and check APP_URL.";

enum Responder {
    Rekey,
    Closed(u16),
    Another(u16),
}

/// How many paths were tried, and what is wrong.
pub fn run(settings: &Settings) -> (usize, Vec<Finding>) {
    let agent = http_client::agent(TIMEOUT);
    let needed = Vec::from_iter(
        OWN_PATHS.iter().chain(&["/_rekey/sent"]).map(|path| settings.urls.path(path)),
    );
    let mut paths = needed.clone();
    for path in app_paths(settings) {
        if !paths.contains(&path) {
            paths.push(path);
        }
    }

    let origin = settings.urls.base.strip_suffix(&settings.urls.prefix).unwrap_or_default();
    let mut faults = Vec::new();
    for (path, method) in paths.iter().flat_map(|path| [(path, "GET"), (path, "POST")]) {
        let url = format!("{origin}{path}");
        match request(&agent, method, &url) {
            Ok(Responder::Rekey) => {}
            Ok(Responder::Closed(_)) if !needed.contains(path) => {}
            Ok(Responder::Closed(status) | Responder::Another(status)) => {
                faults.push(Finding::new(
                    format!(
                        "{method} {url} does not reach Rekey: something else answers {status}."
                    ),
                    ROUTE_IT,
                ))
            }
            Err(error) => {
                let fix = "Check APP_URL, and that the proxy runs.";
                faults.push(Finding::new(format!("{method} {url} failed: {error}."), fix));
                break;
            }
        }
    }
    (paths.len(), faults)
}

/// Where the app's own reset would answer. Each must reach Rekey, or nothing at all.
fn app_paths(settings: &Settings) -> Vec<String> {
    if settings.mode != Mode::Attached {
        return Vec::new();
    }
    let paths = &settings.profile.paths;
    let served = paths.served().map(|path| path.replace(['{', '}'], ""));
    let closed = paths.closed.iter().flat_map(|closed| match closed.strip_suffix('/') {
        Some(parent) => OWN_PATHS.map(|path| format!("{parent}{path}")).to_vec(),
        None => vec![closed.clone()],
    });
    OWN_PATHS.map(str::to_owned).into_iter().chain(served).chain(closed).collect()
}

fn request(agent: &Agent, method: &str, url: &str) -> Result<Responder, ureq::Error> {
    let response = match method {
        "GET" => agent.get(url).header(PROBE_HEADER, "1").call()?,
        _ => {
            agent.post(url).header(PROBE_HEADER, "1").content_type("application/json").send("{}")?
        }
    };
    Ok(match response.status().as_u16() {
        _ if response.headers().get(PROBE_HEADER).is_some_and(|mark| mark == "reached") => {
            Responder::Rekey
        }
        status @ (404 | 405 | 410) => Responder::Closed(status),
        status => Responder::Another(status),
    })
}
