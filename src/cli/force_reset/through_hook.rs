//! Forces accounts one by one through the password hook, at the pace of `REKEY_BULK_RATE`.

use std::thread::sleep;
use std::time::Instant;

use anyhow::ensure;

use super::report::{NotForced, Report};
use crate::admin::force_reset::run::{Run, Wording};
use crate::admin::operations::force_reset::force_through_hook;
use crate::app::App;
use crate::hook::Hook;
use crate::reset::through_hook::{Outcome, when_free};
use crate::types::AccountId;

/// After this many unconfirmed calls in a row, the hook counts as down.
const FAILURES_IN_A_ROW: usize = 20;

pub struct Calls {
    next_turn: Instant,
    failures: usize,
}

impl Calls {
    pub fn new() -> Self {
        Self { next_turn: Instant::now(), failures: 0 }
    }

    pub fn force(
        &mut self,
        app: &App,
        hook: &Hook,
        run: &Run,
        id: &AccountId,
        wording: Wording,
        report: &mut Report,
    ) -> anyhow::Result<()> {
        let rate = app.settings.mail.bulk_rate;
        sleep(self.next_turn.saturating_duration_since(Instant::now()));
        self.next_turn = Instant::now() + rate.per / rate.count;

        let outcome = when_free(hook, || force_through_hook(app, hook, id, wording(id)));
        let has_failed = matches!(outcome, Ok(Outcome::Unconfirmed(_) | Outcome::NotSent(_)));
        self.failures = if has_failed { self.failures + 1 } else { 0 };
        let error = match outcome {
            Ok(Outcome::Changed(account)) => {
                app.db.with(|conn| run.mark_forced(conn, &mut vec![(*account).clone()]))?;
                report.forced += 1;
                report.unmailed.add(&account);
                return Ok(());
            }
            Ok(Outcome::NotCalled) => {
                report.without_password += 1;
                return Ok(());
            }
            Ok(failed) => failed.to_string(),
            Err(error) if error.is_about_one_row() => error.to_string(),
            Err(error) => return Err(error.into()),
        };
        ensure!(self.failures < FAILURES_IN_A_ROW, "{FAILURES_IN_A_ROW} times in a row, {error}");
        report.failed.push(NotForced { id: id.clone(), error });
        Ok(())
    }
}
