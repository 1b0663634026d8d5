//! Writes a profile for a hand-made table, from its types, keys, names and values.

mod candidates;
mod columns;
mod names;
mod password_rows;
mod tables;
mod twins;

use std::fmt::Write;

use itertools::Itertools;

use super::inventory::{Inventory, Sampled};
use crate::accounts::{Column, Kind};
use crate::db::prelude::*;
use crate::profile::{Bar, Condition, Format, NewValue, Profile, RevokeKind};
use crate::types::Identifier;
pub use candidates::{Candidate, HashPlace, Hints};
use columns::Meaning;
pub use names::Name;
pub use password_rows::Filter;
use tables::Guess;
pub use twins::doubts;

/// A candidate in which nothing is left to choose.
pub struct Chosen<'a> {
    pub accounts: &'a Sampled,
    pub id: &'a Column,
    pub email: &'a Column,
    pub hash: &'a HashPlace<'a>,
    pub rows: Option<Filter<'a>>,
    pub format: Format,
}

/// The profile as TOML, with comments.
pub fn profile(
    conn: &mut PgConnection,
    inventory: &Inventory,
    chosen: &Chosen,
) -> anyhow::Result<String> {
    let mut toml = String::new();
    writeln!(toml, "# Inferred by `rekey attach`. Read it once, and correct what it has misread.")?;
    writeln!(toml, "name = {}", quoted(chosen.accounts.table.name.as_str()))?;
    write_accounts(&mut toml, chosen)?;
    write_password(&mut toml, chosen)?;
    let mut ends_with_password = write_effects(conn, &mut toml, chosen.accounts, false)?;
    if chosen.hash.account.is_some() {
        ends_with_password |= write_effects(conn, &mut toml, chosen.hash.table, true)?;
    }
    let has_sessions = write_revocations(&mut toml, inventory, chosen)?;

    let (comment, end) = match (has_sessions, ends_with_password) {
        (true, _) => ("They are the rows above.", "revoked"),
        (_, true) => (
            "By the version or stamp above, if the app checks it on every request.",
            "with-password",
        ),
        _ => ("Say \"with-password\" if the app checks each session against the hash.", "unknown"),
    };
    writeln!(toml, "\n# {comment}\n[sessions]\nend = \"{end}\"")?;
    writeln!(toml, "\n# The database cannot tell these. Paths in `ask` lead to Rekey's page.")?;
    writeln!(toml, "[paths]\nsign_in = \"/login\"\nask = []")?;
    Ok(toml)
}

/// What looks as if it mattered for a reset, and is not in the profile, each with the reason.
pub fn left_alone(
    conn: &mut PgConnection,
    inventory: &Inventory,
    accounts: &Sampled,
    profile: &Profile,
) -> anyhow::Result<Vec<String>> {
    let names = &profile.accounts;
    let mut used = Vec::from_iter([&names.remember_token, &names.deleted_at].into_iter().flatten());
    used.extend(profile.refuse.iter().flat_map(|refusal| &refusal.column));
    used.extend(profile.write.iter().flat_map(|write| write.set.keys()));

    let mut notes = Vec::new();
    for column in accounts.table.columns.iter().filter(|column| !used.contains(&&column.name)) {
        let why = match columns::meaning(conn, accounts, column)? {
            Some(Meaning::Unclear(why)) => why,
            Some(Meaning::Refuses(..)) => {
                "it may say who is disabled, but this profile does not read it"
            }
            Some(Meaning::Gets(..) | Meaning::Link) => "this profile does not write it",
            None => continue,
        };
        notes.push(format!("{}.{}: {why}", accounts.table, column.name.as_str()));
    }
    let Some(id) = accounts.table.column(&names.id) else { return Ok(notes) };
    for other in inventory
        .tables
        .iter()
        .filter(|other| profile.tables().all(|name| *name != other.table.name))
    {
        match tables::judge(other, accounts, id, inventory) {
            Some(Guess::Doubtful(why)) => notes.push(format!("{}: {why}", other.table)),
            Some(Guess::Revoke(kind, _)) => notes.push(format!(
                "{}: it may hold {kind}, but this profile does not name it",
                other.table
            )),
            None => {}
        }
    }
    Ok(notes)
}

