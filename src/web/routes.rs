//! Every route, with its guards.

use std::sync::Arc;

use actix_web::body::BoxBody;
use actix_web::dev::ServiceRequest;
use actix_web::http::Method;
use actix_web::middleware::{Next, from_fn};
use actix_web::web::{self, Data, ServiceConfig};
use actix_web::{FromRequest, Handler, HttpMessage, Responder, Route, guard};
use itertools::Itertools;

use super::error::HttpError;
use super::flow::Flow;
use super::handlers::{
    assets, change_password, current_user, enter_code, forgot_password, inbox, login, openapi,
    reset_password, system,
};
use super::middleware::guards;
use super::session;
use crate::app::App;
use crate::config::Settings;
use crate::mapping::Backend;
use crate::profile::Paths;
use Flow::{Ask, Change, EnterCode, Reset, SignIn, SignOut};
use Guard::{Guest, In, LocalOnly, RateLimit, Session, TrustedOrigin};

const GET: Method = Method::GET;
const POST: Method = Method::POST;
const PUT: Method = Method::PUT;

/// Middleware that a route can have. A route's guards run in the order in which they are listed.
#[derive(Clone, Copy)]
enum Guard {
    /// Names the flow that the route is part of, for the guards and error pages after it.
    In(Flow),
    /// Rejects a browser's request from another site. Every route that changes something has it.
    TrustedOrigin,
    /// Counts the request against its client's limit.
    RateLimit,
    /// Loads the session, and lets everyone through.
    Session,
    /// Loads the session, and redirects a caller who is signed in.
    Guest,
    /// Admits only a browser on this machine.
    LocalOnly,
}

/// Lists the routes. The first path that matches a request wins.
#[rustfmt::skip]
fn table(settings: &Settings, of_backend: Vec<Row>) -> Vec<Row> {
    let mut rows = vec![
        row(GET,  "/forgot-password",             forgot_password::form,   &[Guest]),
        row(POST, "/forgot-password",             forgot_password::submit, &[In(Ask), TrustedOrigin, RateLimit, Guest]),
        row(GET,  "/reset-password",              reset_password::form,    &[In(Reset), Session]),
        // This handler applies the rate limit itself, because a live link is exempt from it.
        row(POST, "/reset-password",              reset_password::submit,  &[In(Reset), TrustedOrigin, Guest]),
    ];
    // These come before any pattern that would take one of an app's paths for a token.
    rows.extend(of_backend);
    rows.extend([
        row(GET,  "/reset-password/{token}",      reset_password::form,    &[In(Reset), Session]),
        row(GET,  "/password-reset/{token}",      reset_password::form,    &[In(Reset), Session]),
        row(GET,  "/_rekey/sent",                 forgot_password::sent,   &[]),
        row(GET,  "/_rekey/done",                 reset_password::done,    &[]),
        row(GET,  "/_rekey/failed",               system::failed,          &[]),
        row(GET,  "/.well-known/change-password", change_password::well_known, &[Session]),
        row(GET,  "/sanctum/csrf-cookie",         system::csrf_cookie,     &[]),
        row(GET,  "/_rekey/assets/{file}",        assets::serve,           &[]),
        row(GET,  "/_rekey/health",               system::health,          &[]),
        row(GET,  "/_rekey/ready",                system::ready,           &[]),
    ]);
    if settings.codes { rows.extend([
        row(POST, "/_rekey/sent",                 enter_code::submit,      &[In(EnterCode), TrustedOrigin, RateLimit, Guest]),
    ]) }
    if settings.has_inbox() { rows.extend([
        row(GET,  "/_rekey/inbox",                inbox::list,             &[LocalOnly]),
        row(GET,  "/_rekey/inbox/{name}",         inbox::mail,             &[LocalOnly]),
    ]) }
    rows
}

#[rustfmt::skip]
fn standalone_paths() -> Vec<Row> {
    vec![
        row(GET,  "/",                            login::home,             &[Session]),
        row(GET,  "/login",                       login::form,             &[In(SignIn), Session]),
        row(POST, "/login",                       login::submit,           &[In(SignIn), TrustedOrigin, RateLimit, Guest]),
        row(GET,  "/logout",                      login::sign_out_form,    &[In(SignOut), Session]),
        row(POST, "/logout",                      login::sign_out,         &[In(SignOut), TrustedOrigin, RateLimit, Session]),
        row(GET,  "/api/user",                    current_user::show,      &[]),
        row(GET,  "/password",                    change_password::form,   &[In(Change), Session]),
        row(POST, "/password",                    change_password::submit, &[In(Change), TrustedOrigin, RateLimit, Session]),
        row(PUT,  "/password",                    change_password::submit, &[In(Change), TrustedOrigin, RateLimit, Session]),
        row(GET,  "/_rekey/openapi.json",         openapi::with_sign_in,   &[]),
    ]
}

