//! The database work of link requests that arrive together.
//!
//! Round trips and commits cost more than rows. So a batch reads for all its requests first, lets
//! each be handled alone, and then writes for all of them in one transaction.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Instant;

use super::{limits, queue_link};
use crate::accounts::Account;
use crate::app::App;
use crate::audit::{self, Action, Cause, NewEntry};
use crate::config::Settings;
use crate::db;
use crate::db::prelude::*;
use crate::limits::Limit;
use crate::outbox::{self, Job, LinkMailJob, LinkRequest};
use crate::types::{AccountId, Actor, Address};

pub struct Batch<'a> {
    settings: &'a Settings,
    accounts: HashMap<&'a Address, Vec<Account>>,
    /// The accounts that the throttle allows one mail, until a request uses it.
    allowed: HashSet<AccountId>,
    /// The audit entries to write. They are ordered, so that two instances cannot deadlock.
    records: BTreeMap<Action, Vec<(Account, Actor, Cause)>>,
    links: Vec<LinkMailJob>,
    other_mails: Vec<Job>,
}

/// Runs `handle` for each request, and returns the answers in order.
pub fn run<T>(
    conn: &mut PgConnection,
    app: &App,
    requests: &[LinkRequest],
    handle: fn(&mut Batch, &LinkRequest) -> T,
) -> DbResult<Vec<T>> {
    let began = Instant::now();
    let mut batch = Batch::read(conn, app, requests)?;
    let handle_all =
        |batch: &mut Batch| requests.iter().map(|request| handle(batch, request)).collect();
    // Unknown addresses write nothing, so they need no transaction.
    if batch.accounts.values().all(Vec::is_empty) {
        return Ok(handle_all(&mut batch));
    }
    conn.transaction(|conn| {
        batch.drop_erased(conn, app)?;
        batch.ask_throttle(conn)?;
        let answers = handle_all(&mut batch);
        batch.write(conn)?;
        db::ensure_in_time(began).map(|()| answers)
    })
}

impl<'a> Batch<'a> {
    pub fn find_accounts(&self, email: &Address) -> Vec<Account> {
        self.accounts.get(email).cloned().unwrap_or_default()
    }

    /// Returns whether the account may be mailed now, and counts that mail if so.
    pub fn passes_throttle(&mut self, account: &Account) -> bool {
        self.settings.throttle.is_zero() || self.allowed.remove(&account.id)
    }

    pub fn record(&mut self, account: &Account, action: Action, actor: &Actor, cause: Cause) {
        self.records.entry(action).or_default().push((account.clone(), actor.clone(), cause));
    }

    pub fn queue(&mut self, link: LinkMailJob) {
        self.links.push(link);
    }

    /// Queues a mail that points to single sign-on, if that is enabled and the throttle allows it.
    pub fn tell_how_to_sign_in(&mut self, account: &Account, actor: &Actor) {
        if self.is_told_how(account) && self.passes_throttle(account) {
            self.other_mails
                .push(Job::SingleSignOn { account: account.snapshot(), actor: actor.clone() });
        }
    }

    fn is_told_how(&self, account: &Account) -> bool {
        self.settings.sso_mail && account.signs_in_elsewhere()
    }

    fn read(conn: &mut PgConnection, app: &'a App, requests: &'a [LinkRequest]) -> DbResult<Self> {
        let addresses = Vec::from_iter(requests.iter().map(|request| &request.email));
        let found = app.accounts()?.find_any_of_each(conn, &addresses)?;
        Ok(Self {
            settings: &app.settings,
            accounts: addresses.into_iter().zip(found).collect(),
            allowed: HashSet::new(),
            records: BTreeMap::new(),
            links: Vec::new(),
            other_mails: Vec::new(),
        })
    }

    /// Forgets the accounts that were erased since they were read, and keeps the others from that.
    fn drop_erased(&mut self, conn: &mut PgConnection, app: &App) -> DbResult<()> {
        let ids = Vec::from_iter(self.accounts.values().flatten().map(|account| &account.id));
        let present = app.accounts()?.lock_against_erasure(conn, &ids)?;
        for accounts in self.accounts.values_mut() {
            accounts.retain(|account| present.contains(&account.id));
        }
        Ok(())
    }

    fn ask_throttle(&mut self, conn: &mut PgConnection) -> DbResult<()> {
        if self.settings.throttle.is_zero() {
            return Ok(());
        }
        let (mut ids, mut limits) = (Vec::new(), Vec::new());
        for accounts in self.accounts.values() {
            for account in
                accounts.iter().filter(|account| account.may_reset() || self.is_told_how(account))
            {
                ids.push(&account.id);
                limits.push(limits::mail_throttle(self.settings, &account.snapshot()));
            }
        }
        for (id, taken) in ids.into_iter().zip(Limit::take_each(conn, &limits)?) {
            if taken.is_some() {
                self.allowed.insert(id.clone());
            }
        }
        Ok(())
    }

    fn write(self, conn: &mut PgConnection) -> DbResult<()> {
        for (action, records) in &self.records {
            let entries = records.iter().map(|(account, actor, cause)| NewEntry {
                // An eligible account's address is remembered when its link is queued.
                asked_under: (!account.may_reset()).then_some(&account.email),
                ..NewEntry::new(&account.id, actor, cause.clone())
            });
            audit::record_each(conn, *action, entries)?;
        }
        outbox::enqueue(conn, &self.other_mails, self.settings.token_lifetime)?;
        queue_link::queue(conn, self.settings, self.links).map(drop)
    }
}
