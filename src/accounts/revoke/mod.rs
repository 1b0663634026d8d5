//! Ends the sessions, tokens and links that an app keeps in tables of its own.

mod entry;
mod overlap;
mod scope;

use super::Account;
use super::catalog::Table;
use super::dependents::{self, Dependent};
use super::inspector::Inspector;
use super::layout::{CORRECT_THE_PROFILE, Layout};
use super::ownership::{Owner, Ownership};
use crate::db::prelude::*;
use crate::profile::{Revoke, RevokeKind};
use entry::Resolved;
use scope::Scope;

pub struct Revocation {
    pub kind: RevokeKind,
    pub table: Table,
    /// The statement that ends the rows. `$1` is an array of the accounts' ids or addresses.
    sql: String,
    /// A query for rows that the statement has missed, if a trigger or rule could keep them
    /// silently.
    survivors: Option<String>,
    /// A query for any account's row, which shows whether the table is in use.
    any_row: String,
    by_email: bool,
    /// Set for SQL from the profile, which runs once for each account, with its id as `$2` and its
    /// address as `$3`.
    scope: Option<Scope>,
    /// The tables that it deletes from.
    emptied: Vec<Table>,
    /// The table in which its statement looks the owner up.
    owner_table: u32,
}

/// What a reset has deleted or marked in one table.
#[derive(Debug, serde::Serialize)]
pub struct Ended {
    pub place: String,
    pub kind: RevokeKind,
    pub count: usize,
}

impl Revocation {
    pub fn inspect_all(layout: &Layout, inspector: &mut Inspector) -> DbResult<Vec<Self>> {
        let profile = inspector.profile();
        let ownership = Ownership::new(inspector.conn, layout, profile)?;
        let (mut found, mut misfits) = (Vec::new(), Vec::new());
        let check_dependents = |found: &[Self], inspector: &mut Inspector| {
            let emptied = Vec::from_iter(found.iter().flat_map(|found| &found.emptied));
            dependents::check(&emptied, layout, inspector)
        };
        for revoke in &profile.revoke {
            let mut inspect = |inspector: &mut Inspector| {
                Self::inspect(revoke, layout, &ownership, &mut misfits, inspector)
            };
            found.extend(match &revoke.add_on {
                Some(name) => inspector
                    .for_add_on(name, |inspector| {
                        let found = inspect(inspector)?;
                        check_dependents(found.as_slice(), inspector)?;
                        Ok(found)
                    })?
                    .flatten(),
                None => inspect(inspector)?,
            });
        }
        // One entry may fit where another for the same table does not.
        for table in
            misfits.iter().filter(|table| found.iter().all(|found| found.table.oid != table.oid))
        {
            inspector
                .leave_alone(table, &format!("it lacks columns that {} has there", profile.name));
        }
        check_dependents(found.as_slice(), inspector)?;
        Self::in_order(inspector.conn, found)
    }

    fn inspect(
        revoke: &Revoke,
        layout: &Layout,
        ownership: &Ownership,
        misfits: &mut Vec<Table>,
        inspector: &mut Inspector,
    ) -> DbResult<Option<Self>> {
        let (profile, zone) = (inspector.profile(), inspector.zone());
        let schema = revoke.schema.as_ref().or(profile.accounts.schema.as_ref());
        let table = Table::find(inspector.conn, schema, &revoke.table)?;
        let owner_table = match &revoke.through {
            Some(through) => Table::find(inspector.conn, schema, &through.table)?,
            None => table.clone(),
        };
        let tables = table.as_ref().zip(owner_table.as_ref());
        let resolved =
            tables.and_then(|(table, owner_table)| Resolved::new(revoke, table, owner_table, zone));
        match (resolved, &table) {
            (Some(resolved), _) => {
                let owner = ownership.of_rows(
                    inspector.conn,
                    revoke,
                    resolved.owner_table,
                    resolved.owner,
                )?;
                let is_demanded = !revoke.optional && !profile.accounts.is_another_table;
                if is_theirs(owner, resolved.table, is_demanded, inspector) {
                    if let Some(rest) = &revoke.leaves {
                        inspector.plan().leaves_alone.push(rest.clone());
                        inspector.inspection.survivors.push(rest.clone());
                    }
                    return resolved.prepare(layout, inspector);
                }
                if let Some(name) = &revoke.add_on {
                    inspector
                        .inspection
                        .survivors
                        .push(format!("a reset does nothing about {name}"));
                }
            }
            (None, None) if revoke.optional => {}
            (None, Some(table)) if revoke.optional => misfits.push(table.clone()),
            (None, _) => inspector.fault(
                format!(
                    "There is no table {} with the columns that the profile names.",
                    revoke.table
                ),
                CORRECT_THE_PROFILE,
            ),
        }
        Ok(None)
    }

