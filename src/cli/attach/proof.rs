//! Checks a known password against its stored hash: the only way to notice a pepper.

use std::io::{IsTerminal, stdin};

use anyhow::{bail, ensure};

use crate::accounts::Account;
use crate::cli::input;
use crate::db::Db;
use crate::mapping::{self, TableMapping};
use crate::password::Verdict;
use crate::types::Address;

/// Returns the account to verify a password with, and asks for one on a terminal. `None` skips the
/// check.
pub fn account(named: Option<&Address>) -> anyhow::Result<Option<Address>> {
    if named.is_some() || !stdin().is_terminal() {
        return Ok(named.cloned());
    }
    eprint!(
        "To prove that resets will work, name an account whose password you know (Enter skips): "
    );
    let mut answer = String::new();
    stdin().read_line(&mut answer)?;
    match answer.trim() {
        "" => Ok(None),
        address => Ok(Some(address.parse()?)),
    }
}

pub fn prove(db: &Db, mapping: &TableMapping, email: &Address) -> anyhow::Result<()> {
    let accounts = db.with(|conn| mapping.accounts.find_any(conn, email))?;
    ensure!(!accounts.is_empty(), "the proof failed: no account has the address {email}");
    let accounts = db.with(|conn| mapping::without_own_hashes(conn, accounts))?;
    ensure!(
        !accounts.is_empty(),
        "the proof failed: Rekey itself wrote the hash of {email}. Name an account whose password the app has set"
    );
    let with_hasher = |account: &Account| Some((mapping.hasher_of(account), account.hash.clone()?));
    let mut hashes = Vec::from_iter(accounts.iter().filter_map(with_hasher));
    hashes.retain(|(hasher, hash)| {
        hasher.scheme_of(hash).is_some_and(|scheme| scheme.format == hasher.scheme.format)
    });
    ensure!(
        !hashes.is_empty(),
        "the proof failed: {email} has no {} hash, which is what Rekey would write. Name another account",
        mapping.hasher.scheme.format
    );

    let password = input::password_of(email)?;
    let verdicts =
        Vec::from_iter(hashes.iter().map(|(hasher, hash)| hasher.verify(&password, hash)));
    if verdicts.contains(&Verdict::Right) {
        Ok(())
    } else if verdicts.contains(&Verdict::Wrong) {
        bail!(
            "the proof failed: that password does not match the hash of {email}. Check it. If it is right, the app \
             changes passwords before it hashes them. {}",
            hashes[0].0.advice_on_mismatch()
        )
    } else {
        bail!(
            "the proof failed: the hash of {email} has a higher cost than Rekey will compute. Name another account"
        )
    }
}
