//! Tells from a heading which kind of secret its column may hold.

use crate::util::text::words;

const PASSWORD: &str =
    "password passwd pass pwd pw credentials kennwort passwort contraseña senha passe パスワード";
const ABOUT_PASSWORDS: &str = "pass pwd hash digest crypt credential secret md5 sha1 sha2 sha5";
const OTHER_SECRETS: &str = "token reset remember activation confirmation otp totp mfa factor recovery backup api pin \
                             answer history old previous session key code avatar gravatar image file email";

/// What a heading suggests that its column holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Secret {
    Password,
    /// A part of a password, or a fact about one.
    AboutPassword,
    Salt,
    /// A hash here must not become the password: it may be a token's, or a former password's.
    Other,
    None,
}

impl Secret {
    pub fn under(heading: &str) -> Self {
        let mut words = words(heading);
        words.retain(|word| word != "value" && word.parse::<usize>().is_err());
        let is_among = |list: &str, word: &String| {
            list.split_whitespace()
                .any(|listed| listed == word.strip_suffix('s').unwrap_or(word) || listed == word)
        };
        match words.last() {
            _ if words.iter().any(|word| is_among(OTHER_SECRETS, word)) => Self::Other,
            Some(last) if last.ends_with("salt") => Self::Salt,
            Some(last) if is_among(PASSWORD, last) || last.ends_with("password") => Self::Password,
            _ if words
                .iter()
                .any(|word| ABOUT_PASSWORDS.split(' ').any(|part| word.contains(part))) =>
            {
                Self::AboutPassword
            }
            _ => Self::None,
        }
    }
}
