//! Checks sign-ins by asking a person with a browser.

use std::io::{Write, stderr, stdin};
use std::thread;
use std::time::Duration;

use anyhow::{Context, ensure};

use crate::accounts::Account;
use crate::config::Settings;
use crate::setup::rehearsal::{Attempt, Interrupt, LoginChecker};
use crate::types::Password;
use crate::util::text::single_line;

pub struct Guide {
    url: String,
    /// The name or address to sign in with.
    name: String,
    interrupt: Interrupt,
}

impl Guide {
    pub fn new(settings: &Settings, account: &Account, interrupt: &Interrupt) -> Self {
        let urls = &settings.urls;
        let url = url::Url::parse(&urls.base).and_then(|base| base.join(&urls.sign_in));
        let name = match account.sign_in_name() {
            Some(name) => format!("{name} ({})", account.email),
            None => account.email.to_string(),
        };
        Self {
            url: url.map_or_else(|_| urls.sign_in.clone(), String::from),
            name: single_line(&name),
            interrupt: interrupt.clone(),
        }
    }

    pub fn agrees(&self) -> anyhow::Result<bool> {
        Ok(self.ask("Go on? [y/N] ")?.is_some_and(|yes| yes))
    }

    /// Asks a yes-or-no question. There is no default, because a guess would be stored as the app's
    /// behaviour.
    fn confirms(&self, instruction: &str, question: &str) -> anyhow::Result<bool> {
        writeln!(stderr(), "\n{instruction}")?;
        loop {
            if let Some(answer) = self.ask(&format!("{question} [y/n] "))? {
                return Ok(answer);
            }
        }
    }

    /// Reads one answer. Returns `None` for anything but yes or no.
    fn ask(&self, prompt: &str) -> anyhow::Result<Option<bool>> {
        write!(stderr(), "{prompt}")?;
        // On a thread, since no signal ends a read.
        let (typed, lines) = crossbeam_channel::bounded(1);
        thread::spawn(move || typed.send(stdin().lines().next().and_then(Result::ok)));
        let line = self.interrupt.wait_for(Duration::MAX, || Ok(lines.try_recv().ok()))?;
        let line =
            line.flatten().context("standard input was closed before the rehearsal ended")?;
        Ok(match line.trim().to_lowercase().as_str() {
            "y" | "yes" => Some(true),
            "n" | "no" => Some(false),
            _ => None,
        })
    }
}

impl LoginChecker for Guide {
    fn open_session(&mut self, _: &Password) -> anyhow::Result<()> {
        let instruction = "Now sign in there with your own password, and keep that window open.";
        ensure!(
            self.confirms(instruction, "Are you signed in?")?,
            "the current password has to sign in first"
        );
        Ok(())
    }

    fn session_lives(&mut self) -> anyhow::Result<bool> {
        let instruction =
            "The password is reset. In that window, reload a page that needs a sign-in.";
        self.confirms(instruction, "Are you still signed in?")
    }

    fn signs_in(&mut self, attempt: Attempt, password: &Password) -> anyhow::Result<bool> {
        let Self { url, name, .. } = self;
        let again = format!("Sign out if you are signed in, and sign in at {url}");
        let instruction = match attempt {
            Attempt::Wrong => format!(
                "Open {url} in a private window, and try to sign in as {name} with a wrong password."
            ),
            Attempt::Old => format!("{again} with your own password, which should now fail."),
            Attempt::Restored => format!("Your password is put back. {again} with it."),
            Attempt::New => format!(
                "{again} with this password. Copy and paste it:\n\n  {}\n",
                password.expose()
            ),
        };
        self.confirms(&instruction, "Are you signed in?")
    }

    fn check_app_is_up(&mut self) -> anyhow::Result<bool> {
        Ok(false)
    }

    fn credentials(&self) -> [String; 2] {
        Default::default()
    }

    fn retry_delay(&self) -> Duration {
        Duration::MAX
    }
}
