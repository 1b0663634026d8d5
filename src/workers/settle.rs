//! Records how delivery attempts ended, and when to try again.

use std::time::Duration;

use itertools::Itertools;
use rand::RngExt;
use sha2::{Digest, Sha256};

use super::attempt::{Attempt, Outcome, TOO_MANY_SENDS};
use crate::audit::{self, Action, Cause, NewEntry};
use crate::config::Settings;
use crate::db::prelude::*;
use crate::mail::Rejection;
use crate::metrics::METRICS;
use crate::outbox::pause::{self, Evidence};
use crate::outbox::rejections::{self, AtFault};
use crate::outbox::{self, Job, Lane, Leased, MAX_SENDS};
use crate::reset::{limits, tokens};
use crate::types::{MailKind, Receipt};

/// Records the attempts. Returns whether all mail has to pause.
pub fn settle(
    conn: &mut PgConnection,
    settings: &Settings,
    attempts: &[Attempt],
) -> DbResult<bool> {
    conn.transaction(|conn| {
        let delivered =
            Vec::from_iter(attempts.iter().filter_map(|attempt| match &attempt.outcome {
                Outcome::Delivered(reply) => Some((&attempt.leased, reply)),
                _ => None,
            }));
        finish(conn, &delivered)?;
        let mut pauses = false;
        for attempt in attempts {
            let evidence = reschedule(conn, settings, attempt)?;
            adjust_pause(conn, attempt, evidence)?;
            pauses |= evidence.is_some();
            if !matches!(attempt.outcome, Outcome::Delivered(_) | Outcome::MayHaveArrived(_)) {
                attempt.token.iter().try_for_each(|token| tokens::discard(conn, token))?;
                if attempt.counted {
                    outbox::uncount_send(conn, attempt.leased.id)?;
                }
            }
        }
        Ok(pauses)
    })
}

/// Postpones or gives up a job that was not delivered. Returns any evidence that all mail has to pause.
fn reschedule<'a>(
    conn: &mut PgConnection,
    settings: &Settings,
    Attempt { leased, outcome, .. }: &'a Attempt,
) -> DbResult<Option<(Evidence, &'a String)>> {
    let delay = retry_delay(leased);
    match outcome {
        Outcome::Delivered(_) => {}
        Outcome::Postponed(reason) => outbox::postpone(conn, leased, reason, delay)?,
        Outcome::Rejected(rejection, reason) => {
            let Rejection { signature, is_final } = rejection;
            let group = recipient_group(leased, reason);
            let at_fault = rejections::record(conn, leased, signature, *is_final, &group)?;
            if at_fault != AtFault::Recipient {
                outbox::postpone(conn, leased, reason, delay)?;
                return Ok((at_fault == AtFault::Sender).then_some((Evidence::Inferred, reason)));
            }
            give_up(conn, settings, leased, Some(reason))?;
            let (job, lane) = (leased.id.0, leased.job.as_ref().map_or(Lane::Mail, Job::lane));
            tracing::warn!(job, reason, "delivery failed for good, while other mail leaves");
            METRICS.count_deliveries(lane.name(), "failed", 1);
        }
        Outcome::MayHaveArrived(reason) if is_last_send(leased) => {
            give_up(conn, settings, leased, Some(&format!("{TOO_MANY_SENDS}: {reason}")))?
        }
        Outcome::MayHaveArrived(reason) => outbox::postpone(conn, leased, reason, 4 * delay)?,
        // To the back of the queue, so that the next probe is another mail.
        Outcome::Blocked(cause, reason) => {
            outbox::postpone(conn, leased, reason, Duration::ZERO)?;
            return Ok(Some((Evidence::Certain(*cause), reason)));
        }
        Outcome::Untried => outbox::release(conn, leased)?,
        Outcome::Failed(reason) => give_up(conn, settings, leased, Some(reason))?,
        Outcome::Expired => give_up(conn, settings, leased, None)?,
    }
    Ok(None)
}

/// Returns a key that related recipients share: their domain, if the failure names it.
fn recipient_group(leased: &Leased, reason: &str) -> Vec<u8> {
    let Some((account, ..)) = leased.mail() else {
        return Vec::new();
    };
    let domain =
        account.email.ascii_domain().filter(|domain| reason.to_lowercase().contains(domain));
    Sha256::digest(domain.unwrap_or(account.email.key())).to_vec()
}

/// Returns whether the mail has used its last send. A first attempt was counted when it was
/// claimed, and a later one afterwards.
fn is_last_send(leased: &Leased) -> bool {
    leased.sends + u32::from(leased.attempts > 1) >= MAX_SENDS
}

fn adjust_pause(
    conn: &mut PgConnection,
    attempt: &Attempt,
    evidence: Option<(Evidence, &String)>,
) -> DbResult<()> {
    match evidence {
        Some((evidence, reason)) => {
            if evidence == Evidence::Inferred {
                tracing::error!(reason, "several recipients fail alike, so mail is paused");
            }
            let reason = without_recipient(reason, &attempt.leased);
            pause::begin(conn, evidence, &reason, attempt.is_probe)
        }
        None if !attempt.is_probe => Ok(()),
        None if attempt.reached_mailer => pause::end(conn),
        None => pause::probe_now(conn),
    }
}