fn write_accounts(
    toml: &mut String,
    Chosen { accounts, id, email, .. }: &Chosen,
) -> std::fmt::Result {
    let table = &accounts.table;
    writeln!(
        toml,
        "\n[accounts]\nschema = {}\ntable = {}",
        name(&table.schema),
        name(&table.name)
    )?;
    writeln!(toml, "id = {}\nemail = {}", name(&id.name), name(&email.name))?;
    let mut taken = vec![&email.name];
    for (key, list, kinds, comment) in [
        ("sign_in_name", names::SIGN_IN_NAME, &[Kind::Text][..], "Mail reminds people of it."),
        ("name", names::DISPLAY_NAME, &[Kind::Text], "Mail greets people by it."),
        ("language", names::LANGUAGE, &[Kind::Text], "Mail is written in it."),
        ("updated_at", names::UPDATED, &[Kind::Moment], "A reset sets it."),
        (
            "verified",
            names::VERIFIED,
            &[Kind::Boolean, Kind::Integer, Kind::Moment],
            "With mark_verified = true, a reset sets it.",
        ),
    ] {
        // The list is in order of preference.
        let found = list.split(' ').find_map(|word| {
            let fits = |column: &&Column| {
                kinds.contains(&column.kind())
                    && !taken.contains(&&column.name)
                    && Name::of_column(table, &column.name).is(word)
            };
            table.columns.iter().find(fits)
        });
        if let Some(column) = found {
            writeln!(toml, "{key} = {} # {comment}", name(&column.name))?;
            taken.push(&column.name);
        }
    }
    Ok(())
}

fn write_password(
    toml: &mut String,
    Chosen { hash, rows, format, .. }: &Chosen,
) -> std::fmt::Result {
    let HashPlace { table: sampled, column, account } = hash;
    writeln!(toml, "\n[password]")?;
    if let Some(account) = account {
        writeln!(toml, "table = {}\naccount = {}", name(&sampled.table.name), name(&account.name))?;
        if let Some(Filter { column, value }) = rows {
            writeln!(toml, "where = {{ {} = {} }}", name(&column.name), quoted(value))?;
        }
    }
    writeln!(
        toml,
        "column = {}\nformats = [\"{format}\"] # The cost follows the stored hashes.",
        name(&column.name)
    )?;
    if matches!(format, Format::Bcrypt) {
        writeln!(toml, "bcrypt_cost = 10 # At least.")?;
    }
    writeln!(toml, "\n# Remove this if the app invites people by leaving their password empty.")?;
    writeln!(toml, "[[refuse]]\nreason = \"single-sign-on\"\nwhen = \"unset\"")
}

/// Returns whether a write ends the tokens that are out.
fn write_effects(
    conn: &mut PgConnection,
    toml: &mut String,
    sampled: &Sampled,
    is_password_table: bool,
) -> anyhow::Result<bool> {
    let mut ends_tokens = false;
    for column in &sampled.table.columns {
        let (value, why, forced) = match columns::meaning(conn, sampled, column)? {
            Some(Meaning::Refuses(reason, when)) if !is_password_table => {
                let reason = if reason == Bar::Deleted { "deleted" } else { "disabled" };
                writeln!(
                    toml,
                    "\n# To strangers, such an account is unknown.\n[[refuse]]\nreason = \"{reason}\""
                )?;
                writeln!(toml, "column = {}\nwhen = {}", name(&column.name), condition(&when))?;
                continue;
            }
            _ if column.is_generated => continue,
            Some(Meaning::Gets(value, why)) => (value, why, ""),
            Some(Meaning::Link) => {
                (NewValue::Null, "The app's own reset link ends.", "\nforced = true")
            }
            _ => continue,
        };
        writeln!(toml, "\n# {why}\n[[write]]")?;
        if is_password_table {
            writeln!(toml, "table = {}", name(&sampled.table.name))?;
        }
        writeln!(toml, "set = {{ {} = \"{}\" }}{forced}", name(&column.name), <&str>::from(value))?;
        ends_tokens |= value == NewValue::Increment;
    }
    Ok(ends_tokens)
}

/// Returns whether there is a table of sessions.
fn write_revocations(
    toml: &mut String,
    inventory: &Inventory,
    chosen: &Chosen,
) -> Result<bool, std::fmt::Error> {
    let mut found = Vec::new();
    for other in &inventory.tables {
        if let Some(Guess::Revoke(kind, column)) =
            tables::judge(other, chosen.accounts, chosen.id, inventory)
        {
            found.push((kind, other, column));
        }
    }
    for (kind, Sampled { table, .. }, column) in &found {
        writeln!(toml, "\n# A reset deletes the account's rows.\n[[revoke]]\nkind = \"{kind}\"")?;
        writeln!(
            toml,
            "schema = {}\ntable = {}\naccount = {}",
            name(&table.schema),
            name(&table.name),
            name(&column.name)
        )?;
    }
    Ok(found.iter().any(|(kind, ..)| *kind == RevokeKind::Sessions))
}

fn condition(when: &Condition) -> String {
    let list = |values: &[String]| values.iter().map(|value| quoted(value)).join(", ");
    match when {
        Condition::Set => quoted("set"),
        Condition::Unset => quoted("unset"),
        Condition::InFuture => quoted("in_future"),
        Condition::StartsWith(start) => format!("{{ starts_with = {} }}", quoted(start)),
        Condition::Contains(part) => format!("{{ contains = {} }}", quoted(part)),
        Condition::OneOf(values) => format!("{{ one_of = [{}] }}", list(values)),
        Condition::NoneOf(values) => format!("{{ none_of = [{}] }}", list(values)),
    }
}

fn name(identifier: &Identifier) -> String {
    quoted(identifier.as_str())
}

/// A JSON string is a TOML string too.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
