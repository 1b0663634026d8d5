//! What all requests share.

use std::io;
use std::sync::Arc;

use super::assets::Assets;
use crate::app::App;
use crate::limits::ClientLimiter;
use crate::reset::intake::{self, Intake};

pub struct State {
    pub app: Arc<App>,
    pub assets: Assets,
    pub limiter: Option<ClientLimiter>,
    pub intake: Intake,
}

impl State {
    pub fn start(app: &Arc<App>) -> io::Result<Self> {
        let limiter = app.settings.rate_limit.map(|rate| ClientLimiter::start(&app.db, rate));
        Ok(Self {
            assets: Assets::new(&app.settings.brand)?,
            limiter: limiter.transpose()?,
            intake: intake::start(app)?,
            app: Arc::clone(app),
        })
    }
}
