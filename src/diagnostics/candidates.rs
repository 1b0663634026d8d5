//! Tables that look like accounts: a key, an address, and a password here or in a table beside.

use itertools::Itertools;

use super::inventory::{Inventory, Sampled};
use super::names;
use crate::accounts::{Column, Kind};
use crate::types::{Address, Identifier};

/// Words in the names of tables and columns that hold a hash or an address, but not the account's
/// current one.
const NOT_CURRENT: &str = "old previous prev last history histories log logs temp tmp pending unconfirmed new backup \
    token tokens code codes otp pin answer api key keys session sessions invite invitation invitations";
const HASH: &str = "hash hashed encrypted crypted digest enc";

/// What the operator has already chosen by settings.
#[derive(Default)]
pub struct Hints {
    /// Whether a password hook does the writing. Then the table may be a view, and its hashes of any format.
    pub is_read_only: bool,
    pub schema: Option<Identifier>,
    pub table: Option<Identifier>,
    pub id: Option<Identifier>,
    pub email: Option<Identifier>,
    pub password: Option<Identifier>,
    pub password_table: Option<Identifier>,
}

pub struct Candidate<'a> {
    pub accounts: &'a Sampled,
    pub id: Option<&'a Column>,
    /// The most likely address columns. If there are several, the operator has to choose.
    pub emails: Vec<&'a Column>,
    pub hashes: Vec<HashPlace<'a>>,
}

pub struct HashPlace<'a> {
    pub table: &'a Sampled,
    pub column: &'a Column,
    /// The column with the account's id, if passwords are in a separate table.
    pub account: Option<&'a Column>,
}

impl Hints {
    pub fn allow(&self, sampled: &Sampled) -> bool {
        let agrees =
            |hint: &Option<Identifier>, name| hint.as_ref().is_none_or(|hint| hint == name);
        agrees(&self.schema, &sampled.table.schema) && agrees(&self.table, &sampled.table.name)
    }
}

impl<'a> Candidate<'a> {
    pub fn of(accounts: &'a Sampled, inventory: &'a Inventory, hints: &Hints) -> Option<Self> {
        let emails = best(accounts, hints.email.as_ref(), email_score);
        let id = match &hints.id {
            Some(name) => accounts.table.column(name),
            None => accounts
                .columns()
                .find(|column| column.is_primary_key)
                .or(accounts.columns().find(|column| column.is_unique && !column.nullable))
                // A view has no keys. The mapping checks that its ids are unique.
                .or(accounts
                    .columns()
                    .find(|column| !accounts.table.is_plain && column.name.as_str() == "id")),
        };
        let places = |table: &'a Sampled, account: Option<&'a Column>| {
            let is_made_for_hook = hints.is_read_only && hints.table.is_some() && account.is_none();
            let score = if is_made_for_hook { any_hash_score } else { hash_score };
            let is_allowed =
                hints.password_table.as_ref().is_none_or(|name| *name == table.table.name);
            let columns = best(table, hints.password.as_ref(), score);
            columns.into_iter().filter(move |_| is_allowed).map(move |column| HashPlace {
                table,
                column,
                account,
            })
        };
        let mut hashes = Vec::from_iter(places(accounts, None));
        if let Some(id) = id.filter(|_| !hashes.iter().any(HashPlace::is_in_use)) {
            let mut beside = Vec::new();
            for other in inventory.tables.iter().filter(|other| other.is_beside(accounts)) {
                // With addresses of its own, it is a table of accounts unless the operator says not.
                if let Some(link) = link(other, accounts, id)
                    && holds_current_data(other)
                    && (hints.table.is_some() || best(other, None, email_score).is_empty())
                {
                    beside.extend(places(other, Some(link)));
                }
            }
            if hashes.is_empty() || beside.iter().any(HashPlace::is_in_use) {
                hashes = beside;
            }
        }
        let is_accounts = !emails.is_empty()
            && !hashes.is_empty()
            && (hints.table.is_some() || holds_current_data(accounts));
        is_accounts.then_some(Self { accounts, id, emails, hashes })
    }

    pub fn has_passwords(&self) -> bool {
        self.hashes.iter().any(HashPlace::is_in_use)
    }
}

impl HashPlace<'_> {
    fn is_in_use(&self) -> bool {
        !self.table.hashes(&self.column.name).is_empty()
    }
}

/// Returns the one column of `other` that holds an account's id: by its foreign key, or else by its
/// name.
pub fn link<'a>(other: &'a Sampled, accounts: &Sampled, id: &Column) -> Option<&'a Column> {
    let singulars = accounts.name().forms();
    let refers = |column: &&Column| {
        let name = other.name_of(column);
        match column.target() {
            Some(target) => {
                target.oid == accounts.table.oid
                    && target.column == id.name
                    && !name.is_about_someone_else(&singulars)
            }
            None => {
                other.is_beside(accounts)
                    && [id.kind(), Kind::Text].contains(&column.kind())
                    && name.is_id_of(&singulars)
            }
        }
    };
    other.columns().filter(refers).exactly_one().ok().filter(|_| !other.is(accounts))
}

pub fn holds_current_data(sampled: &Sampled) -> bool {
    let name = sampled.name();
    !name.without("backup old new").has(NOT_CURRENT) && !name.mentions(names::RESET)
}

fn best<'a>(
    sampled: &'a Sampled,
    hint: Option<&Identifier>,
    score: fn(&Sampled, &Column) -> u32,
) -> Vec<&'a Column> {
    if let Some(name) = hint {
        return Vec::from_iter(sampled.table.column(name));
    }
    let scored = sampled.columns().filter(|column| score(sampled, column) > 0);
    scored.max_set_by_key(|column| score(sampled, column))
}

pub fn email_score(sampled: &Sampled, column: &Column) -> u32 {
    let name = sampled.name_of(column);
    let values = sampled.values(&column.name);
    let addresses = values.iter().filter(|value| value.trim().parse::<Address>().is_ok()).count();
    let is_named = name.is(names::EMAIL);
    let holds_addresses = if values.is_empty() { is_named } else { 2 * addresses > values.len() };
    if column.kind() != Kind::Text
        || !holds_addresses
        || name.has(NOT_CURRENT)
        || name.has("by recovery normalized")
    {
        return 0;
    }
    1 + 2 * u32::from(is_named) + u32::from(column.is_unique)
}

/// Like `hash_score`, where a column that is only called "hash" counts whatever it holds.
fn any_hash_score(sampled: &Sampled, column: &Column) -> u32 {
    let name = sampled.name_of(column);
    2 * hash_score(sampled, column) + u32::from(name.without(HASH).is_empty())
}

pub fn hash_score(sampled: &Sampled, column: &Column) -> u32 {
    let name = sampled.name_of(column);
    if !matches!(column.kind(), Kind::Text | Kind::Bytes)
        || name.has(NOT_CURRENT)
        || name.mentions(names::RESET)
    {
        return 0;
    }
    let rest = name.without(HASH);
    let is_named =
        rest.is(names::PASSWORD) || name.is("passwordhash passhash pwdhash pwhash hashedpassword");
    let holds_hashes = sampled.has_known_hashes(&column.name);
    let has_salt = || sampled.columns().any(|column| is_salt(sampled, column));
    2 * u32::from(holds_hashes)
        + u32::from(is_named || (rest.is_empty() && (holds_hashes || has_salt())))
}

pub fn is_salt(sampled: &Sampled, column: &Column) -> bool {
    let name = sampled.name_of(column).with_endings_apart("salt");
    name.without(names::PASSWORD).without("hash").is("salt")
}
