//! What is done by the clock: polling, renewing leases, watching the app's tables, and pruning.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::{Outage, POLL, Shared};
use crate::db::prelude::*;
use crate::db::{Db, prune};
use crate::outbox;

const PRUNE_EVERY: Duration = Duration::from_mins(1);
const BETWEEN_BATCHES: Duration = Duration::from_millis(50);

/// Nothing here waits for a lock or for the pool. It goes on until the last delivery has ended.
pub fn poll(shared: &Shared, own_connection: &Db, finished: &Receiver<()>) {
    let Shared { app, leases, upkeep, .. } = shared;
    let mut outage = Outage::of("poll");
    while finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
        app.mailer.close_stale();
        let look = |conn: &mut PgConnection| -> DbResult<()> {
            outbox::next_due(conn)?
                .into_iter()
                .for_each(|(lane, wait)| app.waker(lane).wake_in(wait));
            if !app.fit.is_current(conn, &app.settings)? {
                upkeep.wake();
            }
            Ok(())
        };
        outage.note(
            own_connection.with(|conn| leases.renew(conn).and_then(|()| conn.transaction(look))),
        );
    }
}

/// The part that may have to wait for the app's locks.
pub fn maintain(Shared { app, stopped, upkeep, .. }: &Shared) {
    let mut prune_at = Instant::now();
    while upkeep.wait(stopped) {
        // It logs what has changed, and requests report the rest.
        let _ = app.db.with(|conn| Ok(app.fit.refresh(conn, &app.settings).is_ok()));
        if Instant::now() >= prune_at {
            let more = app.db.with(|conn| prune::batch(conn, app.settings.retention));
            let more =
                more.inspect_err(|error| tracing::warn!(%error, "cannot prune")).unwrap_or(false);
            prune_at = Instant::now() + if more { BETWEEN_BATCHES } else { PRUNE_EVERY };
        }
        upkeep.wake_in(prune_at.saturating_duration_since(Instant::now()));
    }
}
