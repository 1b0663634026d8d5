//! Finds the table of accounts and a profile for it. If there are several candidates, it says how
//! to choose.

use anyhow::{anyhow, bail, ensure};
use itertools::Itertools;

use super::infer::{self, Chosen, Filter};
use crate::accounts::{Column, faults_to_error};
use crate::config::{Settings, USE_THE_HOOK};
use crate::db::prelude::*;
use crate::diagnostics::candidates::{Candidate, HashPlace, Hints};
use crate::diagnostics::companions;
use crate::diagnostics::inventory::{Inventory, Sampled};
use crate::password::commonest;
use crate::profile::{self, Profile};

pub struct Discovery<'a> {
    pub accounts: &'a Sampled,
    pub choice: Choice,
}

/// Where the profile comes from.
pub enum Choice {
    /// A setting names it.
    Named,
    BuiltIn(&'static str),
    /// A built-in profile, with extra entries for the app's other tables.
    Extended {
        built_in: &'static str,
        toml: String,
    },
    Inferred {
        toml: String,
    },
}

impl Choice {
    /// Returns the text of the profile file that is still to be written, if any.
    pub fn toml(&self) -> Option<&str> {
        match self {
            Self::Extended { toml, .. } | Self::Inferred { toml } => Some(toml),
            Self::Named | Self::BuiltIn(_) => None,
        }
    }
}

/// Chooses the table and its profile.
pub fn discover<'a>(
    conn: &mut PgConnection,
    inventory: &'a Inventory,
    hints: &Hints,
    settings: &Settings,
) -> anyhow::Result<Discovery<'a>> {
    let mut likely = Vec::new();
    for accounts in inventory.tables.iter().filter(|table| hints.allow(table)) {
        let built_in = recognise(accounts, inventory, hints);
        let candidate = Candidate::of(accounts, inventory, hints);
        if built_in.is_some() || candidate.is_some() {
            likely.push((accounts, built_in, candidate));
        }
    }
    let is_in_use =
        |candidate: &Option<Candidate>| candidate.as_ref().is_some_and(Candidate::has_passwords);
    if likely.iter().any(|(.., candidate)| is_in_use(candidate)) {
        likely.retain(|(_, built_in, candidate)| built_in.is_some() || is_in_use(candidate));
    } else if likely.iter().all(|(_, built_in, _)| built_in.is_none())
        && (likely.is_empty() || hints.table.is_none())
        && let Some(cause) = infer::passwords_without_addresses(inventory)
    {
        bail!(cause);
    }
    match likely.as_slice() {
        [(accounts, Some(name), _)] => Ok(Discovery { accounts, choice: Choice::BuiltIn(name) }),
        [(accounts, None, Some(candidate))] => {
            let chosen = choose(conn, candidate, hints, settings)?;
            let toml = infer::profile(conn, inventory, &chosen)?;
            Ok(Discovery { accounts, choice: Choice::Inferred { toml } })
        }
        [] => Err(nothing_found(inventory)),
        several => bail!(
            "several tables look like accounts: {}. Choose one with \
                REKEY_USERS_TABLE, and REKEY_USERS_SCHEMA if needed",
            several.iter().map(|(accounts, ..)| accounts.table.to_string()).join(", ")
        ),
    }
}

fn recognise(accounts: &Sampled, inventory: &Inventory, hints: &Hints) -> Option<&'static str> {
    let has_hash_where_told = |profile: &Profile| {
        let table = profile.password.table.as_ref().unwrap_or(&accounts.table.name);
        hints.password_table.as_ref().is_none_or(|told| told == table)
    };
    let fits = |text: &str| {
        Profile::parse(text).is_ok_and(|profile| {
            has_hash_where_told(&profile) && is_of(&profile, accounts, inventory)
        })
    };
    profile::BUILT_IN.iter().find(|(_, text)| fits(text)).map(|(name, _)| *name)
}

