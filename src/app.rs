//! The parts that requests, workers and commands share.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use diesel::prelude::*;

use crate::attach::{Fit, Watch};
use crate::config::Settings;
use crate::db::{Db, DbError, DbResult};
use crate::i18n::Catalog;
use crate::mail::Mailroom;
use crate::password::{Hashers, HashersError, Pwned};

/// Rekey could not do its part. Nothing has changed, and the caller may try again.
#[derive(Debug, thiserror::Error)]
pub enum Unavailable {
    #[error(transparent)]
    Database(#[from] DbError),
    #[error(transparent)]
    Hashers(#[from] HashersError),
}

pub struct App {
    pub settings: Arc<Settings>,
    pub db: Db,
    pub fit: Watch,
    pub catalog: Catalog,
    pub mailroom: Mailroom,
    pub hashers: Hashers,
    pub pwned: Option<Pwned>,
    pub mail_bell: Bell,
}

impl App {
    pub fn new(
        settings: Arc<Settings>,
        db: Db,
        fit: Fit,
        catalog: Catalog,
    ) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            mailroom: Mailroom::new(&settings)?,
            hashers: Hashers::start(&settings.hashing)?,
            pwned: settings.policy.pwned_url.as_deref().map(Pwned::new),
            mail_bell: Bell::default(),
            settings,
            db,
            fit: Watch::new(fit),
            catalog,
        }))
    }

    /// Runs a request's database work off the async threads.
    pub async fn query<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&mut PgConnection, &Self) -> DbResult<T> + Send + 'static,
    ) -> DbResult<T> {
        let app = Arc::clone(self);
        self.db.run(move |conn| work(conn, &app)).await
    }
}

/// Wakes this process's mail worker after a commit. Only a shortcut: every worker also polls.
pub struct Bell(Sender<()>, Receiver<()>);

impl Default for Bell {
    fn default() -> Self {
        let (ring, rung) = crossbeam_channel::bounded(1);
        Self(ring, rung)
    }
}

impl Bell {
    pub fn ring(&self) {
        // If the channel is full, the worker has yet to hear the last ring.
        let _ = self.0.try_send(());
    }

    pub fn listen(&self) -> Receiver<()> {
        self.1.clone()
    }
}
