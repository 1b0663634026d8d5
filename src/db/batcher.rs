//! Lets concurrent requests share their statements and one commit.
//!
//! No request waits for a batch to fill: a batch is whatever has queued while the last one ran.
//! Round trips and commits, not rows, are most of what a request costs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, thread};

use crossbeam_channel::{Receiver, Sender};
use diesel::prelude::*;
use tokio::sync::oneshot;

use super::{Db, DbError, DbResult, exhausted, together_or_alone, within_deadline};

const MAX_BATCH: usize = 128;
const MAX_WAITING: usize = 2048;

pub struct Batcher<In, Out> {
    queue: Sender<Call<In, Out>>,
    max_wait: Duration,
}

struct Call<In, Out> {
    input: In,
    answer: oneshot::Sender<DbResult<Out>>,
    /// Set by whoever comes first: the batch that takes it, or the caller who gives up.
    decided: Arc<AtomicBool>,
}

impl<In: Send + 'static, Out: Send + 'static> Batcher<In, Out> {
    /// Starts `threads` threads that each run one batch at a time. `work` returns one output for
    /// each input, in order.
    pub fn start(
        name: &str,
        threads: usize,
        db: &Db,
        work: impl Fn(&mut PgConnection, &[In]) -> DbResult<Vec<Out>> + Clone + Send + 'static,
    ) -> io::Result<Self> {
        let (queue, waiting) = crossbeam_channel::bounded(MAX_WAITING);
        for _ in 0..threads {
            let waiting = waiting.clone();
            let db = db.clone();
            let work = work.clone();
            thread::Builder::new().name(name.into()).spawn(move || {
                serve(&waiting, |inputs| db.with(|conn| work(conn, inputs)));
            })?;
        }
        Ok(Self { queue, max_wait: db.max_wait })
    }

    pub async fn run(&self, input: In) -> DbResult<Out> {
        let (answer, mut output) = oneshot::channel();
        let decided = Arc::<AtomicBool>::default();
        self.queue
            .try_send(Call { input, answer, decided: Arc::clone(&decided) })
            .map_err(|_| exhausted())?;
        let received = match tokio::time::timeout(self.max_wait, &mut output).await {
            Ok(received) => received,
            Err(_) if decided.swap(true, Ordering::Relaxed) => within_deadline(output).await?,
            Err(_) => return Err(exhausted()),
        };
        received.map_err(DbError::internal)?
    }
}

fn serve<In, Out>(queue: &Receiver<Call<In, Out>>, work: impl Fn(&[In]) -> DbResult<Vec<Out>>) {
    for first in queue {
        let batch = [first].into_iter().chain(queue.try_iter()).take(MAX_BATCH);
        let wanted = batch.filter(|waiting| !waiting.decided.swap(true, Ordering::Relaxed));
        let (inputs, answers): (Vec<_>, Vec<_>) =
            wanted.map(|waiting| (waiting.input, waiting.answer)).unzip();
        for (answer, output) in answers.into_iter().zip(together_or_alone(&inputs, &work)) {
            // A caller who has hung up needs no answer.
            let _ = answer.send(output);
        }
    }
}
