//! Writes the new hash, and whatever else the profile wants changed with it.

use std::collections::BTreeMap;

use itertools::Itertools;
use rand::distr::{Alphanumeric, SampleString};
use rand::seq::IndexedRandom;

use super::catalog::Table;
use super::column::{Column, Kind};
use super::empty;
use super::explain;
use super::inspector::Inspector;
use super::layout::{CORRECT_THE_PROFILE, Layout};
use crate::db::prelude::*;
use crate::db::{Statement, literal};
use crate::profile::{Guard, NewValue, Write};
use crate::types::{AccountId, Identifier, PasswordHash};

pub struct Change<'a> {
    pub account: &'a AccountId,
    /// The new hash. `None` keeps the old one, and still renews the security stamps.
    pub hash: Option<&'a PasswordHash>,
}

/// What the update is for. Only the owner's own reset proves the address, so only that may verify or
/// unlock the account.
#[derive(Clone, Copy, PartialEq)]
pub enum UpdateKind {
    OwnReset,
    /// Also a change of password while signed in, which proves nothing about the address either.
    ForcedReset,
    /// Staff who end the account's links. That writes only the columns of the app's own link.
    EndLinks,
}

/// What a column means to a rehearsal.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The hash, or its salt.
    Credential,
    /// A count of failed sign-ins, which a reset clears.
    Counter,
    /// A lock or flag that only the owner's reset changes.
    Flag,
    /// A column that a reset leaves or renews. A sign-in may rewrite it together with the hash.
    Other,
}

/// One table's `UPDATE`, for any number of accounts.
pub struct Update {
    pub kind: UpdateKind,
    sql: String,
    random: Vec<NewValue>,
    hits_every_account: bool,
    table: Table,
    /// The columns that only the owner's reset writes.
    owner_only: BTreeMap<Identifier, Role>,
}

/// The `SET` list of one table, while it is put together.
#[derive(Clone)]
struct Assignments<'a> {
    table: &'a Table,
    alias: &'static str,
    zone: &'a str,
    values: BTreeMap<Identifier, Assignment>,
    random: Vec<NewValue>,
}

#[derive(Clone)]
struct Assignment {
    sql: String,
    words: String,
    is_forced_too: bool,
    is_counter: bool,
    ends_link: bool,
}

impl Update {
    pub fn inspect(layout: &Layout, inspector: &mut Inspector) -> DbResult<Vec<Self>> {
        let profile = inspector.profile();
        let zone = inspector.zone();
        let start = |table, alias| Assignments {
            table,
            alias,
            zone,
            values: BTreeMap::new(),
            random: Vec::new(),
        };
        let mut accounts = start(&layout.table, "u");
        let mut passwords = layout.password_table.as_ref().map(|own| start(&own.table, "p"));

        for write in &profile.write {
            let target =
                passwords.as_mut().filter(|_| write.table.is_some()).unwrap_or(&mut accounts);
            target.add_write(write, inspector)?;
        }
        for (column, value) in
            [(&layout.remember_token, NewValue::Random), (&layout.updated_at, NewValue::Now)]
        {
            // The table keeps a generated one up by itself.
            if let Some(column) = column.as_ref().filter(|column| !column.is_generated) {
                accounts.add(column, value, None);
            }
        }
        if let Some(column) = &layout.verified
            && !accounts.add_verified(column)
        {
            inspector.fault(
                format!("{column} is neither a flag nor a moment."),
                "Set REKEY_VERIFIED_COLUMN.",
            );
        }
        passwords.as_mut().unwrap_or(&mut accounts).add_hash(&layout.hash);

        // A rehearsal has to restore a salt that the app's sign-in has replaced.
        if let Some(salt) = &layout.salt {
            inspector.suggest_update(layout.table_of_hash(), salt);
        }

        let mut updates = Vec::new();
        if let Some((passwords, own)) = passwords.zip(layout.password_table.as_ref()) {
            updates.extend(passwords.finish(&own.row_of(&layout.id, "given.id"), inspector)?);
        }
        // Locking a row takes the right to update one of its columns.
        if accounts.values.is_empty() {
            inspector.require(&layout.table, "UPDATE", &[&layout.id])?;
        } else {
            updates.extend(
                accounts.finish(&layout.id.of("u").holds_id(&layout.id, "given.id"), inspector)?,
            );
        }
        Ok(updates)
    }

    /// Returns the role of a column that only the owner's reset writes.
    pub(super) fn role_of(&self, table: &Table, column: &Column) -> Option<Role> {
        self.owner_only.get(&column.name).copied().filter(|_| self.table.oid == table.oid)
    }

    /// Returns how many rows it changed.
    pub fn run(&self, conn: &mut PgConnection, changes: &[Change]) -> DbResult<usize> {
        let changed = bind(statement(&self.sql), changes, &self.random).affected(conn)?;
        if changed > changes.len() {
            Err(several_rows(&self.table))
        } else if changed < changes.len() && self.hits_every_account {
            Err(not_taken())
        } else {
            Ok(changed)
        }
    }
}

