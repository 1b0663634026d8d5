//! `--update`: carries over what has changed in the file since an account was last imported. What was
//! changed only in Rekey stays.

use std::collections::HashSet;
use std::iter::zip;

use super::check::Checked;
use super::columns::Field;
use super::existing::{Existing, Holders};
use super::report::Report;
use super::staging::Staged;
use crate::accounts::Account;
use crate::accounts::standalone::imported::{self, Imported};
use crate::accounts::standalone::{ImportedPassword, Standalone, Update};
use crate::admin::operations::update::{self, Changes};
use crate::app::App;
use crate::audit::Action;
use crate::db::prelude::*;
use crate::types::{AccountId, Actor, Address};

#[derive(Default)]
pub struct Plan {
    /// For each row, whether it belongs to an imported account.
    pub is_matched: Vec<bool>,
    /// The accounts that give up their address.
    pub moving: HashSet<AccountId>,
    changes: Vec<Change>,
}

struct Change {
    account: Account,
    changes: Changes,
    imported: Imported,
    line: u64,
    /// The other account that has the new address now.
    holder: Option<AccountId>,
}

impl Plan {
    /// Works out the changes, and counts them in the report. Unless it is a dry run, it locks their accounts.
    pub fn new(
        conn: &mut PgConnection,
        app: &App,
        existing: &Existing,
        Checked { accounts: rows, report }: &mut Checked,
    ) -> DbResult<Self> {
        let (accounts, mut plan, mut seen) = (app.accounts()?, Self::default(), HashSet::new());
        let has_state =
            [Field::Disabled, Field::Active].iter().any(|field| report.columns.contains_key(field));
        for batch in rows.batches()? {
            let batch = batch?;
            let holders = existing.holders(conn, &batch)?;
            let known = imported::find(conn, holders.iter().filter_map(Holders::best))?;
            for (row, holders) in zip(batch, holders) {
                let mut found = holders.best().and_then(|id| known.get_key_value(id));
                if let Some((id, _)) =
                    found.filter(|_| holders.of_id.is_none() && row.user.external_id.is_some())
                {
                    // Under another id, it is someone else who has had this address.
                    let own = accounts.get_only(conn, id)?.and_then(|account| account.own);
                    found = found.filter(|_| own.is_some_and(|own| own.external_id.is_none()));
                }
                found = found.filter(|(id, _)| seen.insert(id.as_str().parse::<i64>().ok()));
                plan.is_matched.push(found.is_some());
                let Some((id, before)) = found else { continue };
                if after(&row, has_state, *before) == *before {
                    report.updated.unchanged += 1;
                    continue;
                }
                let mut read = if report.dry_run {
                    accounts.get_any(conn, &[id])?
                } else {
                    accounts.lock(conn, &[id])?
                };
                // Read again, because a sign-in may have upgraded the hash before the lock was taken.
                if let Some((account, before)) =
                    read.pop().zip(imported::find(conn, [id])?.remove(id))
                {
                    let holder = holders.of_address.clone().filter(|holder| holder != id);
                    plan.add(account, before, after(&row, has_state, before), row, holder, report);
                }
            }
        }
        for Change { line, holder, .. } in &plan.changes {
            if holder.as_ref().is_some_and(|holder| !plan.moving.contains(holder)) {
                report.reject(
                    *line,
                    "another account has this row's new address. Change or remove that one first"
                        .to_owned(),
                );
            }
        }
        Ok(plan)
    }

    fn add(
        &mut self,
        account: Account,
        before: Imported,
        mut imported: Imported,
        row: Staged,
        holder: Option<AccountId>,
        report: &mut Report,
    ) {
        let (user, counts) = (row.user, &mut report.updated);
        let has_new_hash = imported.hash != before.hash;
        let takes_hash = has_new_hash && before.has_same_password(account.hash.as_ref());
        if takes_hash {
            imported.stored_hash = imported.hash;
        }
        let changes = Changes {
            email: (imported.email != before.email).then_some(user.email),
            name: (imported.name != before.name).then_some(user.name),
            is_disabled: (imported.is_disabled != before.is_disabled).then_some(user.is_disabled),
            is_verified: None,
            password: takes_hash
                .then(|| user.hash.map_or(ImportedPassword::Removed, ImportedPassword::Hash)),
        };
        let actions = Vec::from_iter(changes.of(&account).into_iter().map(|(_, action)| action));
        let count = |action| u64::from(actions.contains(&action));
        counts.passwords += count(Action::PasswordImported);
        counts.addresses += count(Action::AddressChanged);
        counts.names += count(Action::NameChanged);
        counts.disabled += count(Action::Disabled);
        counts.enabled += count(Action::Enabled);
        counts.kept_passwords += u64::from(has_new_hash && !takes_hash);
        counts.unchanged += u64::from(actions.is_empty());
        let moves = changes.email.as_ref().is_some_and(|email| email.key() != account.email.key());
        self.moving.extend(moves.then(|| account.id.clone()));
        self.changes.push(Change {
            account,
            changes,
            imported,
            line: row.line,
            holder: holder.filter(|_| moves),
        });
    }

    pub fn apply(
        &self,
        conn: &mut PgConnection,
        app: &App,
        standalone: &Standalone,
    ) -> DbResult<()> {
        // Addresses are unique, so one that passes to another account is freed first.
        for holder in self.changes.iter().filter_map(|change| change.holder.as_ref()) {
            standalone.set(
                conn,
                holder,
                Update::Address(&Address::stored(holder.as_str().to_owned())),
            )?;
        }
        self.changes.iter().try_for_each(|Change { account, changes, imported, .. }| {
            update::apply(conn, app, standalone, &Actor::Operator, account, changes)?;
            imported.store(conn, &account.id)
        })
    }
}

impl Holders {
    /// An id outlasts an address, so it counts first.
    fn best(&self) -> Option<&AccountId> {
        self.of_id.as_ref().or(self.of_address.as_ref())
    }
}

/// Returns the account's record after this row. Whatever the row is silent about stays as it was.
fn after(row: &Staged, has_state: bool, before: Imported) -> Imported {
    let said = Imported::of(&row.user);
    Imported {
        email: said.email,
        name: if row.user.name.as_str().is_empty() { before.name } else { said.name },
        is_disabled: if has_state { said.is_disabled } else { before.is_disabled },
        hash: if row.user.hash.is_some() || row.has_lost_password {
            said.hash
        } else {
            before.hash
        },
        stored_hash: before.stored_hash,
    }
}
