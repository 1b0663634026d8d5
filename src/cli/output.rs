//! What commands print, and how they exit.

use serde::Serialize;

use crate::util::text::single_line;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    Unknown = 3,
    NotDelivered = 4,
}

/// `println!` that returns the error of a closed pipe instead of panicking.
macro_rules! say {
    ($($format:tt)*) => {
        std::io::Write::write_fmt(&mut std::io::stdout(), format_args!("{}\n", format_args!($($format)*)))?
    };
}
pub(super) use say;

pub fn json(value: &impl Serialize) -> anyhow::Result<()> {
    say!("{}", serde_json::to_string_pretty(value)?);
    Ok(())
}

/// Prints an error as JSON too, if that was asked for, so that a program always gets JSON.
pub fn error_as_json<T>(result: anyhow::Result<T>, wants_json: bool) -> anyhow::Result<T> {
    if wants_json && let Err(error) = &result {
        // A closed pipe must not hide the failure.
        let _ = json(&serde_json::json!({"error": format!("{error:#}")}));
    }
    result
}

/// Quotes text for a command line that a person will paste.
pub fn shell_word(text: impl std::fmt::Display) -> String {
    let text = text.to_string();
    if text.chars().all(|c| c.is_alphanumeric() || "/._-@+".contains(c)) {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// A longer cell is printed whole, and does not widen its column. `format!` panics beyond 65,535.
const MAX_PADDED_WIDTH: usize = 200;

/// Prints aligned columns. Control characters are removed, because cells hold text from anonymous
/// callers.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> anyhow::Result<()> {
    let body = rows.into_iter().map(|row| row.map(|cell| single_line(&cell)));
    let rows: Vec<_> = [headings.map(str::to_owned)].into_iter().chain(body).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(MAX_PADDED_WIDTH)
    });
    for row in rows {
        let cells: Vec<_> =
            row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        say!("{}", cells.join("  ").trim_end());
    }
    Ok(())
}

pub fn no_account(email: &crate::types::Address) -> Exit {
    eprintln!("No account has the address {email}.");
    Exit::Unknown
}
