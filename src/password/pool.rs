//! A thread pool for hashing, with bounded queues. Cheap requests stay fast while it is saturated,
//! and overload is refused at once.

use std::io;

use crossbeam_channel::{Sender, select_biased};
use tokio::sync::oneshot;

use super::hash::{Hasher, Verdict};
use crate::config::HashSettings;
use crate::types::{Password, PasswordHash};

type Work = Box<dyn FnOnce() + Send>;

#[derive(Debug, thiserror::Error)]
pub enum HashersError {
    #[error("the hashing queue is full")]
    Busy,
    #[error("cannot hash: {0}")]
    Failed(anyhow::Error),
}

/// The two queues in front of the hashing threads. A flood of guesses can fill only one of them.
pub struct Hashers {
    /// For a caller who has shown a valid link, the current password or the admin token. It goes first.
    pub trusted: HashQueue,
    /// For a password or a link that may be a guess.
    pub anonymous: HashQueue,
}

pub struct HashQueue(Sender<Work>);

impl Hashers {
    pub fn start(settings: &HashSettings) -> io::Result<Self> {
        let [(trusted, first), (anonymous, second)] =
            [(); 2].map(|()| crossbeam_channel::bounded::<Work>(settings.queue));
        for _ in 0..settings.threads {
            let (first, second) = (first.clone(), second.clone());
            std::thread::Builder::new().name("hasher".into()).spawn(move || {
                yield_to_other_threads();
                while let Ok(task) =
                    select_biased! { recv(first) -> next => next, recv(second) -> next => next }
                {
                    task();
                }
            })?;
        }
        Ok(Self { trusted: HashQueue(trusted), anonymous: HashQueue(anonymous) })
    }

    pub fn waiting(&self) -> usize {
        self.trusted.0.len() + self.anonymous.0.len()
    }
}

impl HashQueue {
    pub async fn hash(
        &self,
        hasher: &Hasher,
        password: Password,
    ) -> Result<PasswordHash, HashersError> {
        let hasher = hasher.clone();
        self.run(move || hasher.make(&password)).await?.map_err(HashersError::Failed)
    }

    /// Verifies a password. It costs one hash even if there is none to compare with, so that the
    /// timing reveals nothing.
    pub async fn verify(
        &self,
        hasher: &Hasher,
        password: Password,
        hash: Option<PasswordHash>,
    ) -> Result<bool, HashersError> {
        let hasher = hasher.clone();
        self.run(move || {
            let verdict = hash.map_or(Verdict::Unreadable, |hash| hasher.verify(&password, &hash));
            if verdict == Verdict::Unreadable {
                drop(std::hint::black_box(hasher.make(&password)));
            }
            verdict == Verdict::Right
        })
        .await
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, HashersError> {
        let (answer, result) = oneshot::channel();
        let task = move || {
            if !answer.is_closed() {
                let _ = answer.send(work());
            }
        };
        self.0.try_send(Box::new(task)).map_err(|_| HashersError::Busy)?;
        result.await.map_err(|error| HashersError::Failed(error.into()))
    }
}

/// Lowers this thread's priority. Only Linux has a priority for each thread.
fn yield_to_other_threads() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(5) {
        tracing::debug!(%error, "hashers keep their normal priority");
    }
}
