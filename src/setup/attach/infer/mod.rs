//! Infers a profile for a table that no built-in one covers, from its types, keys, names and
//! values.

mod access;
mod columns;
mod effects;
mod entries;
mod no_match_reasons;
mod owners;
mod password_rows;
mod purpose;
mod salt;
mod shape;
mod tables;

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::accounts::{Column, Kind};
use crate::db::prelude::*;
use crate::diagnostics::candidates::HashPlace;
use crate::diagnostics::inventory::{Inventory, Sampled};
use crate::diagnostics::names::{self, Name};
use crate::profile::Format;
pub use effects::{Effects, left_alone};
use entries::line;
pub use no_match_reasons::passwords_without_addresses;
use owners::People;
pub use password_rows::Filter;
pub use salt::salt_in_use;

/// A candidate table whose id, address and hash columns are all decided.
pub struct Chosen<'a> {
    pub accounts: &'a Sampled,
    pub id: &'a Column,
    pub email: &'a Column,
    pub hash: &'a HashPlace<'a>,
    pub rows: Option<Filter<'a>>,
    /// The format to write. With a password hook there is none, and the profile only says what to read.
    pub format: Option<Format>,
}

/// Infers the profile, and returns it as TOML with comments.
pub fn profile(
    conn: &mut PgConnection,
    inventory: &Inventory,
    chosen: &Chosen,
) -> anyhow::Result<String> {
    let mut toml = String::new();
    writeln!(toml, "# Inferred by `rekey attach`. Read it once, and correct what it has misread.")?;
    toml += &line("name", &chosen.accounts.table.name);
    write_accounts(&mut toml, chosen)?;
    write_password(&mut toml, chosen)?;
    let people = People::new(inventory, chosen.accounts, chosen.id, chosen.email);
    let effects = Effects::all(conn, inventory, &people, chosen.hash.table)?;
    let paths = "\n# The database cannot tell these. The app's own reset stays open until its paths are here:\n\
        # those in `ask` lead to Rekey's page, and the proxy shuts those in `closed`.\n\
        [paths]\nsign_in = \"/login\"\nask = []\nclosed = []\n";
    if chosen.format.is_none() {
        return Ok(toml + &effects.refusals + paths);
    }
    toml += &effects.toml;

    let (comment, end) = match (effects.ends_sessions, effects.ends_tokens) {
        (true, _) => ("They are the rows above.", "revoked"),
        (_, true) => (
            "By the version or stamp above, if the app checks it on every request.",
            "with-password",
        ),
        _ => ("Say \"with-password\" if the app checks each session against the hash.", "unknown"),
    };
    writeln!(toml, "\n# {comment}\n[sessions]\nend = \"{end}\"")?;
    Ok(toml + paths)
}

fn write_accounts(
    toml: &mut String,
    Chosen { accounts, id, email, format, .. }: &Chosen,
) -> std::fmt::Result {
    let table = &accounts.table;
    writeln!(toml, "\n[accounts]")?;
    toml.extend([line("schema", &table.schema), line("table", &table.name)]);
    toml.extend([line("id", &id.name), line("email", &email.name)]);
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
        if format.is_none() && ["updated_at", "verified"].contains(&key) {
            continue;
        }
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
            writeln!(toml, "{} # {comment}", line(key, &column.name).trim_end())?;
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
        toml.extend([line("table", &sampled.table.name), line("account", &account.name)]);
        let filter = rows.iter().map(|Filter { column, value }| (&column.name, value));
        *toml += &line("where", BTreeMap::from_iter(filter));
    }
    *toml += &line("column", &column.name);
    match format {
        Some(format) => {
            writeln!(toml, "formats = [\"{format}\"] # The cost follows the stored hashes.")?
        }
        None => writeln!(
            toml,
            "# The password hook writes it. Rekey reads it only to see that it has changed."
        )?,
    }
    if matches!(format, Some(Format::Bcrypt)) {
        writeln!(toml, "bcrypt_cost = 10 # At least.")?;
    }
    writeln!(toml, "\n# Remove this if the app invites people by leaving their password empty.")?;
    writeln!(toml, "[[refuse]]\nreason = \"single-sign-on\"\nwhen = \"unset\"")
}
