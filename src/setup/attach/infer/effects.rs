//! Infers which accounts a reset should refuse, what it should write and end, and what it leaves
//! alone.

use super::columns::{self, Meaning};
use super::owners::People;
use super::purpose::Purpose;
use super::tables::NO_OWNER;
use super::{access, entries};
use crate::accounts::{Column, Table};
use crate::db::prelude::*;
use crate::diagnostics::companions::uses;
use crate::diagnostics::inventory::{Inventory, Sampled};
use crate::diagnostics::names::Name;
use crate::profile::{NewValue, Profile, RevokeKind, SessionsEnd, Through};
use crate::types::Identifier;

/// The inferred profile entries, as TOML.
#[derive(Default)]
pub struct Effects {
    pub toml: String,
    /// Only the entries of `toml` that refuse accounts, for a profile with a password hook.
    pub refusals: String,
    pub ends_sessions: bool,
    /// Whether one of the writes invalidates the tokens that the app has issued.
    pub ends_tokens: bool,
}

impl Effects {
    /// Infers all entries for a table that no built-in profile covers.
    pub fn all(
        conn: &mut PgConnection,
        inventory: &Inventory,
        people: &People,
        passwords: &Sampled,
    ) -> DbResult<Self> {
        let mut effects = Self::default();
        effects.add_columns(conn, people.accounts, None, |_, _| true)?;
        if !passwords.is(people.accounts) {
            let is_write = |_: &Column, meaning: &Meaning| !matches!(meaning, Meaning::Refuses(..));
            effects.add_columns(conn, passwords, Some(&passwords.table.name), is_write)?;
        }
        effects.add_parents(conn, inventory, people.accounts)?;
        effects.add_tables(conn, inventory, people, &passwords.table.name, |_| true)?;
        Ok(effects)
    }

    /// Infers the entries to add to a built-in profile. That profile already decides about locks
    /// and similar columns, so only rules that refuse accounts are added.
    pub fn beside(
        conn: &mut PgConnection,
        inventory: &Inventory,
        accounts: &Sampled,
        profiles: [&Profile; 2],
        prefix: &str,
    ) -> DbResult<Self> {
        let (mut effects, [_, profile]) = (Self::default(), profiles);
        let Some(people) = people(inventory, accounts, profile) else { return Ok(effects) };
        effects.add_columns(conn, accounts, None, |column, meaning| {
            !matches!(meaning, Meaning::Gets(..))
                && !profiles.iter().any(|profile| uses(profile, column))
        })?;
        effects.add_parents(conn, inventory, accounts)?;
        effects.add_tables(conn, inventory, &people, table_of_hash(profile), |table| {
            // A table without the app's prefix is another app's.
            table.as_str().starts_with(prefix)
                && !profiles.iter().any(|profile| profile.tables().any(|named| named == table))
        })?;
        Ok(effects)
    }

    fn add_refusal(&mut self, entry: &str) {
        self.toml += entry;
        self.refusals += entry;
    }

    fn add_columns(
        &mut self,
        conn: &mut PgConnection,
        sampled: &Sampled,
        table: Option<&Identifier>,
        is_wanted: impl Fn(&Column, &Meaning) -> bool,
    ) -> DbResult<()> {
        for column in &sampled.table.columns {
            match columns::meaning(conn, sampled, column)?
                .filter(|meaning| is_wanted(column, meaning))
            {
                Some(Meaning::Refuses(reason, when)) => {
                    self.add_refusal(&entries::refuse(reason, &column.name, &when, None))
                }
                _ if column.is_generated => {}
                Some(Meaning::Gets(value, why)) => {
                    self.toml += &entries::write(why, table, &column.name, value)
                }
                Some(Meaning::Ends(value, why)) => {
                    self.toml +=
                        &(entries::write(why, table, &column.name, value) + "forced = true\n");
                    self.ends_tokens |= value == NewValue::Increment;
                }
                Some(Meaning::EndsLink(value)) => {
                    let why = "The app's own reset link ends.";
                    self.toml += &entries::write(why, table, &column.name, value);
                    self.toml += "forced = true\nends_links = true\n";
                }
                Some(Meaning::Unclear(_)) | None => {}
            }
        }
        Ok(())
    }

