//! Wakes this process's workers when there is work. It only saves time, because the outbox is
//! polled too.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, at, never, select};
use parking_lot::Mutex;
use strum::VariantArray;

use super::job::Lane;
use crate::db::after_work;

static LANES: LazyLock<[Waker; Lane::VARIANTS.len()]> = LazyLock::new(Default::default);

impl Lane {
    pub fn waker(self) -> &'static Waker {
        &LANES[self as usize]
    }

    /// Wakes the lane's worker `delay` after the current transaction has ended.
    pub(super) fn wake_after_commit(self, delay: Duration) {
        after_work(move || self.waker().wake_in(delay));
    }
}

pub struct Waker {
    due: Mutex<Option<Instant>>,
    changed: (Sender<()>, Receiver<()>),
}

impl Default for Waker {
    /// Starts awake, so that a new worker checks for work at once.
    fn default() -> Self {
        Self { due: Mutex::new(Some(Instant::now())), changed: crossbeam_channel::bounded(1) }
    }
}

impl Waker {
    pub fn wake(&self) {
        self.wake_in(Duration::ZERO);
    }

    /// Wakes the worker after `delay`, unless an earlier wake-up is already set.
    pub fn wake_in(&self, delay: Duration) {
        let moment = Instant::now() + delay;
        let mut due = self.due.lock();
        if due.is_none_or(|due| moment < due) {
            *due = Some(moment);
            // If the channel is full, the worker has yet to see the last change.
            let _ = self.changed.0.try_send(());
        }
    }

    /// Waits until the worker is woken. Returns `false` as soon as `stopped` closes.
    pub fn wait(&self, stopped: &Receiver<()>) -> bool {
        loop {
            let due = *self.due.lock();
            if stopped.try_recv().is_err_and(|error| error.is_disconnected()) {
                return false;
            }
            select! {
                recv(stopped) -> _ => return false,
                recv(self.changed.1) -> _ => {}
                recv(due.map_or_else(never, at)) -> _ => {
                    *self.due.lock() = None;
                    return true;
                }
            }
        }
    }
}
