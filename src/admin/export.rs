//! Writes all standalone accounts in a form that the import reads back.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::{Map, Value};

use super::table_file::escape::escape;
use super::users::User;
use crate::app::App;
use crate::types::PasswordHash;

const COLUMNS: [&str; 7] =
    ["id", "external_id", "email", "name", "email_verified_at", "disabled", "created_at"];
const HASH_COLUMN: &str = "password_hash";

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Csv,
    /// One JSON object a line
    Jsonl,
}

pub fn write(
    app: &App,
    format: Format,
    with_hashes: bool,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let columns = Vec::from_iter(COLUMNS.into_iter().chain(with_hashes.then_some(HASH_COLUMN)));
    if let Format::Csv = format {
        writeln!(out, "{}", columns.join(","))?;
    }
    for accounts in app.accounts()?.pages(&app.db) {
        for account in accounts? {
            let record = record(&User::from(&account), account.hash.as_ref(), &columns)?;
            match format {
                Format::Csv => writeln!(out, "{}", record.values().map(cell).join(","))?,
                Format::Jsonl => writeln!(out, "{}", Value::Object(record))?,
            }
        }
    }
    Ok(out.flush()?)
}

fn record(
    user: &User,
    hash: Option<&PasswordHash>,
    columns: &[&str],
) -> io::Result<Map<String, Value>> {
    let mut fields = serde_json::to_value(user)?;
    fields[HASH_COLUMN] = hash.map(PasswordHash::expose).into();
    Ok(columns.iter().map(|name| ((*name).to_owned(), fields[name].take())).collect())
}

/// Quotes every text that holds a separator of any spreadsheet's, whichever locale opens the file.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.contains([',', ';', '\t', '|', '"', '\r', '\n']) => {
            format!("\"{}\"", escape(text).replace('"', "\"\""))
        }
        Value::String(text) => escape(text).into_owned(),
        other => other.to_string(),
    }
}
