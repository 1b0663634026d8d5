//! Requests the public reset paths, to see who answers. No request names an address, so none causes mail.

use std::time::Duration;

use itertools::{Itertools, iproduct};
use ureq::Agent;

use crate::config::Settings;
use crate::profile::front_controller;
use crate::types::Finding;
use crate::util::http_client;
use crate::web::PROBE_HEADER;

pub const LIST_THEM: &str = "List them in the profile under [paths], as ask = [\"/its/forgot/page\"] and \
    closed = [\"/its/reset/api\"], and run `rekey attach --proxy` again.";
const TIMEOUT: Duration = Duration::from_secs(10);
const OWN_PATHS: [&str; 2] = ["/forgot-password", "/reset-password"];
const ROUTE_IT: &str = "Add the proxy lines that `rekey attach --proxy` prints, and check APP_URL.";
/// A page at least this long is the app's. A proxy's own error page is shorter.
const APPS_PAGE_BYTES: usize = 1000;

#[derive(Default)]
pub struct Probed {
    pub paths: usize,
    pub faults: Vec<Finding>,
    /// Variants of a path at which the app answers just as it does for an unknown path.
    pub doubts: Vec<Finding>,
}

struct Answer {
    is_rekeys: bool,
    status: u16,
    body: String,
}

enum PathState {
    Rekeys,
    Closed(u16),
    /// The app answers, with this status. The flag says whether a made-up path gets the same
    /// answer.
    Open(u16, bool),
}

pub fn run(settings: &Settings, of_app: &[String]) -> Probed {
    let agent = http_client::agent(TIMEOUT);
    let needed = Vec::from_iter(
        OWN_PATHS.iter().chain(&["/_rekey/sent"]).map(|path| settings.urls.path(path)),
    );
    let paths = Vec::from_iter(needed.iter().chain(of_app).unique().cloned());
    let spellings = of_app
        .iter()
        .flat_map(|path| other_spellings(path))
        .filter(|path| !paths.contains(path))
        .unique();

    let origin = settings.urls.base.strip_suffix(&settings.urls.prefix).unwrap_or_default();
    let mut probed = Probed { paths: paths.len(), ..Probed::default() };
    for (path, method) in iproduct!(paths.iter().cloned().chain(spellings), ["GET", "POST"]) {
        let url = format!("{origin}{path}");
        let finding = |what: String| {
            Finding::new(format!("{method} {url} does not reach Rekey: {what}."), ROUTE_IT)
        };
        match probe_path(&agent, method, origin, &path) {
            Ok(PathState::Rekeys) => {}
            Ok(PathState::Closed(_)) if !needed.contains(&path) => {}
            Ok(PathState::Open(status, true)) if !paths.contains(&path) => probed
                .doubts
                .push(finding(format!("the app answers {status}, as it does for any path"))),
            Ok(PathState::Open(status, _) | PathState::Closed(status)) => {
                probed.faults.push(finding(format!("something else answers {status}")))
            }
            Err(error) => {
                let fix = "Check APP_URL, and that the proxy runs.";
                probed.faults.push(Finding::new(format!("{method} {url} failed: {error}."), fix));
                break;
            }
        }
    }
    probed.doubts.truncate(1);
    probed
}

/// Lists the paths of the app's own reset. Each must reach Rekey, or nothing at all.
pub fn app_paths(settings: &Settings) -> Vec<String> {
    let paths = &settings.profile.paths;
    let routes = Vec::from_iter(OWN_PATHS.into_iter().chain(paths.served().map(String::as_str)));
    let closed = paths.closed.iter().flat_map(|closed| {
        match (front_controller(closed), closed.strip_suffix('/')) {
            (Some(script), _) => iproduct!(OWN_PATHS, ["/", ""])
                .map(|(path, slash)| format!("{script}{slash}{}", &path[1..]))
                .collect(),
            (_, Some(parent)) => OWN_PATHS.map(|path| format!("{parent}{path}")).to_vec(),
            _ => vec![closed.clone()],
        }
    });
    routes
        .into_iter()
        .map(str::to_owned)
        .chain(closed)
        .map(|path| path.replace(['{', '}'], ""))
        .collect()
}

/// Returns variants that some routers treat as the same path.
fn other_spellings(path: &str) -> [String; 6] {
    let bare = path.trim_end_matches('/');
    let escaped = format!(
        "/%{}{}",
        hex::encode(path.get(1..2).unwrap_or_default()),
        path.get(2..).unwrap_or_default()
    );
    [
        path.to_lowercase(),
        path.to_uppercase(),
        format!("{bare}/"),
        format!("{bare}.json"),
        format!("/{path}"),
        escaped,
    ]
}

fn probe_path(
    agent: &Agent,
    method: &str,
    origin: &str,
    path: &str,
) -> Result<PathState, ureq::Error> {
    let Answer { is_rekeys, status, body } = request(agent, method, &format!("{origin}{path}"))?;
    let says_not_found =
        body.is_empty() || body.contains("404") || body.to_lowercase().contains("not found");
    match status {
        _ if is_rekeys => return Ok(PathState::Rekeys),
        405 | 410 => return Ok(PathState::Closed(status)),
        404 if says_not_found && body.len() < APPS_PAGE_BYTES => {
            return Ok(PathState::Closed(status));
        }
        _ => {}
    }
    // A proxy can hand its 404 to the app, which then serves the page under that status.
    let control = request(agent, method, &format!("{origin}{}", without_meaning(path)))?;
    let is_as_any = control.status == status && control.body.len() == body.len();
    Ok(if status == 404 && is_as_any {
        PathState::Closed(status)
    } else {
        PathState::Open(status, is_as_any)
    })
}

/// Returns a made-up path for comparison. It is just as long, since a page may repeat its path, and
/// stays under `index.php`.
fn without_meaning(path: &str) -> String {
    path.replace(['o', 'O', 's', 'S', 't', 'T'], "q")
}

fn request(agent: &Agent, method: &str, url: &str) -> Result<Answer, ureq::Error> {
    let mut response = match method {
        "GET" => agent.get(url).header(PROBE_HEADER, "1").call()?,
        _ => {
            agent.post(url).header(PROBE_HEADER, "1").content_type("application/json").send("{}")?
        }
    };
    Ok(Answer {
        is_rekeys: response.headers().get(PROBE_HEADER).is_some_and(|mark| mark == "reached"),
        status: response.status().as_u16(),
        body: response.body_mut().read_to_string().unwrap_or_default(),
    })
}

/// Returns a warning if the profile does not know the app's reset paths, so that the proxy cannot
/// block them.
pub fn unknown_paths(settings: &Settings) -> Option<Finding> {
    let paths = &settings.profile.paths;
    let has_no_paths = paths.served().chain(&paths.closed).next().is_none();
    has_no_paths.then(|| {
        Finding::new(
            "Rekey does not know the app's own reset paths, so the proxy lines may leave that \
             reset open.",
            LIST_THEM,
        )
    })
}
