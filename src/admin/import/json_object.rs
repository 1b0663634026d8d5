//! Turns one JSON object into a row. A nested value is named by its path, such as `fields.email` or
//! `credentials.0.type`.

use anyhow::{Context, ensure};
use indexmap::IndexMap;
use itertools::Itertools;
use serde_json::value::RawValue;

use crate::admin::table_file::escape::whole_number;
use crate::admin::table_file::{MAX_COLUMNS, MAX_LINE_BYTES, Row};

/// Anything deeper is kept as JSON text.
pub const MAX_DEPTH: usize = 16;

/// Returns the object's paths, and its values as a row.
pub fn flatten(line: u64, object: &str) -> anyhow::Result<(Vec<String>, Row)> {
    let mut cells = Cells::default();
    cells.add("", object, 0).with_context(|| format!("line {line}"))?;
    cells.lift_identifier();
    let (paths, values) = cells.by_path.into_iter().unzip();
    Ok((paths, Row::new(line, values)))
}

pub fn join(path: &str, key: &str) -> String {
    if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") }
}

#[derive(Default)]
struct Cells {
    by_path: IndexMap<String, String>,
    path_bytes: usize,
}

impl Cells {
    /// Takes the value as it was written, so that a long number keeps its digits.
    fn add(&mut self, path: &str, json: &str, depth: usize) -> anyhow::Result<()> {
        self.path_bytes += path.len();
        ensure!(
            self.by_path.len() < MAX_COLUMNS && self.path_bytes <= MAX_LINE_BYTES,
            "this object has more than the limit of {MAX_COLUMNS} values, or of 1 MiB for their paths"
        );
        let text = match json.as_bytes().first() {
            Some(b'{') if depth < MAX_DEPTH => {
                let members: IndexMap<String, &RawValue> = parse(json)?;
                // MongoDB wraps typed values, as in `{"$oid": "..."}`.
                let is_wrapper =
                    members.len() == 1 && members.keys().all(|key| key.starts_with('$'));
                return members.iter().try_for_each(|(key, value)| {
                    self.add(
                        &if is_wrapper { path.to_owned() } else { join(path, key) },
                        value.get(),
                        depth + 1,
                    )
                });
            }
            Some(b'[') if depth < MAX_DEPTH => match &parse::<Vec<&RawValue>>(json)?[..] {
                [] => String::new(),
                items if items.iter().any(|item| item.get().starts_with('{')) => {
                    return items.iter().enumerate().try_for_each(|(index, item)| {
                        self.add(&join(path, &index.to_string()), item.get(), depth + 1)
                    });
                }
                [only] => return self.add(path, only.get(), depth + 1),
                _ => json.to_owned(),
            },
            Some(b'"') => parse(json)?,
            _ if json == "null" => String::new(),
            _ => whole_number(json).unwrap_or(json).to_owned(),
        };
        self.by_path.insert(path.to_owned(), text);
        Ok(())
    }

    /// Auth0 has some addresses only under `identifiers`, each with a `verified` beside it.
    fn lift_identifier(&mut self) {
        let is_absent = |key| self.by_path.get(key).is_none_or(String::is_empty);
        let addresses = self
            .by_path
            .iter()
            .filter(|(path, value)| path.starts_with("identifiers") && value.contains('@'));
        let Some((path, email)) = addresses
            .dedup_by(|one, other| one.1 == other.1)
            .exactly_one()
            .ok()
            .filter(|_| is_absent("email"))
        else {
            return;
        };
        let mut parents = path.rmatch_indices('.').map(|(dot, _)| &path[..dot]);
        let verified = parents.find_map(|parent| self.by_path.get(&join(parent, "verified")));
        let verified = verified
            .filter(|_| is_absent("email_verified"))
            .map(|verified| ("email_verified".to_owned(), verified.clone()));
        self.by_path.extend([("email".to_owned(), email.clone())].into_iter().chain(verified));
    }
}

/// Leaves out serde's own message, which may quote a password.
fn parse<'a, T: serde::Deserialize<'a>>(json: &'a str) -> anyhow::Result<T> {
    serde_json::from_str(json).ok().context("the object that begins here is not valid JSON")
}