    /// Sorts the entries so that rows are deleted before the rows that they refer to. Otherwise the
    /// profile's order is kept.
    fn in_order(conn: &mut PgConnection, unordered: Vec<Self>) -> DbResult<Vec<Self>> {
        let mut waiting = Vec::new();
        for revocation in unordered {
            waiting.push((dependents::of(conn, revocation.table.oid)?, revocation));
        }
        let mut ordered = Vec::new();
        while !waiting.is_empty() {
            let is_free = |(dependents, this): &(Vec<Dependent>, Self)| {
                let mut others =
                    waiting.iter().filter(|(_, other)| other.table.oid != this.table.oid);
                !others.any(|(_, other)| {
                    other.owner_table == this.table.oid
                        || dependents.iter().any(|dependent| dependent.oid == other.table.oid)
                })
            };
            let next = waiting.iter().position(is_free).unwrap_or(0);
            ordered.push(waiting.remove(next).1);
        }
        Ok(ordered)
    }

    pub fn has_custom_sql(&self) -> bool {
        self.scope.is_some()
    }

    pub fn has_rows(&self, conn: &mut PgConnection) -> DbResult<bool> {
        Ok(statement(&self.any_row).affected(conn)? > 0)
    }

    /// Fails if SQL from the profile changes rows for an account that does not exist. It changes
    /// nothing. Call it in a transaction.
    pub fn test_on_nobody(&self, conn: &mut PgConnection) -> DbResult<()> {
        let Some(scope) = &self.scope else { return Ok(()) };
        scope.test_on_nobody(conn, &|conn, id, email| self.run_for_one(conn, &self.sql, id, email))
    }

    /// Ends the accounts' rows, and returns how many it has deleted or marked.
    pub fn run(&self, conn: &mut PgConnection, accounts: &[&Account]) -> DbResult<usize> {
        let Some(scope) = &self.scope else {
            let owners = accounts.iter().map(|account| {
                if self.by_email { account.email.as_str() } else { account.id.as_str() }
            });
            return self.until_none_survive(conn, |conn, sql| {
                statement(sql).each::<Text>(owners.clone()).affected(conn)
            });
        };
        // The table may have been empty when Rekey started.
        self.test_on_nobody(conn)?;
        let end_rows = |conn: &mut PgConnection, id: &str, email: &str| {
            self.until_none_survive(conn, |conn, sql| self.run_for_one(conn, sql, id, email))
        };
        accounts
            .iter()
            .map(|account| {
                scope.run_for(conn, account.id.as_str(), account.email.as_str(), &end_rows)
            })
            .sum()
    }

    fn run_for_one(
        &self,
        conn: &mut PgConnection,
        sql: &str,
        id: &str,
        email: &str,
    ) -> DbResult<usize> {
        let owner = if self.by_email { email } else { id };
        statement(sql).each::<Text>([owner]).text(id).text(email).affected(conn)
    }

    /// Runs the statement, and checks that no trigger or rule has kept a row.
    fn until_none_survive(
        &self,
        conn: &mut PgConnection,
        count: impl Fn(&mut PgConnection, &str) -> DbResult<usize>,
    ) -> DbResult<usize> {
        let mut ended = 0;
        // Twice, since a row may be added in between.
        for _ in 0..2 {
            ended += count(conn, &self.sql)?;
            let Some(survivors) = &self.survivors else { return Ok(ended) };
            if count(conn, survivors)? == 0 {
                return Ok(ended);
            }
        }
        let cause =
            format!("a trigger or rule keeps the account's {} in {}", self.kind, self.table);
        Err(DbError::new(DbErrorKind::RowRejected, cause))
    }
}

/// Returns whether the table belongs to these accounts, and reports the reason if not. That is a
/// fault if the profile demands the table.
fn is_theirs(owner: Owner, table: &Table, is_demanded: bool, inspector: &mut Inspector) -> bool {
    let (Owner::Others(why) | Owner::Unproven(why)) = &owner else { return true };
    let problem = format!("A reset cannot end what is in {table}: {why}.");
    let fix = format!(
        "If the table belongs to this user table, add {} to REKEY_ACCESS_TABLES.",
        table.name.as_str()
    );
    if is_demanded {
        inspector.fault(problem, format!("{fix} If not, remove its [[revoke]] from the profile."));
    } else if matches!(owner, Owner::Unproven(_)) {
        inspector.warn(problem, fix);
    }
    inspector.leave_alone(table, why);
    false
}
