//! From one `[[revoke]]` entry to its SQL.

use super::Revocation;
use crate::accounts::catalog::Table;
use crate::accounts::column::Column;
use crate::accounts::surveyor::Surveyor;
use crate::accounts::trial;
use crate::db::literal;
use crate::db::prelude::*;
use crate::profile::Revoke;

/// A `revoke` entry whose tables have all the columns that it names.
pub struct Resolved<'a> {
    pub table: &'a Table,
    pub owner_table: &'a Table,
    pub owner: &'a Column,
    /// The column here, and the one in `owner_table` that it refers to.
    through: Option<(&'a Column, &'a Column)>,
    filters: Vec<(&'a Column, String)>,
    marks: Vec<(&'a Column, String)>,
}

impl<'a> Resolved<'a> {
    pub fn new(
        revoke: &Revoke,
        table: &'a Table,
        owner_table: &'a Table,
        zone: &str,
    ) -> Option<Self> {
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

    pub fn prepare(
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
