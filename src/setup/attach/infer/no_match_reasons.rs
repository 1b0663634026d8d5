//! Explains why a database has no table of accounts that Rekey can use.

use crate::accounts::Column;
use crate::config::USE_THE_HOOK;
use crate::diagnostics::candidates::{email_score, hash_score, holds_current_data};
use crate::diagnostics::inventory::{Inventory, Sampled};
use crate::diagnostics::names::Name;

/// Explains the case of a table that has passwords but no addresses.
pub fn passwords_without_addresses(inventory: &Inventory) -> Option<String> {
    let tables = || inventory.tables.iter().filter(|table| holds_current_data(table));
    let has_addresses =
        |table: &Sampled| table.columns().any(|column| email_score(table, column) > 0);
    let best_hash = |table: &Sampled| {
        let is_in_use = |column: &&Column| !table.hashes(&column.name).is_empty();
        let score = |column: &Column| {
            hash_score(table, column) + u32::from(Name::of(column.name.as_str()).mentions("passw"))
        };
        table
            .columns()
            .filter(is_in_use)
            .filter(|column| hash_score(table, column) > 0)
            .map(score)
            .max()
    };
    let passwords =
        tables().filter(|table| best_hash(table) > Some(1)).max_by_key(|table| best_hash(table))?;
    if has_addresses(passwords) {
        return None;
    }
    let people =
        Vec::from_iter(tables().filter(|table| table.is(passwords) || refers_to(passwords, table)));
    let is_near =
        |table: &&Sampled| people.iter().any(|person| person.is(table) || refers_to(table, person));
    let is_called_so = |table: &&Sampled| table.name().mentions("mail");
    Some(
        match tables().filter(is_near).filter(|table| has_addresses(table)).max_by_key(is_called_so)
        {
            Some(addresses) => format!(
                "the passwords are in {}, and the addresses are in a table of their own, {}. Create a view with one row for each account, which has its id, its address and its hash, and name it in \
                 REKEY_USERS_TABLE. Rekey only reads such a view. {USE_THE_HOOK}",
                passwords.table, addresses.table
            ),
            None => format!(
                "{} has passwords, but Rekey finds no addresses for them, so a link could go nowhere. If a column there \
             does hold them, name it in REKEY_EMAIL_COLUMN",
                passwords.table
            ),
        },
    )
}

fn refers_to(table: &Sampled, other: &Sampled) -> bool {
    let singulars = other.name().forms();
    let is_named_for_it = |column: &Column| {
        let name = Name::of(column.name.as_str());
        name.ends_with("id") && name.without("id").is(&singulars)
    };
    table.references(other).next().is_some() || table.columns().any(is_named_for_it)
}
