//! The warning about a common password that the policy allows, and the box that overrules it.

use super::caller::Caller;
use super::forms::PageFields;
use crate::form_error::FormError;
use crate::reset::password_rules::IfCommon;
use crate::types::Password;

#[derive(Default)]
pub struct GuessableWarning {
    pub is_overruled: bool,
    /// Lets the page's script tell whether the password that was warned of is typed again.
    pub mark: Option<String>,
}

impl GuessableWarning {
    /// Returns the warning's state for a form that is shown again with these errors.
    pub fn after(page: &PageFields, errors: &[FormError], password: &Password) -> Self {
        Self {
            is_overruled: page.keep_guessable.is_checked(),
            mark: (errors == [FormError::Guessable]).then(|| mark(password)),
        }
    }
}

/// Returns whether to warn. Only Rekey's own forms ask for it, because only they have the box.
pub fn if_common(caller: &Caller, page: &PageFields) -> IfCommon {
    let warns = page.warn_of_guessable.is_checked() && !page.keep_guessable.is_checked();
    if warns && !caller.wants_json { IfCommon::Warn } else { IfCommon::FollowPolicy }
}

/// Returns the password's length and a checksum of one byte. That reveals little, because the
/// password is on a public list anyway.
fn mark(password: &Password) -> String {
    let letters = password.expose().chars();
    let checksum = letters.clone().fold(0, |sum, letter| (sum + u32::from(letter)) % 256);
    format!("{} {checksum}", letters.count())
}
