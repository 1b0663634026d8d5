//! Builds the SQL for one `[[revoke]]` entry.

use itertools::Itertools;

use super::Revocation;
use super::scope::Scope;
use crate::accounts::catalog::Table;
use crate::accounts::column::Column;
use crate::accounts::custom_sql::{self, Reach, Target};
use crate::accounts::explain;
use crate::accounts::inspector::Inspector;
use crate::accounts::layout::Layout;
use crate::db::prelude::*;
use crate::db::{Statement, literal};
use crate::profile::{NewValue, Placeholders, Revoke};

/// A `revoke` entry whose tables have all the columns that it names.
pub struct Resolved<'a> {
    revoke: &'a Revoke,
    pub table: &'a Table,
    pub owner_table: &'a Table,
    pub owner: Option<&'a Column>,
    /// The column here, and the one in `owner_table` that it refers to.
    through: Option<(&'a Column, &'a Column)>,
    filters: Vec<(&'a Column, String)>,
    marks: Vec<(&'a Column, String)>,
}

impl<'a> Resolved<'a> {
    pub fn new(
        revoke: &'a Revoke,
        table: &'a Table,
        owner_table: &'a Table,
        zone: &str,
    ) -> Option<Self> {
        if revoke.needs.iter().any(|name| table.column(name).is_none()) {
            return None;
        }
        let mut resolved = Self {
            revoke,
            table,
            owner_table,
            owner: match revoke.account.as_ref().or(revoke.email.as_ref()) {
                Some(name) => Some(owner_table.column(name)?),
                None => None,
            },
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

    /// Builds the entry's SQL, and has PostgreSQL plan it. Returns `None` after a fault.
    pub fn prepare(
        &self,
        layout: &Layout,
        inspector: &mut Inspector,
    ) -> DbResult<Option<Revocation>> {
        let Self { revoke, table, .. } = *self;
        if self.reaches_accounts(inspector.conn, layout)?
            && let Some(harm) = self.harm_to_accounts(layout)
        {
            inspector.fault(
                format!("The [[revoke]] of {table} would {harm}."),
                "Remove it. To clear a column of the account's own row, use a [[write]].",
            );
            return Ok(None);
        }
        // As subqueries, so that a plan is the same whatever their values are.
        let account = layout
            .placeholders(format!("(SELECT $2::{})", layout.id.sql_type), "(SELECT $3)".to_owned());
        let (sql, rows) = match &revoke.statement {
            Some(own) => (own.filled_in(&account), None),
            None => {
                let rows = self.rows(&layout.id, &account, inspector)?;
                (format!("{} WHERE {rows}", self.action(inspector)?), Some(rows))
            }
        };
        let reach = match revoke.sql() {
            Some(written) => {
                inspector.record_use(table, "SELECT")?;
                custom_sql::inspect(written, &sql, for_nobody, layout, inspector)?
            }
            None => {
                explain::plan(table, &sql, explain::with_no_ids, inspector)?;
                let emptied = Vec::from_iter(self.marks.is_empty().then(|| table.clone()));
                Some(Reach { emptied, ..Reach::default() })
            }
        };
        let Some(Reach { emptied, mut targets, is_query, scans }) = reach else { return Ok(None) };
        if is_query {
            targets.push(Target { table: table.clone(), is_main: false });
        }
        let scope = revoke.sql().map(|written| {
            Scope::inspect(revoke, written.in_one_line(), targets, scans > 1, layout, inspector)
        });
        inspector.plan().revokes.push(format!(
            "{table}: the account's {} are {}",
            revoke.kind,
            self.in_words()
        ));
        let owner = self.through.map(|(column, _)| column).or(self.owner);
        let anybodys = owner.map_or("true".to_owned(), |owner| format!("{owner} IS NOT NULL"));
        let may_survive = self.marks.is_empty() && table.may_intercept;
        Ok(Some(Revocation {
            kind: revoke.kind,
            table: table.clone(),
            sql,
            survivors: rows
                .filter(|_| may_survive)
                .map(|rows| format!("SELECT FROM {table} WHERE {rows} LIMIT 1")),
            any_row: format!("SELECT FROM {table} WHERE {} LIMIT 1", self.filtered(anybodys)),
            by_email: revoke.email.is_some(),
            scope: scope.transpose()?,
            emptied,
            owner_table: self.owner_table.oid,
        }))
    }

    /// Returns whether the entry's table stores the accounts or their passwords, or is a view through
    /// which the entry would delete them.
    fn reaches_accounts(&self, conn: &mut PgConnection, layout: &Layout) -> DbResult<bool> {
        if !self.table.is_plain
            && self.marks.is_empty()
            && let Some(beneath) = explain::table_beneath(conn, self.table)?
            && layout.is_stored_in(conn, &beneath)?
        {
            return Ok(true);
        }
        layout.is_stored_in(conn, self.table)
    }

    /// Says what the entry would do wrong on the accounts' or the passwords' table, if anything.
    fn harm_to_accounts(&self, layout: &Layout) -> Option<&'static str> {
        let names_one_account = |owner: &Column| match self.revoke.email {
            Some(_) => owner.name == layout.email.name && owner.is_unique,
            None => layout.id_column_in(self.table).is_some_and(|id| id.name == owner.name),
        };
        if self.revoke.statement.is_some() {
            // Its plan shows what it does.
            None
        } else if self.marks.is_empty() {
            Some("delete accounts or passwords")
        } else if self.through.is_none() && !self.owner.is_none_or(names_one_account) {
            Some("change other accounts, because its column is not the account's id")
        } else {
            None
        }
    }

    /// Returns the SQL condition for the rows that the entry ends.
    fn rows(
        &self,
        id: &Column,
        account: &Placeholders,
        inspector: &mut Inspector,
    ) -> DbResult<String> {
        let owned = self.owner.map(|owner| self.owned(owner, id, inspector)).transpose()?;
        let condition =
            self.revoke.condition.as_ref().map(|sql| format!("({})", sql.filled_in(account)));
        Ok(self.filtered(owned.into_iter().chain(condition).join(" AND ")))
    }

    fn owned(&self, owner: &Column, id: &Column, inspector: &mut Inspector) -> DbResult<String> {
        let Self { table, owner_table, .. } = self;
        let key = if self.revoke.email.is_some() { owner } else { id };
        let owned = owner.holds_any_id(key, "$1");
        let mut searched = Vec::from_iter(self.filters.iter().map(|(column, _)| *column));
        if let Some((column, referred)) = self.through {
            searched.insert(0, column);
            inspector.require(owner_table, "SELECT", &[referred, owner])?;
            inspector.require(table, "SELECT", &searched)?;
            return Ok(format!("{column} IN (SELECT {referred} FROM {owner_table} WHERE {owned})"));
        }
        searched.insert(0, owner);
        let probe = self.filtered(owner.holds_id(key, "(SELECT NULL::text)"));
        if inspector.require(table, "SELECT", &searched)?
            && !table.has_index_for(inspector.conn, owner, &probe)?
        {
            inspector.lacks_index(table, owner, &owner.to_string());
        }
        Ok(owned)
    }

    fn filtered(&self, condition: String) -> String {
        [&condition].into_iter().chain(self.filters.iter().map(|(_, filter)| filter)).join(" AND ")
    }

    fn action(&self, inspector: &mut Inspector) -> DbResult<String> {
        let table = self.table;
        if self.marks.is_empty() {
            inspector.require(table, "DELETE", &[])?;
            return Ok(format!("DELETE FROM {table}"));
        }
        let marked = Vec::from_iter(self.marks.iter().map(|(column, _)| *column));
        inspector.require(table, "UPDATE", &marked)?;
        let needs_old_value = |column: &&Column| {
            matches!(self.revoke.set[&column.name], NewValue::NowIfUnset | NewValue::Increment)
        };
        let read = Vec::from_iter(marked.into_iter().filter(needs_old_value));
        if !read.is_empty() {
            inspector.require(table, "SELECT", &read)?;
        }
        Ok(format!("UPDATE {table} SET {}", self.marks.iter().map(|(_, mark)| mark).join(", ")))
    }

    fn in_words(&self) -> String {
        let revoke = self.revoke;
        if let Some(own) = &revoke.statement {
            return format!("ended by {}", own.in_one_line());
        }
        let mark = |(column, sql): &(&Column, String)| match revoke.set[&column.name] {
            NewValue::NowIfUnset => format!("by {column}"),
            _ => sql.clone(),
        };
        let action = if self.marks.is_empty() {
            "deleted".to_owned()
        } else {
            format!("marked {}", self.marks.iter().map(mark).join(", "))
        };
        let equal =
            revoke.equal.iter().map(|(name, value)| format!("{} is {value}", name.as_str()));
        let starting = revoke
            .starts_with
            .iter()
            .map(|(name, start)| format!("{} starts with {start}", name.as_str()));
        let condition = revoke.condition.iter().map(|sql| sql.in_one_line());
        [action].into_iter().chain(equal).chain(starting).chain(condition).join(", if ")
    }
}

fn for_nobody(statement: Statement) -> Statement {
    explain::with_no_ids(statement)
        .bind::<Nullable<Text>>(None::<&str>)
        .bind::<Nullable<Text>>(None::<&str>)
}
