//! Finds a row's password hash, in whichever column it stands.

use base64::prelude::*;
use serde_json::Value;

use super::columns::{Choices, Columns, Field, parent_of};
use super::row_error::RowError;
use super::secret::Secret;
use crate::accounts::standalone::ImportedPassword;
use crate::admin::table_file::Row;
use crate::admin::users;
use crate::password::Hasher;
use crate::types::PasswordHash;
use crate::util::text::trim_pasted;

const SHORTEST_HASH: usize = 20;

/// Returns the row's password with its column, or `None` if the row says nothing of one.
pub fn find(
    columns: &Columns,
    choices: &Choices,
    row: &Row,
    hasher: &Hasher,
) -> Result<Option<(usize, ImportedPassword)>, RowError> {
    let heading = |index: usize| columns.headings[index].clone();
    let verifiable = |index| {
        let text = from_keycloak(columns, row, index)
            .unwrap_or_else(|| trim_pasted(row.cell(index)).to_owned());
        Some(PasswordHash::new(text)).filter(|hash| users::can_store(hasher, hash))
    };
    if let Some(index) =
        columns.of(Field::Hash).find(|index| !trim_pasted(row.cell(*index)).is_empty())
    {
        return match verifiable(index) {
            Some(hash) => Ok(Some((index, ImportedPassword::Hash(hash)))),
            None if PasswordHash::is_placeholder(trim_pasted(row.cell(index))) => {
                Ok(Some((index, ImportedPassword::Removed)))
            }
            None => Err(RowError::UnreadableHash(heading(index))),
        };
    }
    if choices.of(Field::Hash).is_some() {
        return Ok(None);
    }
    let filled =
        || columns.unused.iter().copied().filter(|(index, _)| !row.cell(*index).is_empty());
    let long = filled().filter(|(index, _)| row.cell(*index).len() >= SHORTEST_HASH);
    let (others, own): (Vec<_>, Vec<_>) = long
        .filter_map(|(index, secret)| Some((index, secret, verifiable(index)?)))
        .partition(|(_, secret, _)| *secret == Secret::Other);
    // The old system has added this salt to the password, which Rekey would not do.
    let is_salted = |hash: &PasswordHash| {
        filled().any(|(index, secret)| {
            secret == Secret::Salt && !hash.expose().contains(row.cell(index))
        })
    };
    let unreadable =
        filled().find(|(index, secret)| looks_like_a_password(row.cell(*index), *secret));
    match (&own[..], unreadable, others.first()) {
        ([(index, _, hash)], ..) if !is_salted(hash) => {
            Ok(Some((*index, ImportedPassword::Hash(hash.clone()))))
        }
        ([(index, ..), ..], ..) => Err(RowError::DoubtfulHash(heading(*index))),
        (_, Some((index, _)), _) => Err(RowError::UnreadableHash(heading(index))),
        (_, _, Some((index, ..))) if !columns.has(Field::Hash) => {
            Err(RowError::DoubtfulHash(heading(*index)))
        }
        _ => Ok(None),
    }
}

/// Returns whether a text is likely a hash in any format, or else the password itself.
fn looks_like_a_password(text: &str, secret: Secret) -> bool {
    let is_random = |run: &str| {
        run.len() >= 16 && run.contains(char::is_numeric) && run.contains(char::is_alphabetic)
    };
    let has_digest =
        || text.split(|c: char| !c.is_ascii_alphanumeric() && !"+/.".contains(c)).any(is_random);
    // As in `$P$...`, `sha1$salt$...` and `{SSHA}...`.
    let has_label = || {
        !text.contains([' ', '"'])
            && (text.matches('$').count() >= 2 || (text.starts_with('{') && !text.ends_with('}')))
    };
    match secret {
        Secret::Password => {
            let is_time =
                text.len() >= 10 && text.starts_with(['1', '2']) && text.as_bytes()[4] == b'-';
            super::values::word(text).is_none() && !is_time && !PasswordHash::is_placeholder(text)
        }
        Secret::AboutPassword => has_digest(),
        Secret::None => text.len() >= SHORTEST_HASH && has_label() && has_digest(),
        Secret::Salt | Secret::Other => false,
    }
}

/// Joins the parts in which Keycloak stores a PBKDF2 or Argon2 hash, if this cell is a password's `secretData`.
fn from_keycloak(columns: &Columns, row: &Row, index: usize) -> Option<String> {
    let path = Some(&columns.headings[index]).filter(|path| path.ends_with("secretData"))?;
    let beside = |key: &str| Some(row.cell(columns.find(&format!("{}{key}", parent_of(path)))?));
    let secret: Value = serde_json::from_str(row.cell(index)).ok()?;
    let data: Value = serde_json::from_str(beside("credentialData")?).ok()?;
    let [salt, key] =
        ["salt", "value"].map(|part| BASE64_STANDARD.decode(secret[part].as_str()?).ok());
    let (rounds, key) = (data["hashIterations"].as_u64()?, key?);
    let (head, key) = match (beside("type")?, data["algorithm"].as_str()?) {
        // A longer key of PBKDF2 begins with the shorter one.
        ("password", "pbkdf2-sha256") => (format!("pbkdf2-sha256${rounds}"), key.get(..32)?),
        ("password", "pbkdf2-sha512") => (format!("pbkdf2-sha512${rounds}"), key.get(..64)?),
        ("password", "argon2") => {
            let setting = |name: &str| data["additionalParameters"][name][0].as_str();
            let (kind, memory, lanes) =
                (setting("type")?, setting("memory")?, setting("parallelism")?);
            let version = if setting("version")? == "1.0" { 16 } else { 19 };
            (format!("argon2{kind}$v={version}$m={memory},t={rounds},p={lanes}"), &key[..])
        }
        _ => return None,
    };
    Some(format!(
        "${head}${}${}",
        BASE64_STANDARD_NO_PAD.encode(salt?),
        BASE64_STANDARD_NO_PAD.encode(key)
    ))
}
