//! Who asked.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

/// Where a request came from. Commands have the default: no address, browser or language.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Client {
    pub ip: Option<IpAddr>,
    pub user_agent: Option<String>,
    pub language: Option<String>,
}

impl Client {
    /// The browser and system by name. These come from the parser's own list, so a stranger's
    /// `User-Agent` never puts words into a mail.
    pub fn browser(&self) -> Option<String> {
        let agent = woothee::parser::Parser::new().parse(self.user_agent.as_deref()?)?;
        let known = |name: &str| name != woothee::woothee::VALUE_UNKNOWN;
        match (known(agent.name), known(agent.os)) {
            (true, true) => Some(format!("{} ({})", agent.name, agent.os)),
            (true, false) => Some(agent.name.to_owned()),
            (false, _) => None,
        }
    }
}
