//! Writes all standalone accounts in a form that the import reads back.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::{Map, Value};

use super::table_file::escape::escape;
use super::users::User;
use crate::accounts::Account;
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
    for account in app.accounts()?.all(&app.db) {
        let record = record(&account?, &columns)?;
        match format {
            Format::Csv => writeln!(out, "{}", record.values().map(cell).join(","))?,
            Format::Jsonl => writeln!(out, "{}", Value::Object(record))?,
        }
    }
    Ok(out.flush()?)
}

fn record(account: &Account, columns: &[&str]) -> io::Result<Map<String, Value>> {
    let mut fields = serde_json::to_value(User::from(account))?;
    fields[HASH_COLUMN] = account.hash.as_ref().map(PasswordHash::expose).into();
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