fn bind<'a>(update: Statement<'a>, changes: &[Change<'a>], kinds: &[NewValue]) -> Statement<'a> {
    let random_values = |_| kinds.iter().map(|kind| random(*kind)).join(" ");
    update
        .each::<Text>(changes.iter().map(|change| change.account.as_str()))
        .each::<Nullable<Text>>(changes.iter().map(|change| change.hash.map(PasswordHash::expose)))
        .each::<Text>(changes.iter().map(random_values))
}

pub fn several_rows(table: &Table) -> DbError {
    DbError::new(
        DbErrorKind::RowRejected,
        format!("{table} has several rows for this account's id"),
    )
}

/// Returns the error for an update that a rule or trigger has silently dropped or altered.
pub fn not_taken() -> DbError {
    DbError::new(DbErrorKind::Swallowed, "the user table did not take the new password")
}

impl Assignments<'_> {
    fn add_write(&mut self, write: &Write, inspector: &mut Inspector) -> DbResult<()> {
        let Some(name) = &write.add_on else { return self.add_columns(write, inspector) };
        let mut with_it = self.clone();
        let added = inspector.for_add_on(name, |inspector| {
            with_it.add_columns(write, inspector)?;
            let new = with_it.values.keys().filter(|name| !self.values.contains_key(name));
            with_it
                .require(&Vec::from_iter(new.filter_map(|name| self.table.column(name))), inspector)
        })?;
        if added.is_some() {
            *self = with_it;
        }
        Ok(())
    }

    fn add_columns(&mut self, write: &Write, inspector: &mut Inspector) -> DbResult<()> {
        let table = self.table;
        let mut guard = None;
        if let Some(Guard { column: name, when }) = &write.only_if {
            let column = table.column(name);
            let Some((column, sql)) = column
                .and_then(|column| Some((column, column.of(self.alias).meets(when, self.zone)?)))
            else {
                if !write.optional {
                    inspector.fault(
                        format!(
                            "{table} has no column that tells whether {}.",
                            when.in_words(name.as_str())
                        ),
                        CORRECT_THE_PROFILE,
                    );
                }
                return Ok(());
            };
            guard = Some((column, sql, when.in_words(name.as_str())));
        }
        for (name, value) in &write.set {
            let column = table.column(name);
            let empty = match column.filter(|_| *value == NewValue::Null) {
                Some(column) => empty::value(table, column, inspector)?,
                None => None,
            };
            match (column, empty) {
                (Some(column), Some(empty)) => self.add_empty(column, &empty, write.forced),
                (Some(column), None) if self.add(column, *value, write.forced) => {}
                (None, _) if write.optional => continue,
                // It is of another type, so it is not that add-on's.
                (Some(_), _) if write.add_on.is_some() => continue,
                _ => {
                    inspector.fault(
                        format!("{table} has no column {name} that takes {}.", value.in_words()),
                        CORRECT_THE_PROFILE,
                    );
                    continue;
                }
            }
            if let Some((column, assignment)) = column.zip(self.values.get_mut(name)) {
                assignment.ends_link = write.ends_links || is_link_secret(column, *value);
            }
            if let Some((read, condition, words)) = &guard
                && let Some(assignment) = self.values.get_mut(name)
            {
                inspector.require(table, "SELECT", &[read])?;
                assignment.sql = format!(
                    "CASE WHEN {condition} THEN {} ELSE {}.{name} END",
                    assignment.sql, self.alias
                );
                assignment.words += &format!(", if {words}");
            }
        }
        Ok(())
    }

    fn require(&self, written: &[&Column], inspector: &mut Inspector) -> DbResult<()> {
        let needs_old_value = |column: &&Column| {
            self.values[&column.name].sql.contains(&column.of(self.alias).to_string())
        };
        let read = Vec::from_iter(written.iter().copied().filter(needs_old_value));
        for (action, columns) in [("UPDATE", written), ("SELECT", &read)] {
            if !columns.is_empty() {
                inspector.require(self.table, action, columns)?;
            }
        }
        Ok(())
    }

    /// Adds an assignment. Returns `false` if the column cannot hold the value.
    fn add(&mut self, column: &Column, value: NewValue, forced: Option<bool>) -> bool {
        let sql = if value.is_random()
            && matches!(column.kind(), Kind::Text | Kind::Bytes | Kind::Uuid)
        {
            self.random.push(if column.kind() == Kind::Uuid { NewValue::Uuid } else { value });
            let length = column.max_chars.unwrap_or(60);
            Some(column.cast(&format!(
                "left(split_part(given.random, ' ', {}), {length})",
                self.random.len()
            )))
        } else {
            column.of(self.alias).new_value(value, self.zone)
        };
        let Some(sql) = sql else { return false };
        self.set(column, sql, value.in_words(), forced.unwrap_or(!may_unlock(column, value)))
            .is_counter = value == NewValue::Zero;
        true
    }

    fn add_empty(&mut self, column: &Column, empty: &str, forced: Option<bool>) {
        let is_forced_too = forced.unwrap_or(!may_unlock(column, NewValue::Null));
        let words = format!("'{empty}', which is the app's \"none\"");
        self.set(column, column.cast(&literal(empty)), &words, is_forced_too);
    }

    fn add_verified(&mut self, column: &Column) -> bool {
        let old = column.of(self.alias);
        let new = match old.now(self.zone) {
            Some(now) => Some(format!("coalesce({old}, {now})")),
            None => old.new_value(NewValue::True, self.zone),
        };
        let Some(sql) = new else { return false };
        self.set(column, sql, "verified", false);
        true
    }

    fn add_hash(&mut self, column: &Column) {
        let sql = format!("coalesce({}, {})", column.cast("given.hash"), column.of(self.alias));
        self.set(column, sql, "the new hash", true);
    }

    fn set(
        &mut self,
        column: &Column,
        sql: String,
        words: &str,
        is_forced_too: bool,
    ) -> &mut Assignment {
        let assignment = Assignment {
            sql,
            words: words.to_owned(),
            is_forced_too,
            is_counter: false,
            ends_link: false,
        };
        self.values.entry(column.name.clone()).insert_entry(assignment).into_mut()
    }

    fn finish(self, row: &str, inspector: &mut Inspector) -> DbResult<Vec<Update>> {
        let written = Vec::from_iter(self.values.keys().filter_map(|name| self.table.column(name)));
        self.require(&written, inspector)?;
        let Self { table, alias, values, random, .. } = self;
        for (name, Assignment { words, is_forced_too, .. }) in &values {
            let but = if *is_forced_too { "" } else { " (not by force-reset)" };
            inspector.plan().writes.push(format!("{table}.{}: {words}{but}", name.as_str()));
        }
        let role = |value: &Assignment| if value.is_counter { Role::Counter } else { Role::Flag };
        let owner_only = values.iter().filter(|(_, value)| !value.is_forced_too);
        let owner_only =
            BTreeMap::from_iter(owner_only.map(|(name, value)| (name.clone(), role(value))));
        let mut updates = Vec::new();
        for kind in [UpdateKind::OwnReset, UpdateKind::ForcedReset, UpdateKind::EndLinks] {
            let due = Vec::from_iter(values.iter().filter(|(_, value)| match kind {
                UpdateKind::OwnReset => true,
                UpdateKind::ForcedReset => value.is_forced_too,
                UpdateKind::EndLinks => value.ends_link,
            }));
            if due.is_empty() {
                continue;
            }
            let mut row = row.to_owned();
            if kind == UpdateKind::EndLinks {
                row += &format!(" AND ({})", any_would_change(table, alias, &due, inspector)?);
            }
            let list = due.iter().map(|(name, value)| format!("{name} = {}", value.sql));
            let list = Vec::from_iter(list);
            let sql = format!(
                "UPDATE {table} {alias} SET {} FROM unnest($1, $2, $3) given (id, hash, random) WHERE {row}",
                list.join(", ")
            );
            explain::plan(table, &sql, |update| bind(update, &[], &[]), inspector)?;
            updates.push(Update {
                kind,
                table: table.clone(),
                owner_only: owner_only.clone(),
                sql,
                random: random.clone(),
                hits_every_account: alias == "u" && kind != UpdateKind::EndLinks,
            });
        }
        Ok(updates)
    }
}

