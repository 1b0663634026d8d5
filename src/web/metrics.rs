//! The metrics listener. It is separate, so that a proxy cannot expose it by accident.

use std::io;
use std::net::TcpListener;
use std::sync::Arc;

use actix_web::dev::Server;
use actix_web::web::{self, Data};
use actix_web::{HttpResponse, HttpServer};
use strum::VariantArray;

use super::error::{HandlerResult, HttpError};
use crate::app::App;
use crate::metrics::METRICS;
use crate::outbox::pause::{self, Cause};
use crate::outbox::{Lane, review};

pub fn server(app: Arc<App>, listener: TcpListener) -> io::Result<Server> {
    let app = Data::from(app);
    let factory = move || {
        actix_web::App::new().app_data(app.clone()).route("/metrics", web::get().to(scrape))
    };
    Ok(HttpServer::new(factory).workers(1).disable_signals().listen(listener)?.run())
}

async fn scrape(app: Data<App>) -> HandlerResult {
    let r2d2::State { connections, idle_connections: idle, .. } = app.db.pool_state();
    for (state, count) in [("idle", idle), ("busy", connections - idle)] {
        METRICS.pool.get_or_create(&[("state", state)]).set(count.into());
    }
    METRICS.hash_queue.set(app.hashers.waiting() as i64);

    let backlog = app.db.run(|conn| Ok((review::backlog(conn)?, pause::on_record(conn)?))).await;
    METRICS.database_up.set(backlog.is_ok().into());
    if let Ok((backlog, pause)) = backlog {
        for cause in Cause::VARIANTS.iter().map(<&str>::from) {
            let seconds = pause
                .as_ref()
                .filter(|pause| pause.cause == cause)
                .map_or(0, |pause| pause.seconds());
            METRICS.mail_paused.get_or_create(&[("cause", cause)]).set(seconds);
        }
        for lane in Lane::VARIANTS {
            let waiting = backlog.iter().find(|waiting| waiting.lane == lane.name());
            let (depth, oldest) = waiting.map_or((0, 0), |lane| (lane.depth, lane.oldest_seconds));
            METRICS.outbox_depth.get_or_create(&[("lane", lane.name())]).set(depth);
            METRICS.outbox_oldest.get_or_create(&[("lane", lane.name())]).set(oldest);
        }
    }
    let text = METRICS.encode().map_err(|_| HttpError::Internal)?;
    Ok(HttpResponse::Ok()
        .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
        .body(text))
}
