//! After a breach: lock accounts out until their owners choose a new password.
//!
//! A run notes each account in the transaction that forces it. Started again with the same
//! selection, an unfinished run goes on where it stopped, and mails nobody twice.

use std::time::Duration;

use diesel::prelude::*;
use sha2::{Digest, Sha256};

use crate::app::App;
use crate::audit::{self, Action};
use crate::db::now;
use crate::db::schema::{forced_accounts, forced_runs};
use crate::outbox::{self, Job, Purpose};
use crate::password::hash;
use crate::types::{AccountId, Client, Password, PasswordHash, random_hex};

/// Paced mail to millions takes weeks.
const MAIL_LIFETIME: Duration = Duration::from_hours(365 * 24);

pub struct Run {
    id: i64,
    /// A real hash of a password that nobody knows, so that the app's login refuses it cleanly.
    /// One for the whole run: a hash for each of a million accounts would take days.
    unusable: PasswordHash,
    earlier_hashes: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Forced,
    /// By this run before an interruption, or by an earlier one with no new password since.
    AlreadyForced,
    Gone,
}

impl Run {
    /// `selection` names the accounts, the same way every time.
    pub fn start_or_resume(app: &App, selection: &str) -> anyhow::Result<Self> {
        let unusable =
            hash::make(app.settings.hashing.algorithm, &Password::new(random_hex::<32>()))?;
        let selection = Sha256::digest(selection).to_vec();
        Ok(app.db.with(|conn| {
            diesel::insert_into(forced_runs::table)
                .values((
                    forced_runs::selection.eq(&selection),
                    forced_runs::unusable_hash.eq(unusable.expose()),
                ))
                .on_conflict_do_nothing()
                .execute(conn)?;
            let (id, unusable): (i64, String) = forced_runs::table
                .filter(
                    forced_runs::selection.eq(&selection).and(forced_runs::finished_at.is_null()),
                )
                .select((forced_runs::id, forced_runs::unusable_hash))
                .first(conn)?;
            let earlier_hashes =
                forced_runs::table.select(forced_runs::unusable_hash).load(conn)?;
            Ok(Self { id, unusable: PasswordHash::new(unusable), earlier_hashes })
        })?)
    }

    /// Call it in a transaction.
    pub fn force(
        &self,
        conn: &mut PgConnection,
        app: &App,
        id: &AccountId,
    ) -> QueryResult<Outcome> {
        let Some(mut account) = app.accounts.lock(conn, id)? else { return Ok(Outcome::Gone) };
        let noted = diesel::insert_into(forced_accounts::table)
            .values((
                forced_accounts::run_id.eq(self.id),
                forced_accounts::account_id.eq(id.as_str()),
            ))
            .on_conflict_do_nothing()
            .execute(conn)?;
        if noted == 0 {
            return Ok(Outcome::AlreadyForced);
        }
        let is_unusable = |hash: &&PasswordHash| {
            self.earlier_hashes.iter().any(|earlier| earlier == hash.expose())
        };
        if let Some(same_hash) = account.hash.as_ref().filter(is_unusable) {
            // Its link stays alive, but a social sign-in may have opened a session since.
            app.accounts.set_password(conn, id, same_hash)?;
            app.accounts.revoke(conn, &account)?;
            return Ok(Outcome::AlreadyForced);
        }
        app.accounts.set_password(conn, id, &self.unusable)?;
        super::end_access(conn, &app.accounts, &account)?;
        account.hash = Some(self.unusable.clone());

        let client = Client::default();
        audit::record(conn, id, Action::Forced, "by an operator", &client)?;
        outbox::enqueue(
            conn,
            &[Job::Link { purpose: Purpose::Forced, account: account.subject(), client }],
            MAIL_LIFETIME,
        )?;
        Ok(Outcome::Forced)
    }

    pub fn finish(self, conn: &mut PgConnection) -> QueryResult<()> {
        conn.transaction(|conn| {
            diesel::update(forced_runs::table.find(self.id))
                .set(forced_runs::finished_at.eq(now().nullable()))
                .execute(conn)?;
            diesel::delete(forced_accounts::table.filter(forced_accounts::run_id.eq(self.id)))
                .execute(conn)
                .map(drop)
        })
    }
}
