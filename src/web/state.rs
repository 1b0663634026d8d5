//! What all requests share.

use std::io;
use std::sync::Arc;

use super::assets::Assets;
use crate::accounts::Account;
use crate::app::App;
use crate::db::Batcher;
use crate::limits::ClientLimiter;
use crate::reset::intake::{self, Intake};
use crate::signin::sessions;
use crate::types::Token;

pub struct State {
    pub app: Arc<App>,
    pub assets: Assets,
    pub limiter: Option<ClientLimiter>,
    pub intake: Intake,
    /// Finds whom a session key signs in. Checks that arrive together share a read, and none is cached.
    pub sessions: Batcher<Token, Option<Account>>,
}

impl State {
    pub fn start(app: &Arc<App>) -> io::Result<Self> {
        let limiter = app.settings.rate_limit.map(|rate| ClientLimiter::start(&app.db, rate));
        let shared = Arc::clone(app);
        let check = move |conn: &mut _, keys: &[_]| {
            sessions::check(conn, &*shared.accounts()?, keys, shared.settings.session_lifetime)
        };
        Ok(Self {
            sessions: Batcher::start("sessions", 1, &app.db, check)?,
            assets: Assets::new(&app.settings.brand)?,
            limiter: limiter.transpose()?,
            intake: intake::start(app)?,
            app: Arc::clone(app),
        })
    }
}
