//! Which rows of a table hold the password, where others hold other ways to sign in.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::accounts::{Column, Kind};
use crate::db::prelude::*;
use crate::diagnostics::candidates::HashPlace;
use crate::diagnostics::names::{self, Name};
use crate::password::Scheme;
use crate::types::PasswordHash;

const SAMPLED_ROWS: usize = 10_000;
const MEANS_PASSWORD: &str = "password credential credentials local email";

/// The rows whose `column` has this `value`.
pub struct Filter<'a> {
    pub column: &'a Column,
    pub value: String,
}

impl<'a> Filter<'a> {
    /// Finds the filter that selects password rows. Returns `None` if nothing tells them apart, and
    /// the mapping then refuses accounts that have several rows.
    pub fn find(conn: &mut PgConnection, place: &HashPlace<'a>) -> DbResult<Option<Self>> {
        let HashPlace { table: sampled, account: Some(account), .. } = place else {
            return Ok(None);
        };
        let may_be_label = |column: &&Column| {
            matches!(column.kind(), Kind::Text | Kind::Other)
                && column.name != place.column.name
                && column.name != account.name
                && !column.is_unique
        };
        let (mut by_name, mut by_contents) = (Vec::new(), Vec::new());
        for column in sampled.columns().filter(may_be_label) {
            let labels = labels(conn, place, column)?;
            let with_hashes = Vec::from_iter(labels.iter().filter(|(_, has_hashes)| **has_hashes));
            let only = |fits: &dyn Fn(&str) -> bool| {
                let (value, _) =
                    with_hashes.iter().filter(|(label, _)| fits(label)).exactly_one().ok()?;
                Some(Filter { column, value: (*value).clone() })
            };
            let name = sampled.name_of(column).without("credential");
            if let Some(filter) = only(&|label| Name::of(label).is(MEANS_PASSWORD)) {
                by_name.push(filter);
            } else if name.is(names::PROVIDER) {
                by_name.extend(only(&|_| true));
            } else if labels.len() > 1 {
                by_contents.extend(only(&|_| true));
            }
        }
        // Where several columns part the rows alike, some do so by chance.
        Ok(by_name.into_iter().next().or(by_contents.into_iter().exactly_one().ok()))
    }
}

/// Returns the column's values in rows that have a secret, each with whether any of those is a
/// hash.
fn labels(
    conn: &mut PgConnection,
    place: &HashPlace,
    column: &Column,
) -> DbResult<BTreeMap<String, bool>> {
    let secret = place.column.as_text();
    let rows: Vec<(String, String)> = statement(&format!(
        "SELECT left({column}::text, 200), left({secret}, 400) FROM {}
         WHERE {column} IS NOT NULL AND {secret} <> '' LIMIT {SAMPLED_ROWS}",
        place.table.table
    ))
    .returning::<(Text, Text)>()
    .all(conn)?;
    let mut labels = BTreeMap::new();
    for (label, secret) in rows {
        *labels.entry(label).or_default() |= Scheme::of(&PasswordHash::new(secret)).is_some();
    }
    Ok(labels)
}
