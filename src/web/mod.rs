//! The public HTTP server: routes, forms, JSON responses, pages and middleware.

mod assets;
mod caller;
mod carried_fields;
pub mod domain_typos;
mod error;
mod error_page;
mod flow;
mod forms;
mod guessable;
mod handlers;
mod hard_redirect;
mod input;
mod json;
mod metrics;
mod middleware;
mod negotiate;
mod notice;
mod observation;
mod outcome;
mod pages;
mod respond;
mod routes;
mod sealed;
mod session;
mod signals;
mod state;
pub mod validation;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use actix_cors::Cors;
use actix_web::middleware::{NormalizePath, from_fn};
use actix_web::web::{self, Data};
use actix_web::{HttpServer, rt};

use crate::app::App;
pub use assets::stylesheet;
pub use caller::{client_ip, is_trusted};
pub use error::{HandlerResult, HttpError};
pub use error_page::{as_json, with_headers};
pub use forms::LoginForm;
pub use input::{Form, READ_TIMEOUT, read_body};
pub use json::{Message, Time, summary_of_errors};
pub use middleware::guards::is_same_origin;
pub use middleware::observe::PROBE_HEADER;
use middleware::{chunked, observe};
pub use observation::Observation;
pub use outcome::with_outcome;
pub use pages::render;
use state::State;

/// How long an idle connection stays open. It is longer than a load balancer's usual 60 s, which
/// would otherwise send requests into closing connections.
const KEEP_ALIVE: Duration = Duration::from_secs(75);
const DRAIN_SECONDS: u64 = 10;

/// Serves until a signal comes, and then finishes the requests in flight. `on_ready` runs
/// in the runtime, so it can start another listener.
pub fn serve(
    app: Arc<App>,
    listener: TcpListener,
    metrics: Option<TcpListener>,
    on_ready: impl FnOnce() -> io::Result<()>,
    on_signal: impl FnOnce() + Send + 'static,
) -> io::Result<()> {
    let state = Data::new(State::start(&app)?);
    let factory = move || {
        let prefix = &state.app.settings.urls.prefix;
        actix_web::App::new()
            .app_data(state.clone())
            .configure(|config| {
                // A proxy may pass the prefix on or strip it.
                if !prefix.is_empty() {
                    routes::add(config, &state.app, prefix);
                }
                routes::add(config, &state.app, "");
            })
            .default_service(web::to(handlers::system::not_found))
            .wrap(cors(Arc::clone(&state.app)))
            .wrap(NormalizePath::trim())
            .wrap(from_fn(chunked::hold))
            .wrap(from_fn(observe::finish))
    };
    rt::System::new().block_on(async {
        let stop = signals::stop()?;
        let server = HttpServer::new(factory)
            .client_request_timeout(READ_TIMEOUT)
            .keep_alive(KEEP_ALIVE)
            .tcp_nodelay(true)
            .shutdown_timeout(DRAIN_SECONDS)
            .shutdown_signal(async move {
                stop.await;
                on_signal();
            })
            .listen(listener)?
            .run();
        if let Some(listener) = metrics {
            rt::spawn(metrics::server(app, listener)?);
        }
        on_ready()?;
        server.await
    })
}

fn cors(app: Arc<App>) -> Cors {
    Cors::default()
        .allowed_origin_fn(move |origin, _| app.settings.urls.allows(origin.as_bytes()))
        .allowed_methods(["GET", "HEAD", "POST", "PUT"])
        .allow_any_header()
        .supports_credentials()
        .max_age(3600)
        // `guards::trusted_origin` refuses, and says why.
        .block_on_origin_mismatch(false)
}
