//! The password hook: the app's own code that sets a password.

use std::time::Duration;

use secrecy::SecretSlice;
use url::Url;

use super::{Setting, Source, is_this_machine, parse, webhook, wrong};

/// The next step wherever Rekey cannot write an app's password itself.
pub const USE_THE_HOOK: &str = "Let the app set the password itself: write a password hook (docs/password-hook.md), \
    set REKEY_PASSWORD_HOOK_URL or REKEY_PASSWORD_HOOK_COMMAND, and run `rekey attach` again.";

pub struct HookSettings {
    pub target: HookTarget,
    pub timeout: Duration,
    pub max_calls: usize,
}

#[derive(Clone)]
pub enum HookTarget {
    Http { url: Url, secrets: Vec<SecretSlice<u8>> },
    Command(String),
}

impl HookSettings {
    pub(super) fn read(source: &Source) -> Setting<Option<Self>> {
        let url = source.optional("REKEY_PASSWORD_HOOK_URL", parse::web_url)?;
        let target = match (url, source.text("REKEY_PASSWORD_HOOK_COMMAND")) {
            (None, None) => return Ok(None),
            (None, Some(command)) => HookTarget::Command(command.to_owned()),
            (Some(_), Some(_)) => {
                return Err(wrong(
                    "REKEY_PASSWORD_HOOK_URL",
                    "cannot be set together with REKEY_PASSWORD_HOOK_COMMAND",
                ));
            }
            (Some(url), None) => {
                let is_confidential =
                    url.scheme() == "https" || url.host_str().is_some_and(is_this_machine);
                if !source.flag("REKEY_PASSWORD_HOOK_ALLOW_HTTP")? && !is_confidential {
                    let problem = "carries passwords, so it must be an https URL or on this machine. \
                        On a network that you trust, set REKEY_PASSWORD_HOOK_ALLOW_HTTP=true";
                    return Err(wrong("REKEY_PASSWORD_HOOK_URL", problem));
                }
                let secrets = webhook::secrets(
                    source,
                    "REKEY_PASSWORD_HOOK_SECRET",
                    Some("REKEY_PASSWORD_HOOK_URL"),
                )?;
                HookTarget::Http { url, secrets }
            }
        };
        Ok(Some(Self {
            target,
            timeout: source.or_default("REKEY_PASSWORD_HOOK_TIMEOUT", parse::positive_duration)?,
            max_calls: source.or_default("REKEY_PASSWORD_HOOK_CALLS", parse::within(1..=100))?,
        }))
    }
}

impl HookTarget {
    /// Returns the URL or the command.
    pub fn as_str(&self) -> &str {
        match self {
            Self::Http { url, .. } => url.as_str(),
            Self::Command(command) => command,
        }
    }
}
