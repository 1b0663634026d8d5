//! The user table, Rekey's or an app's: find, update and revoke, as the profile says.

mod catalog;
mod column;
mod custom_sql;
mod dependents;
mod empty;
pub mod erasure_lock;
mod explain;
mod inspection;
mod inspector;
mod layout;
mod ownership;
mod queries;
mod refuse_rules;
mod revoke;
mod saved_copy;
mod snapshot;
pub mod standalone;
mod uniqueness;
mod update;
mod writer;

use std::sync::Arc;
use std::time::Duration;

use itertools::Itertools;

use crate::audit::{self, Action, NewEntry};
use crate::db::prelude::*;
use crate::db::{Db, Statement};
use crate::profile::RefuseReason;
use crate::types::{AccountId, AccountSnapshot, Address, Fingerprint, PasswordHash, Token};
pub use catalog::Table;
pub use column::{Column, Kind};
pub use inspection::{Inspection, Plan, faults_to_error};
pub use inspector::Inspector;
pub use layout::Layout;
pub use ownership::{Owner, Ownership};
use queries::{Locks, Queries};
pub use queries::{advisory_locks, row_locks};
pub use refuse_rules::Ineligible;
use refuse_rules::RefuseRules;
pub use revoke::Ended;
pub use saved_copy::SavedCopy;
pub use snapshot::PasswordSnapshot;
use standalone::{OwnColumns, OwnFields};
pub use update::{Change, Role, UpdateKind};
pub use writer::Writer;

const PAGE_SIZE: u32 = 5000;

#[derive(Debug, Clone)]
pub struct Account {
    pub id: AccountId,
    pub email: Address,
    /// The password hash. An account has none after a social sign-up or an invitation.
    pub hash: Option<PasswordHash>,
    /// The salt, if the app stores it in a column of its own.
    pub salt: Option<String>,
    pub name: Option<String>,
    /// The user name that the app's login asks for.
    pub username: Option<String>,
    pub language: Option<String>,
    pub remember_token: Option<Token>,
    pub ineligible: Option<Ineligible>,
    /// Whether the account is deleted, disabled or unconfirmed, even if another reason is reported
    /// first.
    pub is_shut_out: bool,
    /// It is present only for an account in Rekey's own table.
    pub own: Option<OwnFields>,
}

impl Account {
    /// Returns the account if there is exactly one. A caller that knows only an address cannot
    /// choose among accounts that share it.
    pub fn only_one(accounts: Vec<Self>) -> Option<Self> {
        accounts.into_iter().exactly_one().ok()
    }

    pub fn may_reset(&self) -> bool {
        self.ineligible.is_none()
    }

    pub fn is_disabled(&self) -> bool {
        self.is_shut_out && self.refuse_reason() != Some(RefuseReason::UnknownHash)
    }

    pub fn signs_in_elsewhere(&self) -> bool {
        self.ineligible.is_some() && !self.is_shut_out
    }

    /// Returns the stored hash, unless it is absent or a placeholder.
    pub fn usable_hash(&self) -> Option<&PasswordHash> {
        self.hash.as_ref().filter(|hash| !PasswordHash::is_placeholder(hash.expose()))
    }

    /// Returns whether the account has a password. Some apps store a random one for single sign-on,
    /// which does not count.
    pub fn has_password(&self) -> bool {
        self.usable_hash().is_some() && self.refuse_reason() != Some(RefuseReason::SingleSignOn)
    }

    pub fn refuse_reason(&self) -> Option<RefuseReason> {
        self.ineligible.as_ref().map(|ineligible| ineligible.reason)
    }

    /// Returns the fingerprint of the address and the password. Upgrading the hash does not change it.
    pub fn fingerprint(&self) -> Fingerprint {
        let current = Fingerprint::of(&self.email, self.hash.as_ref());
        let upgrade = self.own.as_ref().and_then(|own| own.hash_upgrade.as_deref());
        match upgrade {
            Some([original, upgraded]) if upgraded == current.as_bytes() => {
                Fingerprint::stored(original.clone())
            }
            _ => current,
        }
    }

