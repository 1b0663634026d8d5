//! What commands read from standard input.

use anyhow::{Context, ensure};

use crate::types::Password;
use crate::util::files;

pub fn password() -> anyhow::Result<Password> {
    let bytes =
        files::read_from(std::io::stdin(), files::SETTINGS).context("cannot read the password")?;
    let text = String::from_utf8(bytes).context("the password is not UTF-8")?;
    // The line end is `echo`'s. Anything else is the password's.
    let line = text.strip_suffix("\r\n").or(text.strip_suffix('\n')).unwrap_or(&text);
    ensure!(
        !line.contains('\n') && !line.trim().is_empty(),
        "standard input must hold one line: the password"
    );
    Ok(Password::new(line))
}
