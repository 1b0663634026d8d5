//! The rehearsal itself: sign in, reset, ask the app, and put the password back.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use serde::Serialize;
use strum::VariantArray;

use super::advice::{self, Evidence, Lockout};
use super::borrowed_account::BorrowedAccount;
use super::hooked_account::HookedAccount;
use super::interrupt::Interrupt;
use super::login_checker::{Attempt, LoginChecker};
use super::passwords;
use super::rehearsed_account::{Rehash, RehearsedAccount, Restored};
use super::rows::{self, Moment};
use super::trace::Tracer;
use crate::accounts::{Account, Ended, SavedCopy};
use crate::app::App;
use crate::audit;
use crate::mapping::{Backend, TableMapping};
use crate::rehearsal_result::{self, Answers};
use crate::types::{Finding, Password, UnicodeForm};

const UNCHANGED: &str = "the rehearsal stopped before the reset, so the password is as it was";

const OVERTAKEN: &str = "someone else has changed the account's password meanwhile. That one stays, and the rehearsal proves nothing";
const LOCKED_OUT: &str = "THE ORIGINAL PASSWORD DOES NOT SIGN IN, although Rekey has put back what it saved. Check that \
    the app is up and has not locked the account. If it caches, try again later. Otherwise get back in with the app's own reset";

pub struct Rehearsal<'a> {
    pub app: &'a Arc<App>,
    pub mapping: &'a TableMapping,
    pub account: &'a Account,
    pub current: Password,
    /// How long the app may take to notice a reset.
    pub wait: Duration,
    pub interrupt: Interrupt,
    pub checker: Box<dyn LoginChecker>,
}

#[derive(Serialize)]
pub struct Verdict {
    #[serde(flatten)]
    pub answers: Answers,
    /// The tables with rows that the sign-in wrote and the reset left.
    pub rows_left: Vec<String>,
    pub tables_not_read: Vec<String>,
    pub ended: Vec<Ended>,
    pub advice: Vec<Finding>,
    pub password: Restored,
    pub through_hook: bool,
}

