//! Finds the accounts that already have the address or the id of a file's rows.

use std::collections::HashMap;

use super::staging::Staged;
use crate::accounts::standalone::duplicates;
use crate::db::prelude::*;
use crate::types::{AccountId, Address};

pub struct Holders {
    pub of_address: Option<AccountId>,
    pub of_id: Option<AccountId>,
}

pub struct Existing {
    non_ascii: HashMap<String, AccountId>,
}

impl Existing {
    pub fn read(conn: &mut PgConnection) -> DbResult<Self> {
        Ok(Self { non_ascii: by_key(duplicates::non_ascii_addresses(conn)?) })
    }

    /// Returns the holders for each row.
    pub fn holders(&self, conn: &mut PgConnection, rows: &[Staged]) -> DbResult<Vec<Holders>> {
        let keys = Vec::from_iter(rows.iter().map(|row| row.user.email.key()));
        let ascii = by_key(duplicates::ascii_addresses(
            conn,
            &Vec::from_iter(keys.iter().map(String::as_str)),
        )?);
        let ids = Vec::from_iter(rows.iter().filter_map(|row| row.user.external_id.as_ref()));
        let ids = duplicates::by_external_id(conn, &ids)?;
        let holders = rows.iter().zip(keys).map(|(row, key)| Holders {
            of_address: ascii.get(&key).or(self.non_ascii.get(&key)).cloned(),
            of_id: row.user.external_id.as_ref().and_then(|id| ids.get(id.as_str())).cloned(),
        });
        Ok(holders.collect())
    }
}

fn by_key(accounts: Vec<(AccountId, Address)>) -> HashMap<String, AccountId> {
    accounts.into_iter().map(|(id, email)| (email.key(), id)).collect()
}
