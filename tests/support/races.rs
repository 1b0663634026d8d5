//! Holds Rekey's transactions at chosen points, so that a race has the same order every time.

use super::prelude::*;

/// Makes whoever causes this event wait, until the returned connection closes.
pub fn hold_at(rekey: &Rekey, event: &str) -> postgres::Client {
    let mut holder = rekey.db.connect();
    let trigger = format!(
        "SELECT pg_advisory_lock(7);
         CREATE OR REPLACE FUNCTION wait() RETURNS trigger LANGUAGE plpgsql
             AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(7); RETURN new; END';
         CREATE TRIGGER wait {event} EXECUTE FUNCTION wait()"
    );
    holder.batch_execute(&trigger).unwrap();
    holder
}

pub fn blocked(rekey: &Rekey) -> usize {
    rekey
        .db
        .count("pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'")
}

pub fn wait_until_blocked(rekey: &Rekey, count: usize) {
    wait_until("a lock to be waited for", || blocked(rekey) >= count);
}

/// Runs `first` until it waits for `holder`, and then `second` until it ends or waits too. Then it
/// lets both go on.
pub fn overtake<A: Send, B: Send>(
    rekey: &Rekey,
    holder: postgres::Client,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    std::thread::scope(|scope| {
        let first = scope.spawn(first);
        wait_until_blocked(rekey, 1);
        let second = scope.spawn(second);
        wait_until("the second to end or wait", || second.is_finished() || blocked(rekey) >= 2);
        drop(holder);
        (first.join().unwrap(), second.join().unwrap())
    })
}