impl Rehearsal<'_> {
    pub fn run(mut self) -> anyhow::Result<Verdict> {
        let (app, id) = (self.app, &self.account.id);
        ensure!(
            app.db.with(|conn| SavedCopy::find(conn, id))?.is_none(),
            "an earlier rehearsal is still running, or was killed before it put the password back. \
             Once it has ended, run `rekey rehearse {} --put-back`",
            self.account.email
        );
        let before_sign_in = self.sign_in().context(UNCHANGED)?;
        let mut borrowed: Box<dyn RehearsedAccount> = match &self.mapping.backend {
            Backend::Hook(hook) => Box::new(
                HookedAccount::take(app, hook, self.account, &self.current).context(UNCHANGED)?,
            ),
            Backend::Standalone(writer, _) | Backend::AppTables(writer) => Box::new(
                BorrowedAccount::take(app, self.mapping, writer, id, &self.current)
                    .context(UNCHANGED)?,
            ),
        };

        let observed = self.observe(&mut *borrowed, before_sign_in);
        let password = borrowed.give_back()?;
        if password == Restored::Overtaken {
            return Err(
                observed.map_or_else(|error| error.context(OVERTAKEN), |_| anyhow!(OVERTAKEN))
            );
        }
        let original = self.current.clone();
        let original_works = self.ask(Instant::now() + self.wait, self.wait, |this| {
            this.checker.signs_in(Attempt::Restored, &original)
        });
        borrowed.sign_out();
        if let Ok(false) = original_works {
            bail!(LOCKED_OUT);
        }
        let verdict = observed.context("the rehearsal stopped, and has put the password back")?;
        original_works.context(
            "the rehearsal has put the password back, but could not check that it signs in",
        )?;

        let result = if verdict.answers.have_passed() { "passed" } else { "failed" };
        app.db.with(|conn| {
            rehearsal_result::record(
                conn,
                &app.settings,
                self.mapping.hasher.scheme,
                verdict.answers,
            )?;
            audit::record_rehearsal(conn, id, result)
        })?;
        Ok(verdict)
    }

    /// Opens the session that the reset has to end. Returns the moment just before that.
    fn sign_in(&mut self) -> anyhow::Result<Moment> {
        // First, so that the right password clears any count of failures.
        ensure!(
            !self.checker.signs_in(Attempt::Wrong, &passwords::plain(&self.mapping.policy)?)?,
            "the sign-in succeeds even with a wrong password, so it proves nothing"
        );
        let before = self.app.db.with(Moment::now)?;
        self.checker.open_session(&self.current)?;
        self.interrupt.check()?;
        Ok(before)
    }

    fn observe(
        &mut self,
        borrowed: &mut dyn RehearsedAccount,
        before_sign_in: Moment,
    ) -> anyhow::Result<Verdict> {
        let (db, layout) = (&self.app.db, &self.mapping.accounts.layout);
        let (old, new) = (self.current.clone(), passwords::unstable(&self.mapping.policy)?);
        let before_reset = db.with(Moment::now)?;
        let mut ended = borrowed.reset(&new)?;
        ended.retain(|ended| ended.count > 0);
        let settled = Instant::now() + self.wait;

        // Before the app is asked again, which may write to those rows. With a hook, they are the app's concern.
        let through_hook = self.mapping.backend.writer().is_none();
        let (written, own_row) = if through_hook {
            Default::default()
        } else {
            (
                rows::written_between(
                    db,
                    [before_sign_in, before_reset],
                    self.account,
                    &self.interrupt,
                )?,
                db.with(|conn| rows::of_account(conn, layout, self.account))?,
            )
        };

        // The session first: some apps end it when the account signs in again.
        let session_ends = self.ask(settled, self.checker.retry_delay(), |this| {
            Ok(!this.checker.session_lives()?)
        })?;
        // These only twice, since an app may count failures.
        let old_password_fails = self
            .ask(settled, self.wait, |this| Ok(!this.signs_in(borrowed, Attempt::Old, &old)?))?;
        let new_password_works =
            self.ask(settled, self.wait, |this| this.signs_in(borrowed, Attempt::New, &new))?;
        let is_locked_out = old_password_fails && !new_password_works;
        let lockout = is_locked_out.then(|| self.explore_lockout(borrowed, &new)).transpose()?;
        let mut answers = Answers { new_password_works, old_password_fails, session_ends };
        self.repeat_refusals(borrowed, &mut answers)?;
        self.interrupt.check()?;

        let [first_session, later_session] = self.checker.credentials();
        let tracer = Tracer { layout, account: borrowed.original(), first_session, later_session };
        let traces =
            written.tables.into_iter().filter_map(|(table, rows)| tracer.follow(table, &rows));
        // Rows that name nobody may be anyone's, and matter only as suspects.
        let traces =
            Vec::from_iter(traces.filter(|trace| trace.names_account || !answers.session_ends));
        let evidence =
            Evidence { answers, lockout, traces: &traces, own_row, tracer, current: &old };
        Ok(Verdict {
            answers,
            advice: if through_hook {
                advice::on_the_hook(&evidence, self.mapping)
            } else {
                advice::on(&evidence, &self.app.settings, self.mapping)
            },
            rows_left: traces.iter().map(|trace| trace.table.to_string()).collect(),
            tables_not_read: written.not_read,
            ended,
            password: Restored::PutBack,
            through_hook,
        })
    }

    /// Asks again wherever the app said no, between two checks that it is up: a command also says no
    /// while the app restarts. If nothing signs in, the last sign-in with the original password is the check.
    fn repeat_refusals(
        &mut self,
        borrowed: &mut dyn RehearsedAccount,
        answers: &mut Answers,
    ) -> anyhow::Result<()> {
        if !self.checker.check_app_is_up()? {
            return Ok(());
        }
        answers.session_ends = answers.session_ends && !self.checker.session_lives()?;
        if answers.old_password_fails && answers.new_password_works {
            answers.old_password_fails =
                !self.signs_in(borrowed, Attempt::Old, &self.current.clone())?;
        }
        self.checker.check_app_is_up().map(drop)
    }

    /// Asks again after each `pause`, until the answer is yes or the app has had its time.
    fn ask(
        &mut self,
        settled: Instant,
        pause: Duration,
        mut question: impl FnMut(&mut Self) -> anyhow::Result<bool>,
    ) -> anyhow::Result<bool> {
        loop {
            let is_last = Instant::now() >= settled;
            let answer = question(self)?;
            if answer || is_last {
                return Ok(answer);
            }
            self.interrupt.sleep(pause.min(settled.saturating_duration_since(Instant::now())))?;
        }
    }

    fn signs_in(
        &mut self,
        borrowed: &mut dyn RehearsedAccount,
        attempt: Attempt,
        password: &Password,
    ) -> anyhow::Result<bool> {
        borrowed.prepare_sign_in()?;
        let is_taken = self.checker.signs_in(attempt, password)?;
        // The app may have hashed the password anew, in a way that only it can verify.
        if !borrowed.record_sign_in(Rehash::Unconfirmed)?
            && is_taken
            && self.checker.signs_in(attempt, password)?
        {
            borrowed.record_sign_in(Rehash::ConfirmedByApp)?;
        }
        Ok(is_taken)
    }

    /// Tries a password of plain letters, and then the refused one as each form of Unicode would store it.
    fn explore_lockout(
        &mut self,
        borrowed: &mut dyn RehearsedAccount,
        refused: &Password,
    ) -> anyhow::Result<Lockout> {
        let plain = passwords::plain(&self.mapping.policy)?;
        if !self.reset_and_try(borrowed, &plain, &plain)? {
            return Ok(Lockout::AnyPassword);
        }
        for form in UnicodeForm::VARIANTS {
            if self.reset_and_try(borrowed, &refused.normalised(*form), refused)? {
                return Ok(Lockout::Normalises(*form));
            }
        }
        Ok(Lockout::BeyondAscii)
    }

    fn reset_and_try(
        &mut self,
        borrowed: &mut dyn RehearsedAccount,
        stored: &Password,
        typed: &Password,
    ) -> anyhow::Result<bool> {
        borrowed.reset(stored)?;
        self.ask(Instant::now() + self.wait, self.wait, |this| {
            this.signs_in(borrowed, Attempt::New, typed)
        })
    }
}
