//! Turns leased jobs into messages that are ready to send, and has a token issued for each link.

use std::iter::zip;

use super::attempt::{Delivery, Outcome, TOO_MANY_SENDS, Task};
use crate::app::App;
use crate::db::prelude::*;
use crate::db::together_or_alone;
use crate::mail::MailData;
use crate::outbox::{Job, Leased, LinkMailJob, MAX_SENDS};
use crate::rehearsal_result;
use crate::reset::issue_token::{IssuedToken, issue_for_mails};

/// Prepares a batch of jobs. One that cannot be prepared is postponed, and the others go on.
pub fn prepare(app: &App, jobs: Vec<Leased>) -> Vec<Delivery> {
    let tasks = together_or_alone(&jobs, &|jobs| app.db.with(|conn| tasks(conn, app, jobs)));
    let postponed = |error: DbError| Task::None(Outcome::Postponed(error.to_string()));
    let tasks = tasks.into_iter().map(|task| task.unwrap_or_else(postponed));
    zip(jobs, tasks).map(|(leased, task)| Delivery { leased, task, is_probe: false }).collect()
}

fn tasks(conn: &mut PgConnection, app: &App, leased: &[Leased]) -> DbResult<Vec<Task>> {
    let jobs = Vec::from_iter(leased.iter().map(sendable));
    let links = Vec::from_iter(zip(leased, &jobs).filter_map(|(leased, job)| match job {
        Ok(Job::Link(link)) => Some((leased.id, link)),
        _ => None,
    }));
    // Bulk mail can wait for days, and a rehearsal may have shown meanwhile that sessions survive.
    let may_claim_sign_out =
        links.iter().any(|(_, link)| link.signed_out) && !rehearsal_result::sessions_live_on(conn)?;
    let mut issued = issue_for_mails(conn, app, &links)?.into_iter();

    let mail = |data| Task::Mail(Box::new(data));
    let task = |job: Result<&Job, Outcome>| match job {
        Err(outcome) => Task::None(outcome),
        Ok(Job::Link(link)) => match issued.next().flatten() {
            Some(IssuedToken { token, code, number }) => mail(MailData::Link {
                link: LinkMailJob {
                    signed_out: link.signed_out && may_claim_sign_out,
                    ..link.clone()
                },
                token,
                code: code.map(|code| (code, app.settings.code_lifetime())),
                number,
            }),
            None => Task::None(failed("dropped, because the account has changed since")),
        },
        Ok(Job::Notice(notice)) => mail(MailData::Notice(notice.clone())),
        Ok(Job::SingleSignOn { account, .. }) => {
            mail(MailData::SingleSignOn { account: account.clone() })
        }
        Ok(Job::AddressChanged { account, at, .. }) => {
            mail(MailData::AddressChanged { account: account.clone(), at: *at })
        }
        Ok(Job::Webhook { .. }) => Task::Webhook,
        Ok(Job::Lookup(_) | Job::Sessions(_)) => Task::None(failed("the job is in the wrong lane")),
    };
    Ok(jobs.into_iter().map(task).collect())
}

/// Returns the job if it may still be sent, or else how it ends.
fn sendable(leased: &Leased) -> Result<&Job, Outcome> {
    match &leased.job {
        Err(unreadable) => Err(failed(unreadable)),
        Ok(_) if leased.expired => Err(Outcome::Expired),
        Ok(job @ Job::Webhook { .. }) => Ok(job),
        Ok(_) if leased.sends >= MAX_SENDS => Err(failed(TOO_MANY_SENDS)),
        Ok(job) => Ok(job),
    }
}

fn failed(reason: &str) -> Outcome {
    Outcome::Failed(reason.to_owned())
}