fn is_of(profile: &Profile, accounts: &Sampled, inventory: &Inventory) -> bool {
    let (names, place) = (&profile.accounts, &profile.password);
    let has = |name| accounts.table.column(name).is_some();
    let passwords =
        place.table.as_ref().map_or(Some(accounts), |name| inventory.beside(accounts, name));
    let Some(passwords) =
        passwords.filter(|passwords| passwords.table.column(&place.column).is_some())
    else {
        return false;
    };
    let has_tables = profile.revoke.iter().filter(|revoke| !revoke.optional).all(|revoke| {
        let mut columns = revoke.account.iter().chain(&revoke.needs);
        inventory
            .beside(accounts, &revoke.table)
            .is_some_and(|found| columns.all(|name| found.table.column(name).is_some()))
    });
    let hashes = passwords.hashes(&place.column);
    let is_its_own = |scheme: &crate::password::Scheme| {
        place.formats.contains(&scheme.format)
            && place
                .bcrypt_prefix
                .zip(scheme.bcrypt_prefix())
                .is_none_or(|(expected, stored)| expected == stored)
    };
    let has_its_name = accounts.table.name == names.table;
    has(&names.id)
        && has(&names.email)
        && has_tables
        && (profile.recognised_by.is_empty() || profile.recognised_by.iter().any(has))
        && if hashes.is_empty() {
            has_its_name
        } else {
            (has_its_name || profile.any_table) && hashes.iter().flatten().any(is_its_own)
        }
}

fn choose<'a>(
    conn: &mut PgConnection,
    candidate: &'a Candidate<'a>,
    hints: &Hints,
    settings: &Settings,
) -> anyhow::Result<Chosen<'a>> {
    let Candidate { accounts, id, emails, hashes } = candidate;
    let table = &accounts.table;
    let list = |columns: Vec<&Column>| columns.iter().join(", ");
    let Some(id) = id else {
        bail!("{table} has no key of one column. Name a unique one with REKEY_ID_COLUMN")
    };
    let [email] = emails[..] else {
        bail!(
            "several columns of {table} hold addresses: {}. Choose one with REKEY_EMAIL_COLUMN",
            list(emails.clone())
        )
    };
    let [hash] = hashes.as_slice() else {
        let with_table = |place: &HashPlace| {
            format!("{}.{}", place.table.table.name.as_str(), place.column.name.as_str())
        };
        let columns = hashes.iter().map(with_table).join(", ");
        bail!(
            "several columns hold passwords for {table}: {columns}. Choose one with REKEY_PASSWORD_COLUMN"
        )
    };
    let place = format!("{}.{}", hash.table.table, hash.column);
    let rows = Filter::find(conn, hash)?;
    if hints.is_read_only {
        return Ok(Chosen { accounts, id, email, hash, rows, format: None });
    }
    let mut stored = hash.table.hashes(&hash.column.name);
    if rows.is_some() {
        // The other rows are other kinds of secret. The mapping checks the rows that the filter
        // keeps.
        stored.retain(Option::is_some);
    }
    let format = match (
        commonest(stored.iter().map(|scheme| scheme.map(|scheme| scheme.format))),
        settings.hashing.format,
    ) {
        (Some(Some(format)), _) | (_, Some(format)) => format,
        (Some(None), None) => {
            let unrelated = Vec::from_iter(&settings.hashing.unrelated_columns);
            let companions = companions::find(conn, &hash.table.table, hash.column, &unrelated)?;
            ensure!(companions.is_empty(), faults_to_error(&companions));
            bail!(
                "the passwords in {place} are in a format that Rekey does not know, so a reset would lock its owner \
                 out.\n  Fix: {USE_THE_HOOK} If this is the wrong column, set REKEY_PASSWORD_COLUMN."
            )
        }
        (None, None) => bail!(
            "{place} holds no hash yet, so its format is unknown. Sign one account up, or set REKEY_HASH_FORMAT"
        ),
    };
    Ok(Chosen { accounts, id, email, hash, rows, format: Some(format) })
}

fn nothing_found(inventory: &Inventory) -> anyhow::Error {
    let closed = match inventory.closed.as_slice() {
        [] => String::new(),
        tables => format!(". This role may not read {}", tables.join(", ")),
    };
    anyhow!(
        "no table has both addresses and passwords (tables read: {}). Check that this is the app's database, or name \
         them with REKEY_USERS_TABLE, REKEY_EMAIL_COLUMN and REKEY_PASSWORD_COLUMN{closed}",
        inventory.tables.len()
    )
}
