//! Periodic work: polling the outbox, renewing leases, watching the app's tables, and pruning.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::{Outage, POLL, Shared};
use crate::audit::daily;
use crate::config::Settings;
use crate::db::prelude::*;
use crate::db::prune;
use crate::outbox;
use crate::reset::through_hook::{calls, watch};

const TIDY_EVERY: Duration = Duration::from_mins(1);
const BETWEEN_BATCHES: Duration = Duration::from_millis(50);

/// Polls once a second until the last delivery has ended. It never waits for a lock or for the
/// pool.
pub fn poll(shared: &Shared, finished: &Receiver<()>) {
    let Shared { app, leases, upkeep, .. } = shared;
    let mut outage = Outage::of("poll");
    let mut own_connection = None;
    let (mut looked_at, mut tidied_at) = (Instant::now(), Instant::now());
    while finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
        app.mailer.close_stale();
        let is_busy = app.db.take_was_used() || !leases.is_empty() || outage.ongoing;
        if !is_busy && app.settings.idle_poll.is_none_or(|gap| looked_at.elapsed() < gap) {
            // A database that goes to sleep would break it.
            own_connection = None;
            continue;
        }
        looked_at = Instant::now();
        if tidied_at.elapsed() >= TIDY_EVERY {
            tidied_at = Instant::now();
            upkeep.wake();
        }
        let db = own_connection.get_or_insert_with(|| app.db.with_one_connection());
        outage.log_change(db.with(|conn| {
            leases.renew(conn)?;
            conn.transaction(|conn| look(conn, shared))
        }));
    }
}

fn look(
    conn: &mut PgConnection,
    Shared { app, upkeep, hook_watcher, .. }: &Shared,
) -> DbResult<()> {
    if calls::exist(conn)? {
        hook_watcher.wake();
    }
    outbox::next_due(conn)?.into_iter().for_each(|(lane, wait)| lane.waker().wake_in(wait));
    if app.mapping.needs_inspection(conn)? {
        upkeep.wake();
    }
    Ok(())
}

/// Looks again at the hook calls whose outcome is unknown, once a second while there are any.
pub fn watch_hook_calls(Shared { app, stopped, hook_watcher, .. }: &Shared) {
    let mut outage = Outage::of("hook");
    while hook_watcher.wait(stopped) {
        outage.log_change(app.db.with(|conn| watch::look_again(conn, app)));
    }
}

/// Refreshes the table mapping and prunes old rows. It has its own thread, because it may wait for
/// the app's locks.
pub fn maintain(Shared { app, stopped, upkeep, .. }: &Shared) {
    while upkeep.wait(stopped) {
        // It logs what has changed, and requests report the rest.
        let _ = app.db.with(|conn| Ok(app.mapping.refresh(conn).is_ok()));
        match app.db.with(|conn| tidy(conn, &app.settings)) {
            Ok(true) => upkeep.wake_in(BETWEEN_BATCHES),
            Ok(false) => {}
            Err(error) => tracing::warn!(%error, "cannot prune"),
        }
    }
}

/// Stores daily counts and prunes one batch. Returns whether there may be more to do.
fn tidy(conn: &mut PgConnection, settings: &Settings) -> DbResult<bool> {
    let more_to_count = settings.desk.is_some() && daily::store_more(conn, settings.zone_name())?;
    Ok(prune::batch(conn, settings.retention)? || more_to_count)
}
