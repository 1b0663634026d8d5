//! Lists and retries outbox jobs, for operators.

use std::time::Duration;

use diesel::dsl::max;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use strum::VariantArray;

use super::pause::{self, Pause};
use super::{Job, LINKS_ENDED, Lane, MAX_SENDS};
use crate::db::has_own_table;
use crate::db::prelude::*;
use crate::db::tables::outbox;
use crate::types::{AccountId, Address, Fingerprint};

#[derive(Debug, Clone, Serialize)]
pub struct ListedJob {
    pub id: i64,
    /// The kind as it is stored, for showing. A later release may have queued one that this one does not know.
    pub kind: String,
    pub email: Option<String>,
    pub state: State,
    pub attempts: i32,
    pub last_error: Option<String>,
    pub created_at: Timestamp,
    /// The pause that holds this mail back, if any.
    pub paused: Option<Pause>,
    /// The state of the account that a link was meant for.
    #[serde(skip)]
    link_for: Option<Fingerprint>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum State {
    Queued,
    Sending,
    Retrying,
    Failed,
}

impl ListedJob {
    pub fn is_link(&self) -> bool {
        self.link_for.is_some()
    }

    pub fn is_addressed_to(&self, address: &Address) -> bool {
        self.email.as_deref() == Some(address.as_str())
    }

    /// Returns whether the job has failed, and neither a cancellation nor a new password has made it needless.
    pub fn can_be_retried(&self, fingerprint: Fingerprint) -> bool {
        self.state == State::Failed
            && self.last_error.as_deref() != Some(LINKS_ENDED)
            && !self.is_outdated_link(&fingerprint)
    }