    /// Returns the user name for pages and mail to show, unless it is the address.
    pub fn sign_in_name(&self) -> Option<&str> {
        self.username
            .as_deref()
            .filter(|name| name.to_lowercase() != self.email.as_str().to_lowercase())
    }

    pub fn snapshot(&self) -> AccountSnapshot {
        AccountSnapshot {
            id: self.id.clone(),
            email: self.email.clone(),
            name: self.name.clone(),
            sign_in_name: self.sign_in_name().map(str::to_owned),
            language: self.language.clone(),
            external_id: self.own.as_ref().and_then(|own| own.external_id.clone()),
            fingerprint: self.fingerprint(),
        }
    }
}

pub struct AccountSession {
    pub digest: Vec<u8>,
    pub state: serde_json::Value,
    pub time_left: Duration,
    pub account: Account,
}

/// Reads the user table.
///
/// `find_eligible` and `get_eligible` return only accounts that may reset, and are the ones to use
/// for an anonymous caller. The other methods also return disabled and deleted accounts.
pub struct Accounts {
    pub layout: Arc<Layout>,
    pub refuse_rules: RefuseRules,
    queries: Queries,
    locks: Locks,
    holds_any_text: bool,
}

/// The ways in which reading accounts differs between the backends.
pub struct ReaderOptions {
    pub locks: Locks,
    /// The SQL for `Account::own`, if the table is Rekey's.
    pub own_fields: Option<String>,
    /// Whether an account may reset although it has no row in the table of passwords.
    pub may_lack_password_row: bool,
}

impl Accounts {
    /// Checks the table and prepares the queries. Returns `None` after recording a fault.
    pub fn inspect(
        layout: &Arc<Layout>,
        ReaderOptions { locks, own_fields, may_lack_password_row }: ReaderOptions,
        inspector: &mut Inspector,
    ) -> DbResult<Option<Arc<Self>>> {
        let refuse_rules = RefuseRules::inspect(layout, may_lack_password_row, inspector)?;
        let Some(queries) = Queries::inspect(layout, &refuse_rules, own_fields, inspector)? else {
            return Ok(None);
        };
        uniqueness::check(layout, inspector)?;
        let holds_any_text = statement("SELECT getdatabaseencoding() IN ('UTF8', 'SQL_ASCII')")
            .returning::<Bool>()
            .one(inspector.conn)?;
        Ok(Some(Arc::new(Self {
            layout: Arc::clone(layout),
            refuse_rules,
            queries,
            locks,
            holds_any_text,
        })))
    }

    pub fn find_eligible(
        &self,
        conn: &mut PgConnection,
        typed: &Address,
    ) -> DbResult<Vec<Account>> {
        Ok(self.find_any(conn, typed)?.into_iter().filter(Account::may_reset).collect())
    }

    pub fn find_any(&self, conn: &mut PgConnection, typed: &Address) -> DbResult<Vec<Account>> {
        Ok(self.find_any_of_each(conn, &[typed])?.pop().unwrap_or_default())
    }

    /// Finds the best matches for each address. Accounts that may reset come before those that may
    /// not, and exact matches before other spellings.
    pub fn find_any_of_each(
        &self,
        conn: &mut PgConnection,
        addresses: &[&Address],
    ) -> DbResult<Vec<Vec<Account>>> {
        if self.holds_any_text {
            return self.search_spelled(conn, addresses, Address::spellings);
        }
        let mut found = Vec::new();
        for address in addresses {
            // What the database's encoding cannot hold is not in it.
            let mut try_with = |spell| match conn
                .transaction(|conn| self.search_spelled(conn, &[address], spell))
            {
                Err(error) if error.kind == DbErrorKind::BadValue => Ok(None),
                result => result.map(|mut found| found.pop()),
            };
            let as_typed: fn(&Address) -> Vec<String> =
                |address| vec![address.to_string(), address.lowercase()];
            found.push(match try_with(Address::spellings)? {
                Some(accounts) => accounts,
                None => try_with(as_typed)?.unwrap_or_default(),
            });
        }
        Ok(found)
    }