    /// Adds rules from a row that only this account refers to. It describes the same person, and
    /// may mark them as deleted.
    fn add_parents(
        &mut self,
        conn: &mut PgConnection,
        inventory: &Inventory,
        accounts: &Sampled,
    ) -> DbResult<()> {
        let is_beside = |parent: &&Sampled| parent.is_beside(accounts) && !parent.is(accounts);
        for parent in inventory.tables.iter().filter(is_beside) {
            for (own, key) in
                accounts.references(parent).filter(|(own, _)| own.is_unique && !own.nullable)
            {
                let through = Through {
                    column: own.name.clone(),
                    table: parent.table.name.clone(),
                    key: key.clone(),
                };
                for column in &parent.table.columns {
                    if let Some(Meaning::Refuses(reason, when)) =
                        columns::meaning(conn, parent, column)?
                    {
                        self.add_refusal(&entries::refuse(
                            reason,
                            &column.name,
                            &when,
                            Some(&through),
                        ));
                    }
                }
            }
        }
        Ok(())
    }

    fn add_tables(
        &mut self,
        conn: &mut PgConnection,
        inventory: &Inventory,
        people: &People,
        passwords: &Identifier,
        is_wanted: impl Fn(&Identifier) -> bool,
    ) -> DbResult<()> {
        let found = access::find(conn, inventory, people, passwords)?;
        for revoke in found
            .iter()
            .flat_map(|classified| &classified.revokes)
            .filter(|revoke| is_wanted(&revoke.table))
        {
            self.toml += &entries::revoke(revoke);
            self.ends_sessions |= revoke.kind == RevokeKind::Sessions;
        }
        Ok(())
    }
}

/// Lists what seems relevant to a reset and is not in the profile, each with the reason.
pub fn left_alone(
    conn: &mut PgConnection,
    inventory: &Inventory,
    accounts: &Sampled,
    profile: &Profile,
) -> DbResult<Vec<String>> {
    let mut notes = Vec::new();
    for column in accounts.columns().filter(|column| !uses(profile, column)) {
        let why = match columns::meaning(conn, accounts, column)? {
            Some(Meaning::Unclear(why)) => why,
            Some(Meaning::Refuses(..)) => {
                "it may say who is disabled, but this profile does not read it"
            }
            Some(Meaning::Gets(..) | Meaning::Ends(..) | Meaning::EndsLink(_)) => {
                "this profile does not write it"
            }
            None => continue,
        };
        notes.push(format!("{}.{}: {why}", accounts.table, column.name.as_str()));
    }
    let Some(people) = people(inventory, accounts, profile) else { return Ok(notes) };
    for classified in access::find(conn, inventory, &people, table_of_hash(profile))? {
        let table = &classified.sampled.table;
        let is_named = profile.tables().any(|name| *name == table.name);
        let is_ended_whole = profile
            .revoke
            .iter()
            .any(|revoke| revoke.table == table.name && revoke.equal.is_empty());
        let why = match (classified.revokes.first(), is_named) {
            (Some(found), false) => {
                Some(format!("it may hold {}, but this profile does not name it", found.kind))
            }
            (Some(_), true) => classified.stays.filter(|_| !is_ended_whole),
            (None, false) => {
                classified.stays.filter(|why| !(why == NO_OWNER && ends_by_itself(table, profile)))
            }
            (None, true) => None,
        };
        notes.extend(why.map(|why| format!("{table}: {why}")));
    }
    let may_hold_access = |table: &&String| {
        Purpose::of(&Name::of(table.rsplit('.').next().unwrap_or(table))).is_some()
    };
    let is_unnamed = |table: &&String| {
        profile.tables().all(|name| !table.trim_end_matches('"').ends_with(name.as_str()))
    };
    notes.extend(
        inventory
            .closed
            .iter()
            .filter(may_hold_access)
            .filter(is_unnamed)
            .map(|table| format!("{table}: this role may not read it")),
    );
    Ok(notes)
}

/// Returns whether the table's sessions end with the password anyway, as Django's do.
fn ends_by_itself(table: &Table, profile: &Profile) -> bool {
    profile.sessions.end == SessionsEnd::WithPassword
        && Name::of(table.name.as_str()).ends_with("session sessions")
}

fn people<'a>(
    inventory: &'a Inventory,
    accounts: &'a Sampled,
    profile: &Profile,
) -> Option<People<'a>> {
    let column = |name| accounts.table.column(name);
    Some(People::new(
        inventory,
        accounts,
        column(&profile.accounts.id)?,
        column(&profile.accounts.email)?,
    ))
}

fn table_of_hash(profile: &Profile) -> &Identifier {
    profile.password.table.as_ref().unwrap_or(&profile.accounts.table)
}
