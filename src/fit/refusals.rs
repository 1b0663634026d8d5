//! A refusal that was in force never vanishes with its column, not even across a restart.

use crate::accounts::{Accounts, Survey};
use crate::db::prelude::*;
use crate::db::{grants, has_own_table, own_schema};

pub fn remember(conn: &mut PgConnection, accounts: &Accounts) -> DbResult<()> {
    statement("INSERT INTO $schema.refusals SELECT unnest($1) ON CONFLICT DO NOTHING")
        .each::<Text>(accounts.bars.columns.iter().map(|column| column.name.as_str()))
        .run(conn)
}

/// Only reads, also where the schema is old or absent.
pub fn check(conn: &mut PgConnection, accounts: &Accounts, survey: &mut Survey) -> DbResult<()> {
    if !has_own_table(conn, "refusals")? || !grants::missing(conn)?.is_empty() {
        return Ok(());
    }
    let vanished: Vec<String> =
        statement("SELECT column_name FROM $schema.refusals WHERE column_name = ANY($1)")
            .each::<Text>(accounts.bars.absent.iter().map(|name| name.as_str()))
            .returning::<Text>()
            .all(conn)?;
    for column in vanished {
        survey.fault(
            format!("{}.{column} said who may not reset, and is gone.", accounts.layout.table),
            format!(
                "Give its new name in REKEY_DELETED_AT_COLUMN, or in the profile's [[refuse]]. \
                 If it no longer matters, run: DELETE FROM {}.refusals WHERE column_name = '{column}';",
                own_schema()
            ),
        );
    }
    Ok(())
}
