//! Ends the sessions, tokens and links that an app keeps in tables of its own.

use super::Account;
use super::catalog::Table;
use super::column::Column;
use super::dependents::{self, Dependent};
use super::layout::{CORRECT_THE_PROFILE, Layout};
use super::ownership::{Owner, Ownership};
use super::surveyor::Surveyor;
use super::trial;
use crate::db::prelude::*;
use crate::db::{DbError, DbErrorKind, literal};
use crate::profile::{Revoke, RevokeKind};

pub struct Revocation {
    pub kind: RevokeKind,
    pub table: Table,
    /// `$1` is an array of the accounts' ids, or of their addresses.
    sql: String,
    /// Finds what that has left, where the table may keep rows without saying so.
    survivors: Option<String>,
    /// Finds a row that is anybody's.
    any_row: String,
    by_email: bool,
    deletes: bool,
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

/// A `revoke` entry whose tables have all the columns that it names.
struct Resolved<'a> {
    table: &'a Table,
    owner_table: &'a Table,
    owner: &'a Column,
    /// The column here, and the one in `owner_table` that it refers to.
    through: Option<(&'a Column, &'a Column)>,
    filters: Vec<(&'a Column, String)>,
    marks: Vec<(&'a Column, String)>,
}

impl Revocation {
    pub fn inspect_all(layout: &Layout, surveyor: &mut Surveyor) -> DbResult<Vec<Self>> {
        let profile = surveyor.profile();
        let zone = surveyor.zone();
        let ownership = Ownership::new(surveyor.conn, layout, profile)?;
        let mut found = Vec::new();
        for revoke in &profile.revoke {
            let schema = revoke.schema.as_ref().or(profile.accounts.schema.as_ref());
            let table = Table::find(surveyor.conn, schema, &revoke.table)?;
            let owner_table = match &revoke.through {
                Some(through) => Table::find(surveyor.conn, schema, &through.table)?,
                None => table.clone(),
            };
            let tables = table.as_ref().zip(owner_table.as_ref());
            let resolved = tables
                .and_then(|(table, owner_table)| Resolved::new(revoke, table, owner_table, zone));
            match (resolved, &table) {
                (Some(resolved), _) => {
                    let owner = ownership.of_rows(
                        surveyor.conn,
                        revoke,
                        resolved.owner_table,
                        resolved.owner,
                    )?;
                    let is_demanded = !revoke.optional && !profile.accounts.is_another_table;
                    if is_theirs(owner, resolved.table, is_demanded, surveyor) {
                        found.push(resolved.prepare(revoke, &layout.id, surveyor)?);
                    }
                }
                (None, None) if revoke.optional => {}
                (None, Some(table)) if revoke.optional => {
                    let why = format!("it lacks columns that {} has there", profile.name);
                    surveyor.leave_alone(table, &why);
                }
                (None, _) => surveyor.fault(
                    format!(
                        "There is no table {} with the columns that the profile names.",
                        revoke.table
                    ),
                    CORRECT_THE_PROFILE,
                ),
            }
        }
        let emptied = found.iter().filter(|found| found.deletes).map(|found| &found.table);
        dependents::check(&Vec::from_iter(emptied), surveyor)?;
        Self::in_order(surveyor.conn, found)
    }

    /// The profile's order, except that rows go before those that they refer to.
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

    pub fn has_rows(&self, conn: &mut PgConnection) -> DbResult<bool> {
        Ok(statement(&self.any_row).affected(conn)? > 0)
    }

    /// Returns how many rows it has deleted or marked.
    pub fn run(&self, conn: &mut PgConnection, accounts: &[&Account]) -> DbResult<usize> {
        let owners = accounts.iter().map(|account| {
            if self.by_email { account.email.as_str() } else { account.id.as_str() }
        });
        let count = |conn: &mut PgConnection, sql| {
            statement(sql).each::<Text>(owners.clone()).affected(conn)
        };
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
        Err(DbError::new(DbErrorKind::RowRefused, cause))
    }
}

/// Says why not, and as a fault where the profile demands that table for these very accounts.
fn is_theirs(owner: Owner, table: &Table, is_demanded: bool, surveyor: &mut Surveyor) -> bool {
    let (Owner::Others(why) | Owner::Unproven(why)) = &owner else { return true };
    let problem = format!("A reset cannot end what is in {table}: {why}.");
    let fix = format!(
        "If its rows are these accounts', add {} to REKEY_ACCESS_TABLES.",
        table.name.as_str()
    );
    if is_demanded {
        surveyor.fault(problem, format!("{fix} If not, remove its [[revoke]] from the profile."));
    } else if matches!(owner, Owner::Unproven(_)) {
        surveyor.warn(problem, fix);
    }
    surveyor.leave_alone(table, why);
    false
}

impl<'a> Resolved<'a> {
    fn new(revoke: &Revoke, table: &'a Table, owner_table: &'a Table, zone: &str) -> Option<Self> {
        if revoke.needs.iter().any(|name| table.column(name).is_none()) {
            return None;
        }
        let mut resolved = Self {
            table,
            owner_table,
            owner: owner_table.column(revoke.account.as_ref().or(revoke.email.as_ref())?)?,
            through: match &revoke.through {
                Some(through) => {
                    Some((table.column(&through.column)?, owner_table.column(&through.key)?))
                }
                None => None,
            },
            filters: Vec::new(),
            marks: Vec::new(),
        };
        for (name, value) in &revoke.equal {
            resolved.filters.push((table.column(name)?, format!("{name} = {}", literal(value))));
        }
        for (name, start) in &revoke.starts_with {
            resolved.filters.push((
                table.column(name)?,
                format!("starts_with({name}::text, {})", literal(start)),
            ));
        }
        for (name, value) in &revoke.set {
            let column = table.column(name)?;
            resolved.marks.push((column, format!("{name} = {}", column.new_value(*value, zone)?)));
        }
        Some(resolved)
    }

    fn prepare(
        self,
        revoke: &Revoke,
        key: &Column,
        surveyor: &mut Surveyor,
    ) -> DbResult<Revocation> {
        let Self { table, owner_table, owner, .. } = self;
        let by_email = revoke.email.is_some();
        let key = if by_email { owner } else { key };
        let owned = owner.holds_any_id(key, "$1");
        let (mut searched, filters): (Vec<_>, Vec<_>) = self.filters.into_iter().unzip();
        let (marked, marks): (Vec<_>, Vec<_>) = self.marks.into_iter().unzip();
        let filtered =
            |condition: String| [&[condition], filters.as_slice()].concat().join(" AND ");

        let rows = if let Some((column, referred)) = self.through {
            searched.insert(0, column);
            surveyor.require(owner_table, "SELECT", &[referred, owner])?;
            surveyor.require(table, "SELECT", &searched)?;
            filtered(format!("{column} IN (SELECT {referred} FROM {owner_table} WHERE {owned})"))
        } else {
            searched.insert(0, owner);
            if surveyor.require(table, "SELECT", &searched)?
                && !table.has_index_for(
                    surveyor.conn,
                    owner,
                    &filtered(owner.holds_id(key, "(SELECT NULL::text)")),
                )?
            {
                surveyor.lacks_index(table, owner, &owner.to_string());
            }
            filtered(owned)
        };
        let (privilege, action, words) = if marks.is_empty() {
            ("DELETE", format!("DELETE FROM {table}"), "deleted".to_owned())
        } else {
            (
                "UPDATE",
                format!("UPDATE {table} SET {}", marks.join(", ")),
                format!("marked {}", marks.join(", ")),
            )
        };
        surveyor.require(table, privilege, &marked)?;
        let equal =
            revoke.equal.iter().map(|(name, value)| format!("{} is {value}", name.as_str()));
        let starting = revoke
            .starts_with
            .iter()
            .map(|(name, start)| format!("{} starts with {start}", name.as_str()));
        let only = String::from_iter(equal.chain(starting).map(|filter| format!(", if {filter}")));
        surveyor
            .survey
            .plan
            .revokes
            .push(format!("{table}: the account's {} are {words}{only}", revoke.kind));
        let sql = format!("{action} WHERE {rows}");
        trial::plan(table, &sql, trial::with_no_ids, surveyor)?;
        let may_survive = marks.is_empty() && table.may_intercept;
        Ok(Revocation {
            kind: revoke.kind,
            table: table.clone(),
            sql,
            survivors: may_survive.then(|| format!("SELECT FROM {table} WHERE {rows} LIMIT 1")),
            any_row: format!(
                "SELECT FROM {table} WHERE {} LIMIT 1",
                filtered(format!("{} IS NOT NULL", searched[0]))
            ),
            by_email,
            deletes: marks.is_empty(),
            owner_table: owner_table.oid,
        })
    }
}
