//! Checks the owner types of Sanctum's tokens, which a morph map can change from the model's class
//! name.

use crate::accounts::{Inspector, Writer};
use crate::db::prelude::*;
use crate::profile::Package;

/// Warns of tokens that a reset would leave alive.
pub fn check_owner_types(writer: &Writer, inspector: &mut Inspector) -> DbResult<()> {
    let profile = inspector.profile();
    let entries = Vec::from_iter(
        profile.revoke.iter().filter(|revoke| revoke.package == Some(Package::Sanctum)),
    );
    let table = writer
        .revoked_tables()
        .find(|(_, table)| entries.iter().any(|entry| entry.table == table.name));
    // After a fault, the role may not be allowed to look.
    let Some((_, table)) = table.filter(|_| inspector.inspection.faults.is_empty()) else {
        return Ok(());
    };
    // From each type to the next along the index, without reading the rows between.
    let mut types: Vec<String> = statement(&format!(
        "WITH RECURSIVE found (name) AS (
             SELECT min(tokenable_type::text) FROM {table}
             UNION ALL
             SELECT (SELECT min(tokenable_type::text) FROM {table} WHERE tokenable_type::text > found.name)
             FROM found WHERE name IS NOT NULL)
         SELECT name FROM found WHERE name IS NOT NULL LIMIT 20"
    ))
    .returning::<Text>()
    .all(inspector.conn)?;
    types.retain(|found| {
        !entries.iter().any(|entry| entry.equal.values().any(|matched| matched == found))
    });
    if !types.is_empty() {
        inspector.warn(
            format!(
                "{table} has tokens whose tokenable_type Rekey does not match, so a reset \
                leaves them alive: {}.",
                crate::util::text::single_line(&types.join(", "))
            ),
            "If any of these are the accounts, list every such type in \
            REKEY_TOKENABLE_TYPE, separated by commas.",
        );
    }
    Ok(())
}
