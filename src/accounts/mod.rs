//! The user table, Rekey's or an app's: find, update, revoke.

mod catalog;
mod laravel_links;
mod layout;
pub mod own;
mod revoke;
mod survey;

use diesel::prelude::*;
use diesel::sql_types::{Array, BigInt, Nullable, Text};
use rand::distr::{Alphanumeric, SampleString};

use crate::config::Settings;
use crate::db::{DbError, DbErrorKind, DbResult, Statement, statement};
use crate::types::{AccountId, Address, Fingerprint, PasswordHash, Subject, Token};
use laravel_links::LaravelLinks;
use layout::{Layout, Statements};
use revoke::Revocations;
pub use survey::{Finding, Survey};

#[derive(Debug, Clone)]
pub struct Account {
    pub id: AccountId,
    pub email: Address,
    pub name: Option<String>,
    /// `None` after a social sign-up or an invitation.
    pub hash: Option<PasswordHash>,
    pub remember_token: Option<Token>,
}

impl Account {
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&self.email, self.hash.as_ref())
    }

    pub fn subject(&self) -> Subject {
        Subject {
            id: self.id.clone(),
            email: self.email.clone(),
            name: self.name.clone(),
            fingerprint: self.fingerprint(),
        }
    }
}

/// A soft-deleted account is unknown to every method here.
pub struct Accounts {
    sql: Statements,
    has_remember_token: bool,
    revocations: Revocations,
    pub laravel_links: LaravelLinks,
}

impl Accounts {
    /// Only reads. `None` comes with a fault in the survey.
    pub fn inspect(
        conn: &mut PgConnection,
        settings: &Settings,
    ) -> DbResult<(Option<Self>, Survey)> {
        let mut survey = Survey::default();
        let names = &settings.tables;
        let zone = settings.zone_name();
        let Some(layout) = Layout::inspect(conn, names, &mut survey)? else {
            return Ok((None, survey));
        };
        let accounts = Self {
            sql: layout.statements(conn, zone, &mut survey)?,
            has_remember_token: layout.remember_token.is_some(),
            revocations: Revocations::inspect(conn, names, &layout.id, &mut survey)?,
            laravel_links: LaravelLinks::inspect(
                conn,
                names,
                zone,
                settings.token_lifetime,
                &mut survey,
            )?,
        };
        Ok((Some(accounts), survey))
    }

    pub fn find(&self, conn: &mut PgConnection, typed: &Address) -> DbResult<Option<Account>> {
        Ok(self.find_each(conn, [typed])?.pop().flatten())
    }

    /// Letter case does not matter, as long as that leaves one account or one matches exactly.
    pub fn find_each<'a>(
        &self,
        conn: &mut PgConnection,
        addresses: impl IntoIterator<Item = &'a Address>,
    ) -> DbResult<Vec<Option<Account>>> {
        let addresses: Vec<_> = addresses.into_iter().collect();
        let rows: Vec<(i64, Row)> = statement(&self.sql.by_emails)
            .each::<Text>(addresses.iter().map(|address| address.as_str()))
            .each::<Text>(addresses.iter().map(|address| address.lowercase()))
            .returning::<(BigInt, Columns)>()
            .all(conn)?;
        let matches = (1..).zip(addresses).map(|(position, typed)| {
            let mut found: Vec<Account> = rows
                .iter()
                .filter(|(of, _)| *of == position)
                .map(|(_, row)| row.clone().into())
                .collect();
            if found.len() > 1 {
                found.retain(|account| account.email == *typed);
            }
            found.pop().filter(|_| found.is_empty())
        });
        Ok(matches.collect())
    }

    pub fn get(&self, conn: &mut PgConnection, id: &AccountId) -> DbResult<Option<Account>> {
        Ok(self.get_many(conn, [id])?.pop())
    }

    pub fn get_many<'a>(
        &self,
        conn: &mut PgConnection,
        ids: impl IntoIterator<Item = &'a AccountId>,
    ) -> DbResult<Vec<Account>> {
        let ids: Vec<_> = ids.into_iter().map(AccountId::as_str).collect();
        load(conn, statement(&self.sql.by_ids).bind::<Array<Text>>(ids))
    }

    /// Holds the account until the transaction ends.
    pub fn lock(&self, conn: &mut PgConnection, id: &AccountId) -> DbResult<Option<Account>> {
        Ok(load(conn, statement(&self.sql.lock).text(id.as_str()))?.pop())
    }

    /// In the order of their keys.
    pub fn page(
        &self,
        conn: &mut PgConnection,
        after: Option<&AccountId>,
        size: u32,
    ) -> DbResult<Vec<Account>> {
        let query = match after {
            None => statement(&self.sql.first_page),
            Some(id) => statement(&self.sql.next_page).text(id.as_str()),
        };
        load(conn, query.bind::<BigInt>(i64::from(size)))
    }

    pub fn count(&self, conn: &mut PgConnection) -> DbResult<u64> {
        statement(&self.sql.count).returning::<BigInt>().one(conn).map(i64::unsigned_abs)
    }

    /// Also renews `remember_token`, which ends every remember-me cookie.
    pub fn set_password(
        &self,
        conn: &mut PgConnection,
        id: &AccountId,
        hash: &PasswordHash,
    ) -> DbResult<()> {
        let mut update = statement(&self.sql.set_password).text(hash.expose());
        if self.has_remember_token {
            update = update.bind::<Text>(new_remember_token());
        }
        // Row security or a trigger can swallow an update without an error.
        match update.text(id.as_str()).count(conn)? {
            1 => Ok(()),
            _ => Err(DbError::new(
                DbErrorKind::RowRefused,
                "the user table did not take the new password",
            )),
        }
    }

    /// Ends the sessions, API tokens and reset links that the app itself has issued.
    pub fn revoke(&self, conn: &mut PgConnection, account: &Account) -> DbResult<()> {
        self.revocations.run(conn, &account.id)?;
        self.laravel_links.delete(conn, &account.email)
    }
}

fn new_remember_token() -> String {
    Alphanumeric.sample_string(&mut rand::rng(), 60)
}

fn load(conn: &mut PgConnection, query: Statement) -> DbResult<Vec<Account>> {
    let rows: Vec<Row> = query.returning::<Columns>().all(conn)?;
    Ok(rows.into_iter().map(Account::from).collect())
}

type Columns = (Text, Text, Nullable<Text>, Nullable<Text>, Nullable<Text>);
type Row = (String, String, Option<String>, Option<String>, Option<String>);

impl From<Row> for Account {
    fn from((id, email, name, hash, remember_token): Row) -> Self {
        Self {
            id: AccountId::new(id),
            email: Address::stored(email),
            name,
            hash: hash.map(PasswordHash::new),
            remember_token: remember_token.map(Token::new),
        }
    }
}
