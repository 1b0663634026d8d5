//! Finds columns that are part of the stored password, such as its algorithm or a copy of its salt.
//!
//! A reset writes only the hash. If the login also reads such a column, neither password works
//! afterwards. The values give these columns away, whatever they are called.

use std::collections::HashMap;

use itertools::Itertools;

use crate::accounts::{Column, Kind, Layout, Table};
use crate::config::{Settings, USE_THE_HOOK};
use crate::db::prelude::*;
use crate::profile::Profile;

use crate::password::Scheme;
use crate::types::{Finding, Identifier, PasswordHash};

const SAMPLED_ROWS: usize = 1000;
/// A shorter value could occur in a hash by chance.
const MIN_SHARED_CHARS: usize = 8;
/// A longer value is a hash or a document, and not the name of an algorithm.
const MAX_NAME_CHARS: usize = 40;
const ALGORITHMS: [&str; 4] = ["bcrypt", "argon2", "pbkdf2", "scrypt"];

/// A row's hash, and its value in the column under test.
type Pair<'a> = (&'a str, Option<&'a str>);

/// Returns a finding for each column of `table` that goes with `hash`, except the `known` ones.
pub fn find(
    conn: &mut PgConnection,
    table: &Table,
    hash: &Column,
    known: &[&Identifier],
) -> DbResult<Vec<Finding>> {
    let may_belong = |column: &&Column| {
        column.name != hash.name
            && !known.contains(&&column.name)
            && !column.is_generated
            && column.kind() != Kind::Moment
    };
    let columns = Vec::from_iter(table.columns.iter().filter(may_belong));
    let values = columns.iter().map(|column| format!("left({}, 400)", column.as_text())).join(", ");
    let text = hash.as_text();
    let mut rows: Vec<(String, Vec<Option<String>>)> = statement(&format!(
        "SELECT {text}, ARRAY[{values}]::text[] FROM {table} WHERE {text} <> '' LIMIT {SAMPLED_ROWS}"
    ))
    .returning::<(Text, Array<Nullable<Text>>)>()
    .all(conn)?;
    rows.retain(|(hash, _)| !PasswordHash::is_placeholder(hash));

    let findings = columns.iter().enumerate().filter_map(|(index, column)| {
        let pairs = rows.iter().map(|(hash, values)| (hash.as_str(), values[index].as_deref()));
        let evidence = evidence(&Vec::from_iter(pairs))?;
        let name = column.name.as_str();
        Some(Finding::new(
            format!(
                "{table}.{name} {evidence}, so the password is more than one column. A reset writes \
                 only {hash}, and could lock the account's owner out."
            ),
            format!(
                "{USE_THE_HOOK} If you are sure that its login never reads that column, set \
                 REKEY_UNRELATED_COLUMNS={name}, and rehearse."
            ),
        ))
    });
    Ok(findings.collect())
}

/// Says how the column's values depend on the hashes, if they do.
fn evidence(pairs: &[Pair]) -> Option<&'static str> {
    let filled = Vec::from_iter(
        pairs
            .iter()
            .filter_map(|(hash, value)| Some((*hash, value.filter(|value| !value.is_empty())?))),
    );
    let holds_for_half = |holds: fn(&str, &str) -> bool| {
        // In a JSON document, each string counts as a value of its own.
        let holds_for_row =
            |(hash, value): &&(&str, &str)| value.split('"').any(|part| holds(hash, part));
        let count = filled.iter().filter(holds_for_row).count();
        count > 0 && 2 * count >= filled.len()
    };
    if holds_for_half(|_, value| names_an_algorithm(value)) {
        Some("names each row's hash algorithm")
    } else if holds_for_half(|hash, value| {
        value.len() >= MIN_SHARED_CHARS && hash != value && hash.contains(value)
    }) {
        Some("repeats a part of each row's hash")
    } else {
        tells_formats_apart(pairs).then_some("has one value for each kind of hash")
    }
}

fn names_an_algorithm(value: &str) -> bool {
    let value = value.to_lowercase();
    value.len() <= MAX_NAME_CHARS
        && !value.contains('@')
        && ALGORITHMS.iter().any(|name| value.contains(name))
}

/// Returns whether values and hash formats match one to one, in too many rows for that to be chance.
fn tells_formats_apart(pairs: &[Pair]) -> bool {
    // Unknown formats differ at least in their length.
    let format_of = |hash: &str| {
        Scheme::of(&PasswordHash::new(hash)).map(|scheme| scheme.format).ok_or(hash.len())
    };
    let groups: HashMap<_, usize> =
        pairs.iter().map(|(hash, value)| (format_of(hash), *value)).counts();
    let is_one_to_one = groups.keys().map(|(format, _)| format).all_unique()
        && groups.keys().map(|(_, value)| value).all_unique();
    let large_groups = groups.values().filter(|rows| **rows > 1).count();
    is_one_to_one && groups.len() > 1 && (large_groups > 1 || pairs.len() >= 10)
}

/// Finds the columns that belong to the password, and that neither the profile nor a setting covers.
pub fn unhandled_companions(
    conn: &mut PgConnection,
    layout: &Layout,
    settings: &Settings,
) -> DbResult<Vec<Finding>> {
    let (table, profile) = (layout.table_of_hash(), &settings.profile);
    if !table.is_open(conn)? {
        return Ok(Vec::new());
    }
    let used =
        table.columns.iter().filter(|column| uses(profile, column)).map(|column| &column.name);
    let known =
        used.chain(profile.password.equal.keys()).chain(&settings.hashing.unrelated_columns);
    find(conn, table, &layout.hash, &Vec::from_iter(known))
}

/// Returns whether the profile reads or writes the column.
pub fn uses(profile: &Profile, column: &Column) -> bool {
    let Profile { accounts, password, .. } = profile;
    let mut used = vec![&accounts.id, &accounts.email, &password.column];
    used.extend([&accounts.remember_token, &accounts.deleted_at].into_iter().flatten());
    used.extend(password.salt.iter().map(|salt| &salt.column));
    used.extend(
        profile.refuse.iter().filter(|rule| rule.through.is_none()).flat_map(|rule| &rule.column),
    );
    used.extend(profile.write.iter().flat_map(|write| write.set.keys()));
    used.contains(&&column.name)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn only_a_column_that_follows_the_hashes_is_a_companion(
            rows in prop::collection::vec(("[0-9a-f]{64}", "[g-z]{0,5}"), 4..12),
        ) {
            let hashes = Vec::from_iter(rows.iter().map(|(hash, _)| hash.as_str()));
            let unrelated = Vec::from_iter(rows.iter().map(|(hash, name)| (hash.as_str(), Some(name.as_str()))));
            prop_assert_eq!(evidence(&unrelated), None);

            let salts = Vec::from_iter(hashes.iter().map(|hash| (*hash, Some(&hash[7..29]))));
            prop_assert!(evidence(&salts).unwrap().contains("repeats"));

            let versions = [(40, Some("1")), (64, None)].into_iter().cycle();
            let versions = Vec::from_iter(hashes.iter().zip(versions).map(|(hash, (length, version))| (&hash[..length], version)));
            prop_assert!(evidence(&versions).unwrap().contains("one value"));
        }
    }
}
