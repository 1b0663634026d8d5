//! The client that made a request.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

/// Markers in `User-Agent`, each with its browser. Browsers also name those that they imitate, so
/// the first match wins.
const BROWSERS: &[(&str, &str)] = &[
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("SamsungBrowser/", "Samsung Internet"),
    ("Firefox/", "Firefox"),
    ("FxiOS/", "Firefox"),
    ("Chrome/", "Chrome"),
    ("CriOS/", "Chrome"),
    ("Safari/", "Safari"),
];
const SYSTEMS: &[(&str, &str)] = &[
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Android", "Android"),
    ("Windows", "Windows"),
    ("CrOS", "ChromeOS"),
    ("Macintosh", "macOS"),
    ("Linux", "Linux"),
];

/// Where a request came from.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Client {
    pub ip: IpAddr,
    pub user_agent: Option<String>,
    pub language: Option<String>,
}

impl Client {
    pub fn browser(&self) -> Option<String> {
        browser_name(self.user_agent.as_deref()?)
    }
}

/// Names the browser and its system, using only the lists above, so that a `User-Agent` never puts its
/// own words into a mail.
pub fn browser_name(agent: &str) -> Option<String> {
    let first = |names: &[(&str, &'static str)]| {
        names.iter().find(|(marker, _)| agent.contains(marker)).map(|(_, name)| *name)
    };
    match (first(BROWSERS), first(SYSTEMS)) {
        (Some(browser), Some(system)) => Some(format!("{browser} ({system})")),
        (browser, system) => browser.or(system).map(str::to_owned),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn browsers_are_named_by_what_they_are_and_not_by_what_they_imitate() {
        let blink = "AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36";
        let iphone = "(iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15";
        for (agent, name) in [
            (format!("(Windows NT 10.0; Win64; x64) {blink} Edg/130.0"), Some("Edge (Windows)")),
            (format!("(Macintosh; Intel Mac OS X 10_15) {blink} OPR/115.0"), Some("Opera (macOS)")),
            (format!("(X11; CrOS x86_64 14541.0.0) {blink}"), Some("Chrome (ChromeOS)")),
            (format!("(Linux; Android 10; K) {blink}"), Some("Chrome (Android)")),
            (
                format!("(Linux; Android 14) SamsungBrowser/27.0 {blink}"),
                Some("Samsung Internet (Android)"),
            ),
            (format!("{iphone} Version/18.1 Mobile/15E148 Safari/604.1"), Some("Safari (iPhone)")),
            (format!("{iphone} CriOS/130.0 Mobile/15E148 Safari/604.1"), Some("Chrome (iPhone)")),
            (format!("{iphone} FxiOS/132.0 Mobile/15E148 Safari/604.1"), Some("Firefox (iPhone)")),
            (format!("{iphone} Mobile/15E148"), Some("iPhone")),
            ("Call 555-0100 to keep your account".to_owned(), None),
        ] {
            assert_eq!(browser_name(&agent).as_deref(), name, "{agent}");
        }
    }
}