    fn search_spelled(
        &self,
        conn: &mut PgConnection,
        addresses: &[&Address],
        spell: fn(&Address) -> Vec<String>,
    ) -> DbResult<Vec<Vec<Account>>> {
        let rows: Vec<(i64, Row)> = statement(&self.queries.by_emails)
            .each::<Text>(addresses.iter().map(|address| address.as_str()))
            .each::<Text>(addresses.iter().map(|address| spell(address).join(" ")))
            .returning::<(BigInt, Columns)>()
            .all(conn)?;
        let mut found = vec![Vec::new(); addresses.len()];
        for (position, row) in rows {
            found[position as usize - 1].push(self.account(row));
        }
        for (accounts, typed) in found.iter_mut().zip(addresses) {
            let rank = |account: &Account| (account.may_reset(), account.email == **typed);
            let best = accounts.iter().map(rank).max();
            accounts.retain(|account| Some(rank(account)) == best);
        }
        Ok(found)
    }

    pub fn get_eligible(
        &self,
        conn: &mut PgConnection,
        id: &AccountId,
    ) -> DbResult<Option<Account>> {
        Ok(self.get_any(conn, &[id])?.pop().filter(Account::may_reset))
    }

    pub fn get_any(&self, conn: &mut PgConnection, ids: &[&AccountId]) -> DbResult<Vec<Account>> {
        self.load(conn, statement(&self.queries.by_ids).each::<Text>(ids))
    }

    /// Keeps the accounts from being erased until the transaction ends, and returns those that still
    /// exist. Whoever writes about an account calls this or [`lock`](Self::lock) first.
    pub fn lock_against_erasure(
        &self,
        conn: &mut PgConnection,
        ids: &[&AccountId],
    ) -> DbResult<Vec<AccountId>> {
        erasure_lock::share(conn, ids)?;
        statement(&self.queries.existing_ids).each::<Text>(ids).returning::<Text>().all(conn)
    }

    /// Writes an audit entry, unless its account is gone. The caller need not have locked the account.
    pub fn audit(&self, conn: &mut PgConnection, action: Action, entry: NewEntry) -> DbResult<()> {
        conn.transaction(|conn| {
            let exists = !self.lock_against_erasure(conn, &[entry.account])?.is_empty();
            audit::record_each(conn, action, exists.then_some(entry))
        })
    }

    /// Locks the accounts until the transaction ends, and then reads them. Fails if an id matches
    /// several rows, whatever the catalog says about its uniqueness.
    pub fn lock(&self, conn: &mut PgConnection, ids: &[&AccountId]) -> DbResult<Vec<Account>> {
        erasure_lock::share(conn, ids)?;
        for (table, sql) in &self.locks {
            let locked: Vec<AccountId> =
                statement(sql).each::<Text>(ids).returning::<Text>().all(conn)?;
            if !locked.iter().all_unique() {
                return Err(update::several_rows(table));
            }
        }
        let accounts = self.get_any(conn, ids)?;
        if !accounts.iter().map(|account| &account.id).all_unique() {
            return Err(update::several_rows(&self.layout.table));
        }
        Ok(accounts)
    }

    /// Reads Rekey's live sessions with these digests, each with its account.
    pub fn of_sessions(
        &self,
        conn: &mut PgConnection,
        digests: &[Vec<u8>],
    ) -> DbResult<Vec<AccountSession>> {
        let found = statement(&self.queries.by_sessions).each::<Bytea>(digests);
        let rows: Vec<(_, _, i64, Row)> =
            found.returning::<(Bytea, Jsonb, BigInt, Columns)>().all(conn)?;
        let session = |(digest, state, seconds, row): (_, _, i64, _)| AccountSession {
            digest,
            state,
            time_left: Duration::from_secs(seconds.unsigned_abs()),
            account: self.account(row),
        };
        Ok(rows.into_iter().map(session).collect())
    }

