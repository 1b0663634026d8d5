//! A password hook that is a shell command.

use std::process::{Command, Stdio};
use std::time::Duration;

use super::{Answer, MAX_ANSWER_BYTES, timed_out};
use crate::util::process::{self, Exited};

/// `EX_DATAERR` from sysexits.h.
const REFUSED: i32 = 65;

pub struct Script {
    pub text: String,
    pub timeout: Duration,
}

impl Script {
    pub fn call(&self, body: String) -> Answer {
        match self.sh(&["-c", &self.text], body + "\n") {
            Err(cause) => Answer::NotSent(cause),
            Ok(None) => Answer::Lost(timed_out(self.timeout)),
            Ok(Some(exited)) => {
                let ended = format!("the command ended with {}", exited.status);
                match exited.status.code() {
                    Some(0) => Answer::Done,
                    Some(REFUSED) => Answer::Refused(exited.output()),
                    // A shell reports a signal as 128 and its number. What it had begun may go on.
                    None | Some(129..=192) => Answer::Lost(ended),
                    Some(_) => Answer::Failed(ended),
                }
            }
        }
    }

    /// Checks the command's syntax, and that its program exists. Running it could set a password.
    pub fn check(&self) -> Result<String, String> {
        let succeeds = |arguments: &[&str]| {
            let exited = self.sh(arguments, String::new())?;
            exited.map(|exited| exited.status.success()).ok_or_else(|| timed_out(self.timeout))
        };
        if !succeeds(&["-n", "-c", &self.text])? {
            return Err("sh cannot parse the command".to_owned());
        }
        let is_assignment =
            |word: &&str| word.contains('=') && !word.contains(['"', '\'', '$', '`', '\\']);
        let is_plain =
            |word: &&str| word.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
        let Some(program) =
            self.text.split_whitespace().find(|word| !is_assignment(word)).filter(is_plain)
        else {
            return Ok("The password hook's command has valid syntax. Only a rehearsal runs it."
                .to_owned());
        };
        // For a path, `command -v` only says that it exists.
        let can_run =
            r#"case $0 in */*) test -f "$0" && test -x "$0" ;; *) command -v "$0" ;; esac"#;
        match succeeds(&["-c", can_run, program])? {
            true => Ok(format!(
                "The password hook's program {program} can be run. Only a rehearsal runs it."
            )),
            false => Err(format!("{program} is not found, or cannot be run")),
        }
    }

    /// Runs the shell. Its standard error is discarded, because a stack trace may hold the password.
    fn sh(&self, arguments: &[&str], input: String) -> Result<Option<Exited>, String> {
        let mut command = Command::new("sh");
        command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::null());
        process::run(&mut command, input.into(), MAX_ANSWER_BYTES, self.timeout)
            .map_err(|error| format!("sh cannot be run: {error}"))
    }
}
