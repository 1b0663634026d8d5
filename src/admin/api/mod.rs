//! The admin API, with which a team's back end manages accounts. It has a listener of its own, so
//! that a proxy cannot expose it by accident.

mod error;
mod forms;
mod handlers;
mod middleware;
mod openapi;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;

use actix_web::middleware::{NormalizePath, from_fn};
use actix_web::web::{self, Data, ServiceConfig, delete, get, patch, post};
use actix_web::{HttpServer, rt};

use crate::app::App;
use crate::mapping::Backend;
use crate::web::{HttpError, READ_TIMEOUT};
use handlers::{check_password, links, users};

/// Starts the listener in the current runtime, and ends with it. That is safe, because each change
/// is one transaction.
pub fn start(app: Arc<App>, listener: TcpListener) -> io::Result<()> {
    tracing::info!(address = %listener.local_addr()?, "the admin API is listening");
    let factory = move || {
        actix_web::App::new()
            .app_data(Data::from(Arc::clone(&app)))
            .configure(|config| routes(config, &app.mapping.last_good().backend))
            .default_service(web::to(|| HttpError::NotFound.answer()))
            .wrap(from_fn(middleware::authenticate))
            .wrap(NormalizePath::trim())
            .wrap(from_fn(middleware::finish))
    };
    let server = HttpServer::new(factory).workers(1).client_request_timeout(READ_TIMEOUT);
    rt::spawn(server.disable_signals().listen(listener)?.run());
    Ok(())
}

/// Adds the routes. An app manages its own accounts and sign-in, so it gets only some of them.
#[rustfmt::skip]
fn routes(config: &mut ServiceConfig, backend: &Backend) {
    let add = |config: &mut ServiceConfig, path, allow, routes: Vec<_>| {
        let other_method = web::to(move || HttpError::MethodNotAllowed(allow).answer());
        let resource = web::resource(path).default_service(other_method);
        config.service(routes.into_iter().fold(resource, |resource, route| resource.route(route)));
    };
    if let Backend::Standalone(_, standalone) = backend {
        config.app_data(Data::from(Arc::clone(standalone)));
        add(config, "/users",              "GET, POST",          vec![get().to(users::list), post().to(users::create)]);
        add(config, "/users/{id}",         "GET, PATCH, DELETE", vec![get().to(users::show), patch().to(users::update), delete().to(users::remove)]);
        add(config, "/check-password",     "POST",               vec![post().to(check_password::check)]);
        add(config, "/openapi.json",       "GET",                vec![get().to(openapi::of_standalone)]);
    } else {
        add(config, "/users",              "GET",                vec![get().to(users::find)]);
        add(config, "/users/{id}",         "GET",                vec![get().to(users::show)]);
        add(config, "/openapi.json",       "GET",                vec![get().to(openapi::of_attached)]);
    }
    add(config, "/users/{id}/send-link",   "POST",               vec![post().to(links::send_link)]);
    add(config, "/users/{id}/force-reset", "POST",               vec![post().to(links::force_reset)]);
}