    /// Returns whether this is a link for a password or an address that the account no longer has.
    pub fn is_outdated_link(&self, fingerprint: &Fingerprint) -> bool {
        self.link_for.as_ref().is_some_and(|meant| meant != fingerprint)
    }
}

pub enum Filter<'a> {
    All,
    Failed,
    Of(&'a AccountId),
    MailOf(&'a AccountId),
    /// The newest failed mail of each account.
    LastFailedMails,
}

#[derive(HasQuery)]
#[diesel(table_name = outbox)]
struct Row {
    id: i64,
    lane: String,
    job: Value,
    attempts: i32,
    leased: bool,
    last_error: Option<String>,
    created_at: Timestamp,
    failed_at: Option<Timestamp>,
}

/// Lists undelivered jobs, newest first.
pub fn list(conn: &mut PgConnection, filter: Filter, limit: u32) -> DbResult<Vec<ListedJob>> {
    if !has_own_table(conn, "outbox")? {
        return Ok(Vec::new());
    }
    let pause = pause::on_record(conn)?;
    let query = Row::query().order(outbox::id.desc()).limit(limit.into()).into_boxed();
    let is_mail = outbox::lane.eq_any(Lane::mail_names());
    let query = match filter {
        Filter::All => query,
        Filter::Failed => query.filter(outbox::failed_at.is_not_null()),
        Filter::Of(id) => query.filter(outbox::account_id.eq(id)),
        Filter::MailOf(id) => query.filter(outbox::account_id.eq(id).and(is_mail)),
        Filter::LastFailedMails => {
            let failed = outbox::table.filter(outbox::failed_at.is_not_null().and(is_mail));
            let last = failed.group_by(outbox::account_id).select(max(outbox::id));
            let ids: Vec<Option<i64>> =
                last.order(max(outbox::id).desc()).limit(limit.into()).all(conn)?;
            query.filter(outbox::id.nullable().eq_any(ids))
        }
    };
    let listed = |Row { id, lane, job, attempts, leased, last_error, created_at, failed_at }| {
        let kind = job["kind"].as_str().unwrap_or("unknown").to_owned();
        let email = job["account"]["email"].as_str().or(job["email"].as_str()).map(str::to_owned);
        let state = match (failed_at, leased, &last_error) {
            (Some(_), ..) => State::Failed,
            (_, true, _) => State::Sending,
            (.., Some(_)) => State::Retrying,
            _ => State::Queued,
        };
        let is_waiting_mail = failed_at.is_none() && Lane::mail_names().contains(&lane.as_str());
        let paused = pause.clone().filter(|_| is_waiting_mail);
        let link_for = match Job::deserialize(&job) {
            Ok(Job::Link(link)) => Some(link.account.fingerprint),
            _ => None,
        };
        ListedJob { id, kind, email, state, attempts, last_error, created_at, paused, link_for }
    };
    Ok(query.all(conn)?.into_iter().map(listed).collect())
}

/// A job's id, and its account if it is a mail.
pub type Retried = (i64, Option<AccountId>);

/// Makes these failed or postponed jobs due now, and good for at least `lifetime`. One that had been
/// given up gets a new `expires_at`, and with it a new Message-ID, or a mailbox might drop it as a copy.
pub fn retry(conn: &mut PgConnection, ids: &[i64], lifetime: Duration) -> DbResult<Vec<Retried>> {
    Lane::VARIANTS.iter().for_each(|lane| lane.wake_after_commit(Duration::ZERO));
    statement(
        "UPDATE $schema.outbox SET failed_at = NULL, run_at = now(),
             handovers = CASE WHEN failed_at IS NULL THEN handovers ELSE 0 END,
             expires_at = CASE WHEN failed_at IS NULL AND expires_at > now() THEN expires_at
                 ELSE greatest(expires_at + '1 ms', now() + $1) END
         WHERE last_error <> $3 AND NOT leased AND id = ANY($2)
         RETURNING id, CASE WHEN lane IN ('mail', 'bulk') THEN account_id END",
    )
    .interval(lifetime)
    .each::<BigInt>(ids)
    .text(LINKS_ENDED)
    .returning::<(BigInt, Nullable<Text>)>()
    .all(conn)
}

/// Retries all jobs that are still within their lifetime, except mail that may have arrived three
/// times. Only an account's newest link is sent, and the others expire.
pub fn retry_all(conn: &mut PgConnection) -> DbResult<Vec<Retried>> {
    let rows: Vec<(bool, Retried)> = statement(
        "WITH waiting AS (
             SELECT id, leased OR last_error IS NULL AS under_way, 1 = row_number() OVER (
                 PARTITION BY CASE job->>'kind' WHEN 'link' THEN 'link ' || account_id
                     WHEN 'lookup' THEN 'lookup ' || lower(job->>'email') ELSE id::text END
                 ORDER BY id DESC) AS newest
             FROM $schema.outbox WHERE expires_at > now() AND handovers < $1 AND last_error IS DISTINCT FROM $2)
         UPDATE $schema.outbox o SET run_at = now(),
             failed_at = CASE WHEN NOT newest THEN coalesce(failed_at, now()) END,
             expires_at = CASE WHEN newest THEN expires_at ELSE now() END
         FROM waiting WHERE waiting.id = o.id AND NOT under_way AND NOT o.leased
         RETURNING newest, o.id, CASE WHEN lane IN ('mail', 'bulk') THEN account_id END",
    )
    .bind::<BigInt>(i64::from(MAX_SENDS))
    .text(LINKS_ENDED)
    .returning::<(Bool, (BigInt, Nullable<Text>))>()
    .all(conn)?;
    Ok(rows.into_iter().filter_map(|(is_due, job)| is_due.then_some(job)).collect())
}

#[derive(Queryable)]
pub struct Backlog {
    pub lane: String,
    pub depth: i64,
    pub oldest_seconds: i64,
}

pub fn backlog(conn: &mut PgConnection) -> DbResult<Vec<Backlog>> {
    statement(
        "SELECT lane, count(*), extract(epoch FROM now() - min(created_at))::bigint
         FROM $schema.outbox WHERE failed_at IS NULL GROUP BY lane",
    )
    .returning::<(Text, BigInt, BigInt)>()
    .all(conn)
}