/// Returns the SQL condition that one of the assignments changes its column. A column that the role
/// may not read is assumed to change.
fn any_would_change(
    table: &Table,
    alias: &'static str,
    assignments: &[(&Identifier, &Assignment)],
    inspector: &mut Inspector,
) -> DbResult<String> {
    let mut conditions = Vec::new();
    for (name, Assignment { sql, .. }) in assignments {
        conditions.push(match table.column(name) {
            Some(column) if inspector.may_read_optional(table, column)? => {
                format!("{}::text IS DISTINCT FROM ({sql})::text", column.of(alias))
            }
            _ => "true".to_owned(),
        });
    }
    Ok(conditions.join(" OR "))
}

/// Recognises the secret of an app's reset link in a profile that does not say `ends_links`.
fn is_link_secret(column: &Column, value: NewValue) -> bool {
    let name = column.name.as_str().to_lowercase();
    (value == NewValue::Null || value.is_random())
        && matches!(column.kind(), Kind::Text | Kind::Bytes | Kind::Uuid)
        && (name.contains("reset") || name.contains("recover"))
}

/// Returns whether writing the value could lift a lock. Locks are flags, counts or times, while
/// credentials are text.
fn may_unlock(column: &Column, value: NewValue) -> bool {
    match value {
        NewValue::Zero | NewValue::False | NewValue::True => true,
        NewValue::Null => {
            matches!(column.kind(), Kind::Boolean | Kind::Integer | Kind::Decimal | Kind::Moment)
        }
        _ => false,
    }
}

pub fn random(kind: NewValue) -> String {
    let rng = &mut rand::rng();
    match kind {
        NewValue::Base32 => {
            let alphabet = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
            (0..32).filter_map(|_| alphabet.choose(rng)).map(|byte| char::from(*byte)).collect()
        }
        NewValue::Uuid => uuid::Builder::from_random_bytes(rand::random()).into_uuid().to_string(),
        _ => Alphanumeric.sample_string(rng, 60),
    }
}
