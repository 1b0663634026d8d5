//! Writes down how attempts ended, and when to try again.

use std::time::Duration;

use diesel::prelude::*;
use rand::RngExt;

use super::parcel::{Outcome, Receipt};
use crate::audit::{self, Action};
use crate::db::DbResult;
use crate::outbox::{self, Claimed, Job};
use crate::reset::tokens;

pub fn settle(conn: &mut PgConnection, receipts: &[Receipt]) -> DbResult<()> {
    conn.transaction(|conn| {
        let mut delivered = Vec::new();
        for Receipt { claimed, outcome, unsent } in receipts {
            match outcome {
                Outcome::Delivered(reply) => delivered.push((claimed, reply)),
                Outcome::Postponed(reason) => {
                    outbox::postpone(conn, claimed.id, reason, retry_delay(claimed))?
                }
                Outcome::Untried => outbox::release(conn, claimed.id)?,
                Outcome::Failed(reason) => give_up(conn, claimed, Some(reason))?,
                Outcome::Expired => give_up(conn, claimed, None)?,
            }
            if let Some(token) = unsent {
                tokens::discard(conn, token)?;
            }
        }
        if delivered.is_empty() {
            return Ok(());
        }
        let finished = outbox::finish(conn, delivered.iter().map(|(claimed, _)| claimed.id))?;
        let mails = delivered
            .iter()
            .filter(|(claimed, _)| finished.contains(&claimed.id))
            .filter_map(|(claimed, reply)| {
                let (account, kind, client) = claimed.job.as_ref().ok()?.mail()?;
                Some((&account.id, format!("{kind}: {reply}"), client))
            });
        audit::record_each(conn, Action::Mailed, &mails.collect::<Vec<_>>())
    })
}

fn give_up(conn: &mut PgConnection, claimed: &Claimed, reason: Option<&str>) -> DbResult<()> {
    let recorded = outbox::fail(conn, claimed.id, reason)?;
    match recorded.zip(claimed.job.as_ref().ok().and_then(Job::mail)) {
        Some((reason, (account, kind, client))) => audit::record(
            conn,
            &account.id,
            Action::MailFailed,
            &format!("{kind}: {reason}"),
            client,
        ),
        None => Ok(()),
    }
}

/// Jittered, so that jobs which failed together do not return together.
fn retry_delay(claimed: &Claimed) -> Duration {
    let growing = |first: Duration, factor: u32| {
        first.saturating_mul(factor.saturating_pow(claimed.attempts.saturating_sub(1)))
    };
    let longest = match claimed.job {
        Ok(Job::Webhook { .. }) => growing(Duration::from_secs(5), 3).min(Duration::from_hours(12)),
        // Someone is waiting, and one attempt can itself take a 10 s time-out.
        _ if claimed.age < Duration::from_mins(10) => {
            growing(Duration::from_secs(1), 2).min(Duration::from_secs(4))
        }
        _ => (claimed.age / 20).min(Duration::from_mins(15)),
    };
    longest.mul_f64(rand::rng().random_range(0.5..=1.0))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::types::{AccountId, Address, Fingerprint, Subject};

    fn delay(job: Job, attempts: u32, age: u64) -> Duration {
        let age = Duration::from_secs(age);
        retry_delay(&Claimed { id: outbox::JobId(1), job: Ok(job), attempts, age, expired: false })
    }

    fn account() -> Subject {
        let email = Address::stored("a@example.com".into());
        Subject {
            id: AccountId::new("1".into()),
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
            let job = Job::Link(outbox::Link::by_operator(outbox::Purpose::Requested, account(), false));
            prop_assert!((Duration::from_millis(500)..=Duration::from_secs(4)).contains(&delay(job, attempts, age)));
        }

        #[test]
        fn webhooks_back_off_to_hours(attempts in 10..1000u32) {
            let job = Job::Webhook { account: account(), id: String::new(), body: String::new() };
            prop_assert!((Duration::from_hours(6)..=Duration::from_hours(12)).contains(&delay(job, attempts, 0)));
        }
    }
}
