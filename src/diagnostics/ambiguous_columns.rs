//! Finds a second column that could be the address or the password. The tables do not show which
//! one the login reads, and the other may be a stale copy.

use super::candidates::{email_score, hash_score, holds_current_data, link};
use super::inventory::{Inventory, Sampled};
use super::names::{self, Name};
use crate::accounts::Column;
use crate::db::prelude::*;
use crate::profile::Profile;
use crate::types::Finding;

const SAMPLED_ROWS: usize = 1000;

/// Lists the ambiguous columns that no setting has decided yet, each with the setting to use.
pub fn find(
    conn: &mut PgConnection,
    inventory: &Inventory,
    accounts: &Sampled,
    profile: &Profile,
) -> DbResult<Vec<Finding>> {
    let names = &profile.accounts;
    let passwords = match &profile.password.table {
        Some(name) => inventory.beside(accounts, name),
        None => Some(accounts),
    };
    let (Some(id), Some(email), Some(passwords)) =
        (accounts.table.column(&names.id), accounts.table.column(&names.email), passwords)
    else {
        return Ok(Vec::new());
    };
    let comparison = Comparison { inventory, accounts, passwords, id };
    let mut findings = Vec::new();
    if !names.set_by.contains(&"REKEY_EMAIL_COLUMN") {
        findings.extend(comparison.of_address(conn, email)?);
    }
    if !names.set_by.contains(&"REKEY_PASSWORD_COLUMN") {
        findings.extend(
            passwords
                .table
                .column(&profile.password.column)
                .and_then(|hash| comparison.of_hash(hash)),
        );
    }
    Ok(findings)
}

struct Comparison<'a> {
    inventory: &'a Inventory,
    accounts: &'a Sampled,
    passwords: &'a Sampled,
    id: &'a Column,
}

impl Comparison<'_> {
    fn of_address(&self, conn: &mut PgConnection, email: &Column) -> DbResult<Option<Finding>> {
        let Self { accounts, .. } = self;
        let table = &accounts.table;
        let is_called_an_address = Name::of_column(table, &email.name).is(names::EMAIL);
        for (other, joined) in self.same_person() {
            let is_own_row = other.is(accounts);
            let holds_addresses = |column: &&Column| {
                email_score(other, column) > 0 && !(is_own_row && column.name == email.name)
            };
            for column in other.columns().filter(holds_addresses) {
                let (agree, differ): (i64, i64) = statement(&format!(
                    "SELECT count(*) FILTER (WHERE ours = theirs), count(*) FILTER (WHERE ours <> theirs) FROM (
                         SELECT lower(trim(a.{email}::text)) AS ours, lower(trim(b.{column}::text)) AS theirs
                         FROM (SELECT * FROM {table} LIMIT {SAMPLED_ROWS}) a JOIN {} b ON {joined}
                         WHERE a.{email}::text LIKE '%@%' AND b.{column}::text LIKE '%@%') _",
                    other.table
                ))
                .returning::<(BigInt, BigInt)>()
                .one(conn)?;
                // A row that never agrees is someone else's, such as their company's.
                if differ > 0 && (is_own_row || agree > 0 || !is_called_an_address) {
                    let move_over = if is_own_row {
                        String::new()
                    } else {
                        format!(
                            " For the other, attach with REKEY_USERS_TABLE={}.",
                            other.table.name.as_str()
                        )
                    };
                    return Ok(Some(Finding::new(
                        format!(
                            "{table}.{email} and {}.{column} both hold addresses, and differ for {differ} of {} sampled accounts. \
                             A link sent to an outdated address would let its new owner take over the account.",
                            other.table,
                            agree + differ
                        ),
                        format!(
                            "Name the column that the app uses, such as REKEY_EMAIL_COLUMN={}.{move_over}",
                            email.name.as_str()
                        ),
                    )));
                }
            }
        }
        Ok(None)
    }

    /// Returns the tables that have at most one row for an account `a`, each with the condition on
    /// that row `b`.
    fn same_person(&self) -> Vec<(&Sampled, String)> {
        let Self { inventory, accounts, passwords, id } = *self;
        let mut found = vec![(accounts, format!("a.{id} = b.{id}"))];
        for other in
            inventory.tables.iter().filter(|other| !other.is(accounts) && holds_current_data(other))
        {
            for (column, key) in accounts.references(other) {
                found.push((other, format!("a.{column} = b.{key}")));
            }
            // A copy beside the password is the one that goes stale.
            if let Some(link) = link(other, accounts, id).filter(|link| link.is_unique)
                && !other.is(passwords)
            {
                found.push((other, format!("a.{id}::text = b.{link}::text")));
            }
        }
        found
    }

    fn of_hash(&self, hash: &Column) -> Option<Finding> {
        let Self { inventory, accounts, passwords, id } = *self;
        let tables = inventory.tables.iter().filter(|other| {
            other.is(accounts) || (link(other, accounts, id).is_some() && holds_current_data(other))
        });
        let mut columns =
            tables.flat_map(|other| other.columns().map(move |column| (other, column)));
        let (other, second) = columns.find(|(other, column)| {
            let is_chosen = other.is(passwords) && column.name == hash.name;
            // The login may have moved on to a format that Rekey does not know.
            let is_called_so = Name::of(column.name.as_str()).mentions("password");
            let is_in_use = other.has_known_hashes(&column.name)
                || (is_called_so && !other.hashes(&column.name).is_empty());
            !is_chosen && is_in_use && hash_score(other, column) > 0
        })?;
        let setting = |sampled: &Sampled, column: &Column| {
            format!(
                "REKEY_PASSWORD_COLUMN={}.{}",
                sampled.table.name.as_str(),
                column.name.as_str()
            )
        };
        Some(Finding::new(
            format!(
                "Both {}.{hash} and {}.{second} may hold the password. If the login reads the second, a reset changes nothing.",
                passwords.table, other.table
            ),
            format!(
                "Say which it reads: {}, or attach with {}.",
                setting(passwords, hash),
                setting(other, second)
            ),
        ))
    }
}
