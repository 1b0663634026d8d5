//! Checks the foreign keys into the tables that a reset deletes from. Each either blocks the delete
//! or cascades it.

use super::catalog::Table;
use super::inspector::Inspector;
use super::layout::Layout;
use crate::db::prelude::*;

/// A table with a foreign key into another.
#[derive(Queryable)]
pub struct Dependent {
    pub oid: u32,
    name: String,
    qualified: String,
    columns: String,
    /// The key's `ON DELETE` action, as a letter from `pg_constraint.confdeltype`.
    on_delete: String,
}

pub fn of(conn: &mut PgConnection, table: u32) -> DbResult<Vec<Dependent>> {
    statement(
        "SELECT c.oid, relname::text, format('%I.%I', nspname, relname),
             (SELECT string_agg(attname, ', ' ORDER BY attnum) FROM pg_attribute
              WHERE attrelid = c.oid AND attnum = ANY(conkey)),
             confdeltype::text
         FROM pg_constraint JOIN pg_class c ON c.oid = conrelid JOIN pg_namespace n ON n.oid = relnamespace
         WHERE confrelid = $1 AND contype = 'f' AND conparentid = 0 ORDER BY 3, 4",
    )
    .bind::<Oid>(table)
    .returning::<(Oid, Text, Text, Text, Text)>()
    .all(conn)
}

/// Reports each foreign key that would block a reset or spread it to another table. Keys between
/// tables that the reset empties anyway are fine.
pub fn check(emptied: &[&Table], layout: &Layout, inspector: &mut Inspector) -> DbResult<()> {
    let profile = inspector.profile();
    let account_tables = [layout.table.oid, layout.table_of_hash().oid];
    let mut reached = Vec::from_iter(emptied.iter().map(|table| (table.oid, table.to_string())));
    let mut next = 0;
    while let Some((oid, table)) = reached.get(next).cloned() {
        next += 1;
        for Dependent { oid, name, qualified, columns, on_delete } in of(inspector.conn, oid)? {
            if reached.iter().any(|(known, _)| *known == oid) {
                continue;
            }
            let is_accepted = profile.access_tables.iter().any(|listed| listed.as_str() == name);
            let key = format!("{qualified} ({columns}) has a foreign key into {table}");
            let fix = format!(
                "In the profile, remove the [[revoke]] that deletes there, or let it mark the rows \
                 with set. If {name} is only part of the sign-in, give it a [[revoke]] too, or \
                 accept this by adding it to REKEY_ACCESS_TABLES."
            );
            match (on_delete.as_str(), is_accepted) {
                ("c", _) if account_tables.contains(&oid) => inspector.fault(
                    format!("{key}, so a reset would delete accounts or passwords."),
                    "In the profile, remove the [[revoke]] that deletes there, or let it mark \
                     the rows with set.",
                ),
                ("c", true) => {
                    inspector
                        .plan()
                        .revokes
                        .push(format!("{qualified}: rows that refer to {table} are deleted"));
                    reached.push((oid, qualified));
                }
                ("n" | "d", true) => {
                    let words = format!("cleared where it refers to {table}");
                    inspector.plan().writes.push(format!("{qualified}.{columns}: {words}"));
                }
                (_, true) => {}
                ("c", false) => {
                    inspector.fault(format!("{key}, so a reset would delete its rows too."), fix)
                }
                ("n" | "d", false) => {
                    inspector.fault(format!("{key}, so a reset would change its rows."), fix)
                }
                (_, false) => inspector
                    .partial_fault(format!("{key}, so whoever has a row there cannot reset."), fix),
            }
        }
    }
    Ok(())
}