/// Removes the recipient's address from a relay's reply. A pause's reason is shown beside other
/// people's mail, and outlasts an erasure.
fn without_recipient(reply: &str, leased: &Leased) -> String {
    let Some((account, ..)) = leased.mail() else {
        return reply.to_owned();
    };
    let spellings = account.email.spellings();
    let names_them = |word: &str| {
        spellings.iter().any(|address| word.to_lowercase().contains(&address.to_lowercase()))
    };
    reply.split(' ').map(|word| if names_them(word) { "<recipient>" } else { word }).join(" ")
}

fn finish(conn: &mut PgConnection, delivered: &[(&Leased, &Receipt)]) -> DbResult<()> {
    if delivered.is_empty() {
        return Ok(());
    }
    let is_mail = |leased: &&Leased| leased.mail().is_some();
    let mails = Vec::from_iter(delivered.iter().map(|(leased, _)| *leased).filter(is_mail));
    // A mail that was under way before a failure shows nothing about that.
    if let Some(claimed_at) = mails.iter().map(|leased| leased.claimed_at).max() {
        rejections::record_successes(conn, &mails, claimed_at)?;
        pause::end_if_older(conn, claimed_at)?;
    }
    // An account that was erased meanwhile has lost its jobs, and must get no new audit entries.
    let finished = outbox::finish(conn, delivered.iter().map(|(leased, _)| leased.id))?;
    let mails = delivered.iter().filter(|(leased, _)| finished.contains(&leased.id));
    let entries = mails
        .filter_map(|&(leased, receipt)| entry(leased, |kind| Cause::Sent(kind, receipt.clone())));
    audit::record_each(conn, Action::Mailed, entries)
}

/// Returns the audit entry for a job, if that is a mail.
fn entry(leased: &Leased, cause: impl FnOnce(MailKind) -> Cause) -> Option<NewEntry<'_>> {
    let (account, kind, actor) = leased.mail()?;
    let entry = NewEntry::new(&account.id, actor, cause(kind));
    Some(NewEntry { recipient: Some(&account.email), ..entry })
}

fn give_up(
    conn: &mut PgConnection,
    settings: &Settings,
    leased: &Leased,
    reason: Option<&str>,
) -> DbResult<()> {
    // A mail that never left must not keep its owner from the next. An operator's was not counted.
    let may_have_arrived = leased.sends > u32::from(leased.attempts == 1);
    if let Ok(Job::Link(link)) = &leased.job
        && link.actor.visitor().is_some()
        && !may_have_arrived
    {
        limits::mail_throttle(settings, &link.account)
            .refund_keeping_gap(conn, leased.created_at)?;
    }
    rejections::forget(conn, leased.id)?;
    let recorded = outbox::fail(conn, leased.id, reason)?;
    let entry = recorded.and_then(|reason| entry(leased, |kind| Cause::NotSent(kind, reason)));
    audit::record_each(conn, Action::MailFailed, entry)
}

/// Returns the delay before the next attempt. It has jitter, so that jobs which failed together do
/// not return together.
pub fn retry_delay(leased: &Leased) -> Duration {
    let growing = |first: Duration, factor: u32| {
        first.saturating_mul(factor.saturating_pow(leased.attempts.saturating_sub(1)))
    };
    let longest = match leased.job {
        Ok(Job::Webhook { .. }) => growing(Duration::from_secs(5), 3).min(Duration::from_hours(12)),
        // Someone is waiting, and one attempt can itself take a 10 s time-out.
        _ if leased.age() < Duration::from_mins(10) => {
            growing(Duration::from_secs(1), 2).min(Duration::from_secs(4))
        }
        _ => (leased.age() / 20).min(Duration::from_mins(15)),
    };
    longest.mul_f64(rand::rng().random_range(0.5..=1.0))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::types::{AccountId, AccountSnapshot, Actor, Address, Fingerprint};

    fn delay(job: Job, attempts: u32, age: u64) -> Duration {
        let created_at = jiff::Timestamp::UNIX_EPOCH;
        let (id, expires_at) = (outbox::JobId(1), jiff::Timestamp::MAX);
        retry_delay(&Leased {
            id,
            job: Ok(job),
            attempts,
            sends: 0,
            created_at,
            claimed_at: created_at + Duration::from_secs(age),
            expires_at,
            expired: false,
        })
    }

    fn account() -> AccountSnapshot {
        let email = Address::stored("a@example.com".into());
        AccountSnapshot {
            id: AccountId::new("1".into()),
            external_id: None,
            fingerprint: Fingerprint::of(&email, None),
            email,
            name: None,
            sign_in_name: None,
            language: None,
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn mail_is_retried_within_seconds_while_someone_waits(attempts in 1..1000u32, age in 0..600u64) {
            let job = Job::Link(outbox::LinkMailJob::new(outbox::Purpose::Requested, account(), Actor::Operator, false));
            prop_assert!((Duration::from_millis(500)..=Duration::from_secs(4)).contains(&delay(job, attempts, age)));
        }

        #[test]
        fn webhooks_back_off_to_hours(attempts in 10..1000u32) {
            let job = Job::Webhook { account: account(), id: String::new(), body: String::new() };
            prop_assert!((Duration::from_hours(6)..=Duration::from_hours(12)).contains(&delay(job, attempts, 0)));
        }
    }
}
