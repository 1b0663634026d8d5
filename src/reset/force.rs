//! After a breach: lock accounts out until their owners choose a new password.
//!
//! A run notes each account in the transaction that forces it. Started again with the same
//! selection, an unfinished run goes on where it stopped, and mails nobody twice.

use std::time::Duration;

use diesel::prelude::*;
use diesel::sql_types::{BigInt, Bytea, Text};
use sha2::{Digest, Sha256};

use crate::accounts::Change;
use crate::app::App;
use crate::audit::{self, Action};
use crate::db::{DbResult, statement};
use crate::outbox::{self, Job, Link, Purpose};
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
        let unusable = app.fit.current()?.hasher.make(&Password::new(random_hex::<32>()))?;
        let selection = Sha256::digest(selection).to_vec();
        Ok(app.db.with(|conn| {
            statement("INSERT INTO $schema.forced_runs (selection, unusable_hash) VALUES ($1, $2) ON CONFLICT DO NOTHING")
                .bind::<Bytea>(&selection)
                .text(unusable.expose())
                .run(conn)?;
            let (id, unusable): (i64, String) = statement(
                "SELECT id, unusable_hash FROM $schema.forced_runs WHERE selection = $1 AND finished_at IS NULL",
            )
            .bind::<Bytea>(&selection)
            .returning::<(BigInt, Text)>()
            .one(conn)?;
            let earlier_hashes =
                statement("SELECT unusable_hash FROM $schema.forced_runs").returning::<Text>().all(conn)?;
            Ok(Self { id, unusable: PasswordHash::new(unusable), earlier_hashes })
        })?)
    }

    /// Call it in a transaction.
    pub fn force(&self, conn: &mut PgConnection, app: &App, id: &AccountId) -> DbResult<Outcome> {
        let fit = app.fit.current()?;
        let Some(mut account) =
            fit.accounts.lock(conn, &[id])?.pop().filter(|account| account.may_reset())
        else {
            return Ok(Outcome::Gone);
        };
        let noted =
            statement("INSERT INTO $schema.forced_accounts VALUES ($1, $2) ON CONFLICT DO NOTHING")
                .bind::<BigInt>(self.id)
                .text(id.as_str())
                .count(conn)?;
        if noted == 0 {
            return Ok(Outcome::AlreadyForced);
        }
        let is_unusable = |hash: &&PasswordHash| {
            self.earlier_hashes.iter().any(|earlier| earlier == hash.expose())
        };
        if let Some(same_hash) = account.hash.as_ref().filter(is_unusable) {
            // Its link stays alive, but a social sign-in may have opened a session since.
            fit.accounts.set_passwords(
                conn,
                &[Change { account: id, hash: Some(same_hash), by_owner: false }],
            )?;
            fit.accounts.revoke(conn, &[&account])?;
            return Ok(Outcome::AlreadyForced);
        }
        fit.accounts.set_passwords(
            conn,
            &[Change { account: id, hash: Some(&self.unusable), by_owner: false }],
        )?;
        super::end_access(conn, &fit, &[&account])?;
        account.hash = Some(self.unusable.clone());

        let client = Client::default();
        audit::record(conn, id, Action::Forced, "by an operator", &client)?;
        outbox::enqueue(
            conn,
            &[Job::Link(Link::by_operator(Purpose::Forced, account.subject(), false))],
            MAIL_LIFETIME,
        )?;
        Ok(Outcome::Forced)
    }

    pub fn finish(self, conn: &mut PgConnection) -> DbResult<()> {
        conn.transaction(|conn| {
            statement("UPDATE $schema.forced_runs SET finished_at = now() WHERE id = $1")
                .bind::<BigInt>(self.id)
                .run(conn)?;
            statement("DELETE FROM $schema.forced_accounts WHERE run_id = $1")
                .bind::<BigInt>(self.id)
                .run(conn)
        })
    }
}
