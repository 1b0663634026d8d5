//! Which of the rows that were written during a sign-in are that sign-in's, and how they name the account.

use std::iter::zip;

use itertools::Itertools;

use super::rows::Row;
use crate::accounts::{Account, Column, Kind, Layout, Table};
use crate::attach::Name;
use crate::types::Identifier;

/// A value as long as this equals another by no accident.
const DISTINCTIVE: usize = 16;

/// A table in which the sign-in has left rows.
pub struct Trace {
    pub table: Table,
    /// `None` if no column holds just the account's id or address.
    pub owner: Option<Owner>,
    pub likeness: Likeness,
}

pub struct Owner {
    pub column: Identifier,
    pub holds_address: bool,
    pub certainty: Certainty,
    /// The column beside it that says which kind of account is meant, and its value.
    pub kind: Option<(Identifier, String)>,
}

/// That a column is there to name an account.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// It holds the same small number, which may be chance.
    SameValue,
    Named,
    DistinctiveValue,
    ForeignKey,
}

/// How much a row looks like a session, rather than an entry in a log.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    None,
    HasUniqueText,
    HeldByClient,
}

pub struct Tracer<'a> {
    pub layout: &'a Layout,
    pub account: &'a Account,
    /// The session's cookies or token.
    pub credentials: &'a str,
}

impl Tracer<'_> {
    /// `None` where every row is someone else's, or a guest's.
    pub fn follow(&self, table: Table, rows: &[Row]) -> Option<Trace> {
        if [&self.layout.table, self.layout.table_of_hash()].iter().any(|own| own.oid == table.oid)
        {
            return None;
        }
        let traced = rows.iter().filter_map(|row| {
            let (owner, likeness) = (self.owner(&table, row), self.likeness(&table, row));
            let is_ours = owner.is_some()
                || likeness == Likeness::HeldByClient
                || self.may_be_ours(&table, row);
            is_ours.then_some((owner, likeness))
        });
        let (owner, likeness) = traced.max_by_key(|(owner, likeness)| {
            (*likeness, owner.as_ref().map(|owner| owner.certainty))
        })?;
        Some(Trace { table, owner, likeness })
    }

    /// The columns whose value the client has as well, and so probably shows to get in.
    pub fn held_by_client<'t>(&self, table: &'t Table, row: &Row) -> Vec<&'t Column> {
        let Account { id, email, name, sign_in_name, .. } = self.account;
        let public =
            [Some(id.as_str()), Some(email.as_str()), name.as_deref(), sign_in_name.as_deref()];
        let held = cells(table, row).filter(|(column, value)| {
            column.kind() != Kind::Moment
                && value.len() >= DISTINCTIVE
                && !value.contains([' ', '/'])
                && !public.contains(&Some(value))
                && self.credentials.contains(value)
        });
        held.map(|(column, _)| column).collect()
    }

    fn likeness(&self, table: &Table, row: &Row) -> Likeness {
        let is_key =
            |(column, value): (&Column, &str)| column.is_unique && value.len() >= DISTINCTIVE;
        if !self.held_by_client(table, row).is_empty() {
            Likeness::HeldByClient
        } else if cells(table, row).any(is_key) {
            Likeness::HasUniqueText
        } else {
            Likeness::None
        }
    }

    fn owner(&self, table: &Table, row: &Row) -> Option<Owner> {
        let has_better = table.columns.iter().any(|column| self.purpose(table, column).is_some());
        let owners = cells(table, row).filter_map(|(column, value)| {
            let holds_address = value == self.account.email.as_str();
            if !holds_address && value != self.account.id.as_str() {
                return None;
            }
            let certainty = match self.purpose(table, column) {
                Some(certainty) => certainty,
                None if holds_address || value.len() >= DISTINCTIVE => Certainty::DistinctiveValue,
                None if has_better || column.is_primary_key || !column.targets.is_empty() => {
                    return None;
                }
                None => Certainty::SameValue,
            };
            let kind = kind_column(table, column).and_then(|kind| {
                let (_, value) = cells(table, row).find(|(other, _)| other.name == kind.name)?;
                Some((kind.name.clone(), value.to_owned()))
            });
            Some(Owner { column: column.name.clone(), holds_address, certainty, kind })
        });
        let mut best = owners.max_set_by_key(|owner| (!owner.holds_address, owner.certainty));
        best.pop().filter(|owner| best.is_empty() || owner.certainty > Certainty::SameValue)
    }

    /// For a row that does not plainly name the account: unless its table names accounts, and it names another.
    fn may_be_ours(&self, table: &Table, row: &Row) -> bool {
        let is_ours = |value: &str| {
            let mut parts = value.split(|c: char| !c.is_alphanumeric() && c != '-');
            self.account.sign_in_name.as_deref() == Some(value)
                || parts.contains(self.account.id.as_str())
        };
        let mut naming = zip(&table.columns, row)
            .filter(|(column, _)| self.purpose(table, column).is_some())
            .peekable();
        naming.peek().is_none() || naming.any(|(_, value)| value.as_deref().is_some_and(is_ours))
    }

    /// Whether the column is there to name an account, whatever it holds.
    fn purpose(&self, table: &Table, column: &Column) -> Option<Certainty> {
        if let Some(target) = column.targets.first() {
            return (target.oid == self.layout.table.oid).then_some(Certainty::ForeignKey);
        }
        let people =
            format!("user uid owner account {}", Name::of(self.layout.table.name.as_str()).forms());
        let name = Name::of(column.name.as_str()).without("id uuid fk p name resource");
        (name.is(&people) || kind_column(table, column).is_some()).then_some(Certainty::Named)
    }
}

/// `owner_type` beside `owner_id`.
fn kind_column<'a>(table: &'a Table, column: &Column) -> Option<&'a Column> {
    let name = format!("{}_type", column.name.as_str().strip_suffix("_id")?);
    table.columns.iter().find(|other| other.name.as_str() == name)
}

pub fn cells<'t, 'r>(
    table: &'t Table,
    row: &'r Row,
) -> impl Iterator<Item = (&'t Column, &'r str)> {
    zip(&table.columns, row).filter_map(|(column, value)| Some((column, value.as_deref()?)))
}
