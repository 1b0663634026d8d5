//! The help desk: why someone got no mail, for staff without a shell. It has a listener of its own,
//! so that a proxy cannot expose it by accident.

mod account_page;
mod auth;
mod chart;
mod clock;
mod handlers;
mod layout;
mod overview;
mod summary;
mod timeline;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;

use actix_web::middleware::from_fn;
use actix_web::web::{self, Data};
use actix_web::{HttpServer, rt};

use crate::app::App;
use crate::web::{Form, HandlerResult, HttpError, READ_TIMEOUT};
use account_page::DeskForm;
use auth::Staff;
use layout::Layout;

/// Starts the listener in the current runtime, and ends with it. That is safe, because each change
/// is one transaction.
pub fn start(app: Arc<App>, listener: TcpListener) -> io::Result<()> {
    tracing::info!(address = %listener.local_addr()?, "the help desk is listening");
    let layout = Data::new(Layout::new(app));
    let factory = move || {
        actix_web::App::new()
            .app_data(layout.clone())
            .route("/", web::get().to(look_up))
            .route("/send-link", web::post().to(handlers::send_link))
            .route("/retry", web::post().to(handlers::retry))
            .route("/end-links", web::post().to(handlers::end_links))
            .default_service(web::to(|| HttpError::NotFound.answer()))
            .wrap(from_fn(auth::admit))
            .wrap(from_fn(layout::finish))
    };
    let server = HttpServer::new(factory).workers(1).client_request_timeout(READ_TIMEOUT);
    rt::spawn(server.disable_signals().listen(listener)?.run());
    Ok(())
}

async fn look_up(
    layout: Data<Layout>,
    staff: web::ReqData<Staff>,
    Form(form): Form<DeskForm>,
) -> HandlerResult {
    if form.email.as_str().is_empty() {
        overview::show(&layout, &staff).await
    } else {
        account_page::show(&layout, &staff, &form, None).await
    }
}