/// Lists the routes that take over the app's own reset paths.
fn app_paths(paths: &Paths) -> Vec<Row> {
    let mut rows = Vec::new();
    for path in paths.served() {
        let at = path.trim_end_matches('/');
        if paths.ask.contains(path) {
            rows.push(row(GET, at, forgot_password::lead_to_form, &[]));
        } else if paths.open.contains(path) {
            rows.push(row(GET, at, reset_password::form, &[In(Reset)]));
        }
        if paths.reset.contains(path) {
            rows.push(row(POST, at, reset_password::submit, &[In(Reset), TrustedOrigin]));
        } else if paths.ask.contains(path) {
            rows.push(row(POST, at, forgot_password::submit, &[In(Ask), TrustedOrigin, RateLimit]));
        }
    }
    rows.push(row(GET, "/", forgot_password::lead_to_form, &[]));
    rows.push(row(GET, "/_rekey/openapi.json", openapi::without_sign_in, &[]));
    rows
}

/// Registers the routes under `prefix`. A known path with another method gets a 405.
pub fn add(config: &mut ServiceConfig, app: &Arc<App>, prefix: &str) {
    let (of_backend, has_sessions) = match &app.mapping.last_good().backend {
        Backend::Standalone(_, standalone) => {
            config.app_data(Data::from(Arc::clone(standalone)));
            (standalone_paths(), true)
        }
        // Sign-in is the app's, so everyone is a guest here.
        Backend::AppTables(_) | Backend::Hook(_) => (app_paths(&app.settings.profile.paths), false),
    };
    let rows = table(&app.settings, of_backend);
    let paths = Vec::from_iter(rows.iter().map(|row| row.path.clone()).unique());
    let mut by_path = rows.into_iter().into_group_map_by(|row| row.path.clone());
    for path in paths {
        let rows = by_path.remove(&path).unwrap_or_default();
        let has = |method| rows.iter().any(|row| row.method == method);
        let allow = match (has(GET), has(POST)) {
            _ if has(PUT) => "GET, HEAD, POST, PUT",
            (true, true) => "GET, HEAD, POST",
            (true, false) => "GET, HEAD",
            (false, _) => "POST",
        };
        let path = if path == "/" && !prefix.is_empty() { "" } else { &path };
        let resource = web::resource(format!("{prefix}{path}"))
            .default_service(web::to(move || HttpError::MethodNotAllowed(allow).answer()));
        config.service(
            rows.into_iter().fold(resource, |all, row| all.route(row.guarded(app, has_sessions))),
        );
    }
}

struct Row {
    method: Method,
    path: String,
    route: Route,
    guards: &'static [Guard],
}

impl Row {
    fn guarded(self, app: &Arc<App>, has_sessions: bool) -> Route {
        // Middleware that is wrapped last runs first.
        self.guards.iter().rfold(self.route, |route, guard| match guard {
            &In(flow) => {
                route.wrap(from_fn(move |request: ServiceRequest, next: Next<BoxBody>| {
                    request.extensions_mut().insert(flow);
                    next.call(request)
                }))
            }
            TrustedOrigin => route.wrap(from_fn(guards::trusted_origin)),
            RateLimit => route.wrap(from_fn(guards::rate_limit)),
            Session | Guest if !has_sessions => route,
            Session => session::attach(route, app),
            Guest => session::attach(route.wrap(from_fn(guards::guests_only)), app),
            LocalOnly => route.wrap(from_fn(guards::this_machine_only)),
        })
    }
}

fn row<Args: FromRequest + 'static>(
    method: Method,
    path: &str,
    handler: impl Handler<Args, Output: Responder + 'static>,
    guards: &'static [Guard],
) -> Row {
    let route = match method {
        GET => web::route().guard(guard::Any(guard::Get()).or(guard::Head())),
        _ => web::method(method.clone()),
    };
    Row { method, path: path.to_owned(), route: route.to(handler), guards }
}
