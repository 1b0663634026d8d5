//! Makes one attempt to deliver one job.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::webhook;
use crate::app::App;
use crate::mail::{Mail, MailData, Rejection, SendErrorKind};
use crate::metrics::METRICS;
use crate::outbox::pause::Cause;
use crate::outbox::{self, Job, Leased};
use crate::types::{Receipt, Token};

pub const TOO_MANY_SENDS: &str = "three attempts may have arrived, so no more are made";

pub struct Delivery {
    pub leased: Leased,
    pub task: Task,
    /// Whether it is sent during a pause, to test whether the pause can end.
    pub is_probe: bool,
}

pub enum Task {
    Mail(Box<MailData>),
    Webhook,
    /// There is nothing to send, because the outcome is already decided.
    None(Outcome),
}

#[derive(Debug, Clone)]
pub enum Outcome {
    Delivered(Receipt),
    Postponed(String),
    /// The relay rejected the mail after its recipient was named.
    Rejected(Rejection, String),
    /// No mail can leave.
    Blocked(Cause, String),
    MayHaveArrived(String),
    Failed(String),
    Expired,
    Untried,
}

pub struct Attempt {
    pub leased: Leased,
    pub outcome: Outcome,
    pub is_probe: bool,
    /// Whether the mailer was asked at all.
    pub reached_mailer: bool,
    /// Whether the job's send counter includes this attempt.
    pub counted: bool,
    /// The token that was issued for this attempt.
    pub token: Option<Token>,
}

impl Delivery {
    pub fn attempt(self, app: &App) -> Attempt {
        match (&self.task, &self.leased.job) {
            (Task::Mail(_), _) => self.attempt_mail(app),
            (Task::Webhook, Ok(Job::Webhook { id, body, .. })) => {
                let posted = webhook::post(app.settings.webhook.as_ref(), id, body);
                self.end(
                    posted.map(Receipt::Reply).map_or_else(Outcome::Postponed, Outcome::Delivered),
                )
            }
            (Task::Webhook, _) => self.end(Outcome::Failed("the job is no webhook".into())),
            (Task::None(outcome), _) => {
                let outcome = outcome.clone();
                self.end(outcome)
            }
        }
    }

    pub fn end(self, outcome: Outcome) -> Attempt {
        let token = match self.task {
            Task::Mail(data) => data.token().cloned(),
            _ => None,
        };
        let counted = self.leased.attempts == 1;
        Attempt {
            leased: self.leased,
            outcome,
            is_probe: self.is_probe,
            reached_mailer: false,
            counted,
            token,
        }
    }

    fn attempt_mail(self, app: &App) -> Attempt {
        // Before the mail leaves, so that the count survives a crash.
        if self.leased.attempts > 1 {
            match app.db.with(|conn| outbox::count_send(conn, &self.leased)) {
                Ok(true) => {}
                Ok(false) => return self.end(Outcome::Untried),
                Err(error) => return self.end(Outcome::Postponed(error.to_string())),
            }
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| self.send(app)));
        let outcome =
            outcome.unwrap_or_else(|_| Outcome::Failed("Rekey panicked on this job".into()));
        Attempt { reached_mailer: true, counted: true, ..self.end(outcome) }
    }

    fn send(&self, app: &App) -> Outcome {
        let Leased { id, expires_at, .. } = &self.leased;
        let (Task::Mail(data), Some((account, _, actor))) = (&self.task, self.leased.mail()) else {
            return Outcome::Failed("the job is no mail".into());
        };
        let texts = app.catalog.chosen_for_mail(account, actor).unwrap_or(&app.catalog.default);
        let message_id = hex::encode(
            &app.settings.key.keyed_hash("message ids", &format!("{} {expires_at}", id.0))[..16],
        );
        match app.mailer.send(&Mail { to: &account.email, data, texts, id: &message_id }) {
            Ok(reply) => Outcome::Delivered(reply),
            Err(error) => match error.kind {
                SendErrorKind::Undeliverable => Outcome::Failed(error.reason),
                SendErrorKind::Rejected(rejection) => Outcome::Rejected(rejection, error.reason),
                SendErrorKind::Unreachable => Outcome::Blocked(Cause::Unreachable, error.reason),
                SendErrorKind::AccountRejected => {
                    Outcome::Blocked(Cause::AccountRefused, error.reason)
                }
                SendErrorKind::MayHaveArrived => Outcome::MayHaveArrived(error.reason),
            },
        }
    }
}

impl Attempt {
    pub fn report(&self, lane: outbox::Lane) {
        let (lane, job) = (lane.name(), self.leased.id.0);
        let result = match &self.outcome {
            Outcome::Delivered(reply) => {
                tracing::debug!(lane, job, %reply, "delivered");
                "delivered"
            }
            Outcome::Postponed(reason)
            | Outcome::Rejected(_, reason)
            | Outcome::MayHaveArrived(reason) => {
                tracing::warn!(lane, job, reason, "delivery postponed");
                "postponed"
            }
            Outcome::Blocked(_, reason) => {
                tracing::error!(lane, job, reason, "delivery postponed, and mail is paused");
                "postponed"
            }
            Outcome::Failed(reason) => {
                tracing::warn!(lane, job, reason, "delivery failed for good");
                "failed"
            }
            Outcome::Expired => {
                tracing::warn!(lane, job, "not delivered in time");
                "expired"
            }
            Outcome::Untried => "untried",
        };
        METRICS.count_deliveries(lane, result, 1);
    }
}
