//! Writes the new hash, and whatever else the profile wants changed with it.

use std::collections::BTreeMap;

use diesel::prelude::*;
use diesel::sql_types::{Bool, Nullable, Text};
use rand::distr::{Alphanumeric, SampleString};
use rand::seq::IndexedRandom;

use super::catalog::Table;
use super::column::{Column, Kind};
use super::layout::{CORRECT_THE_PROFILE, Layout};
use super::survey::Survey;
use super::trial;
use crate::db::{DbError, DbErrorKind, DbResult, Statement, statement};
use crate::profile::{NewValue, Profile};
use crate::types::{AccountId, Identifier, PasswordHash};

pub struct Change<'a> {
    pub account: &'a AccountId,
    /// `None` keeps the hash, and still renews the stamps.
    pub hash: Option<&'a PasswordHash>,
    /// Only the owner's reset shows that the address is theirs.
    pub by_owner: bool,
}

/// One table's `UPDATE`, for any number of accounts.
pub struct Update {
    table: Table,
    sql: String,
    random: Vec<NewValue>,
    hits_every_account: bool,
}

/// The `SET` list of one table, while it is put together.
struct Assignments<'a> {
    table: &'a Table,
    alias: &'static str,
    zone: &'a str,
    /// Each column's SQL, and that in words.
    values: BTreeMap<Identifier, (String, &'static str)>,
    random: Vec<NewValue>,
}

impl Update {
    pub fn inspect(
        conn: &mut PgConnection,
        layout: &Layout,
        profile: &Profile,
        zone: &str,
        survey: &mut Survey,
    ) -> DbResult<Vec<Self>> {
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
            for (name, value) in &write.set {
                let column = target.table.column(name);
                if !column.is_some_and(|column| target.add(column, *value))
                    && (column.is_some() || !write.optional)
                {
                    let problem = format!(
                        "{} has no column {name} that takes {}.",
                        target.table,
                        value.in_words()
                    );
                    survey.fault(problem, CORRECT_THE_PROFILE);
                }
            }
        }
        for (column, value) in
            [(&layout.remember_token, NewValue::Random), (&layout.updated_at, NewValue::Now)]
        {
            // The table keeps a generated one up by itself.
            if let Some(column) = column.as_ref().filter(|column| !column.is_generated) {
                accounts.add(column, value);
            }
        }
        if let Some(column) = &layout.verified
            && !accounts.add_verified(column)
        {
            survey.fault(
                format!("{column} is neither a flag nor a moment."),
                "Set REKEY_VERIFIED_COLUMN.",
            );
        }
        passwords.as_mut().unwrap_or(&mut accounts).add_hash(&layout.hash);

        let mut updates = Vec::new();
        if let Some((passwords, own)) = passwords.zip(layout.password_table.as_ref()) {
            updates.push(passwords.finish(conn, &own.row_of(&layout.id, "given.id"), survey)?);
        }
        // Locking a row takes the right to update one of its columns.
        if accounts.values.is_empty() {
            survey.require(conn, &layout.table, "UPDATE", &[&layout.id])?;
        } else {
            updates.push(accounts.finish(
                conn,
                &layout.id.of("u").holds_id(&layout.id, "given.id"),
                survey,
            )?);
        }
        Ok(updates)
    }

    pub fn run(&self, conn: &mut PgConnection, changes: &[Change]) -> DbResult<()> {
        let changed = bind(statement(&self.sql), changes, &self.random).count(conn)?;
        if changed > changes.len() {
            Err(several_rows(&self.table))
        } else if changed < changes.len() && self.hits_every_account {
            Err(not_taken())
        } else {
            Ok(())
        }
    }
}

fn bind<'a>(update: Statement<'a>, changes: &[Change<'a>], kinds: &[NewValue]) -> Statement<'a> {
    let random_values = |_| Vec::from_iter(kinds.iter().map(|kind| random(*kind))).join(" ");
    update
        .each::<Text>(changes.iter().map(|change| change.account.as_str()))
        .each::<Nullable<Text>>(changes.iter().map(|change| change.hash.map(PasswordHash::expose)))
        .each::<Bool>(changes.iter().map(|change| change.by_owner))
        .each::<Text>(changes.iter().map(random_values))
}

pub fn several_rows(table: &Table) -> DbError {
    DbError::new(DbErrorKind::RowRefused, format!("{table} has several rows for this account's id"))
}

/// A rule or a trigger can swallow or alter an update without an error.
pub fn not_taken() -> DbError {
    DbError::new(DbErrorKind::Swallowed, "the user table did not take the new password")
}

impl Assignments<'_> {
    /// Returns whether the column can take the value.
    fn add(&mut self, column: &Column, value: NewValue) -> bool {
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
        self.values.insert(column.name.clone(), (sql, value.in_words()));
        true
    }

    fn add_verified(&mut self, column: &Column) -> bool {
        let old = column.of(self.alias);
        let new = match old.now(self.zone) {
            Some(now) => Some(format!("coalesce({old}, {now})")),
            None => old.new_value(NewValue::True, self.zone),
        };
        let Some(new) = new else { return false };
        let sql = format!("CASE WHEN given.by_owner THEN {new} ELSE {old} END");
        self.values.insert(column.name.clone(), (sql, "verified"));
        true
    }

    fn add_hash(&mut self, column: &Column) {
        let sql = format!("coalesce({}, {})", column.cast("given.hash"), column.of(self.alias));
        self.values.insert(column.name.clone(), (sql, "the new hash"));
    }

    fn finish(self, conn: &mut PgConnection, row: &str, survey: &mut Survey) -> DbResult<Update> {
        let Self { table, alias, values, random, .. } = self;
        let written = Vec::from_iter(values.keys().filter_map(|name| table.column(name)));
        survey.require(conn, table, "UPDATE", &written)?;
        let needs_old_value =
            |column: &&Column| values[&column.name].0.contains(&column.of(alias).to_string());
        let read = Vec::from_iter(written.iter().copied().filter(needs_old_value));
        if !read.is_empty() {
            survey.require(conn, table, "SELECT", &read)?;
        }
        let mut list = Vec::new();
        for (name, (sql, words)) in &values {
            survey.plan.writes.push(format!("{table}.{}: {words}", name.as_str()));
            list.push(format!("{name} = {sql}"));
        }
        let sql = format!(
            "UPDATE {table} {alias} SET {} FROM unnest($1, $2, $3, $4) given (id, hash, by_owner, random) WHERE {row}",
            list.join(", ")
        );
        trial::plan(conn, table, &sql, |update| bind(update, &[], &[]), survey)?;
        Ok(Update { table: table.clone(), sql, random, hits_every_account: alias == "u" })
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
