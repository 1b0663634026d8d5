//! Entries of a profile as TOML, each under a comment.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::profile::{Condition, NewValue, RefuseReason, Revoke, Through};
use crate::types::Identifier;

pub fn refuse(
    reason: RefuseReason,
    column: &Identifier,
    when: &Condition,
    through: Option<&Through>,
) -> String {
    let comment = match when {
        Condition::NoneOf(_) => "Add any other status with which people can sign in.",
        _ => "Anyone who asks for a link is told that such an account is unknown.",
    };
    let entry = format!("\n# {comment}\n[[refuse]]\n") + &line("reason", reason);
    entry + &line("through", through) + &line("column", column) + &line("when", when)
}

/// Formats a `[[write]]` entry. `table` is given if the column is in the passwords' table.
pub fn write(
    comment: &str,
    table: Option<&Identifier>,
    column: &Identifier,
    value: NewValue,
) -> String {
    let set = BTreeMap::from([(column, value)]);
    format!("\n# {comment}\n[[write]]\n{}{}", line("table", table), line("set", set))
}

pub fn revoke(revoke: &Revoke) -> String {
    let Revoke { kind, schema, table, account, email, through, equal, set, .. } = revoke;
    let action = if set.is_empty() { "deletes" } else { "marks" };
    [
        format!("\n# A reset {action} the account's rows.\n[[revoke]]\n"),
        line("kind", kind),
        line("schema", schema),
        line("table", table),
        line("account", account),
        line("email", email),
        line("through", through),
        line("where", equal),
        line("set", set),
    ]
    .concat()
}

/// Formats one key with its value, or nothing if that is absent or an empty table.
pub fn line(key: &str, value: impl Serialize) -> String {
    match toml::Value::try_from(value) {
        Ok(value) if value.as_table().is_none_or(|table| !table.is_empty()) => {
            format!("{key} = {value}\n")
        }
        _ => String::new(),
    }
}