    /// Reads one account without locking it. Fails if its id matches several rows, as it may in a view.
    pub fn get_only(&self, conn: &mut PgConnection, id: &AccountId) -> DbResult<Option<Account>> {
        let found = self.get_any(conn, &[id])?.into_iter().at_most_one();
        found.map_err(|_| update::several_rows(&self.layout.table))
    }

    /// Reads an account that has just been written, and fails if a trigger has dropped it.
    pub fn read_back(&self, conn: &mut PgConnection, id: Option<&AccountId>) -> DbResult<Account> {
        let missing = || DbError::new(DbErrorKind::Swallowed, "the account was not stored");
        self.get_any(conn, id.as_slice())?.pop().ok_or_else(missing)
    }

    /// Reads the next page of accounts, in the order of their ids.
    pub fn page(
        &self,
        conn: &mut PgConnection,
        after: Option<&AccountId>,
        size: u32,
    ) -> DbResult<Vec<Account>> {
        let query = match after {
            None => statement(&self.queries.first_page),
            Some(id) => statement(&self.queries.next_page).text(id.as_str()),
        };
        self.load(conn, query.bind::<BigInt>(i64::from(size)))
    }

    /// Reads all accounts page by page, in the order of their ids, because there may be millions.
    pub fn pages(&self, db: &Db) -> impl Iterator<Item = DbResult<Vec<Account>>> {
        let read = |after: Option<&AccountId>| db.with(|conn| self.page(conn, after, PAGE_SIZE));
        let mut after = None;
        std::iter::from_fn(move || match read(after.as_ref()) {
            Ok(page) => {
                after = Some(page.last()?.id.clone());
                Some(Ok(page))
            }
            error => Some(error),
        })
    }

    pub fn all(&self, db: &Db) -> impl Iterator<Item = DbResult<Account>> {
        self.pages(db).flatten_ok()
    }

    /// Reads up to `size` accounts from each end of the table, which are usually its oldest and
    /// newest.
    pub fn sample(&self, conn: &mut PgConnection, size: u32) -> DbResult<Vec<Account>> {
        let mut sample = self.page(conn, None, size)?;
        let mut last =
            self.load(conn, statement(&self.queries.last_page).bind::<BigInt>(i64::from(size)))?;
        last.retain(|account| sample.iter().all(|first| first.id != account.id));
        sample.append(&mut last);
        Ok(sample)
    }

    fn load(&self, conn: &mut PgConnection, query: Statement) -> DbResult<Vec<Account>> {
        let rows: Vec<Row> = query.returning::<Columns>().all(conn)?;
        Ok(rows.into_iter().map(|row| self.account(row)).collect())
    }

    fn account(&self, row: Row) -> Account {
        let hash = row.hash.map(PasswordHash::new);
        let by_rule =
            row.refuse_reason.map(|index| self.refuse_rules.reasons[index as usize].clone());
        let by_hash = hash
            .as_ref()
            .filter(|_| by_rule.is_none())
            .and_then(|hash| self.refuse_rules.for_hash(hash));
        Account {
            own: row.own,
            id: row.id,
            hash,
            salt: row.salt,
            name: row.name,
            username: row.sign_in_name.filter(|name| !name.is_empty()),
            language: row.language,
            remember_token: row.remember_token.map(Token::new),
            is_shut_out: row.is_shut_out || by_hash.is_some(),
            ineligible: by_rule.or(by_hash),
            email: Address::stored(row.email),
        }
    }
}

type Maybe = Nullable<Text>;
type Columns = (
    Text,
    Text,
    Maybe,
    Maybe,
    Maybe,
    Maybe,
    Maybe,
    Maybe,
    Nullable<Integer>,
    Bool,
    Nullable<OwnColumns>,
);

#[derive(Queryable)]
struct Row {
    id: AccountId,
    email: String,
    hash: Option<String>,
    salt: Option<String>,
    name: Option<String>,
    sign_in_name: Option<String>,
    language: Option<String>,
    remember_token: Option<String>,
    refuse_reason: Option<i32>,
    is_shut_out: bool,
    own: Option<OwnFields>,
}
