//! The admin API's OpenAPI document, built from the annotations on its handlers.

use actix_web::HttpResponse;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, Response};

use super::handlers::{check_password, links, users};

/// The errors that do not depend on the operation.
const COMMON_ERRORS: [(&str, &str); 6] = [
    ("401", "The token is missing or wrong."),
    ("404", "There is no such account or path."),
    ("408", "The body took more than 5 seconds."),
    ("413", "The body has more than 64 KiB."),
    ("429", "This client has sent too many wrong tokens. See `Retry-After`."),
    ("503", "Rekey is overloaded, or its database is away. See `Retry-After`."),
];

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Rekey admin API",
        description = "Manages accounts, for your back end. Never expose it to browsers.",
        license(name = "MIT", identifier = "MIT")
    ),
    security(("token" = [])),
    paths(users::list, users::show, links::send_link, links::force_reset)
)]
struct AlwaysThere;

#[derive(OpenApi)]
#[openapi(paths(users::create, users::update, users::remove, check_password::check))]
struct StandaloneOnly;

pub async fn of_attached() -> HttpResponse {
    serve(AlwaysThere::openapi())
}

pub async fn of_standalone() -> HttpResponse {
    serve(AlwaysThere::openapi().merge_from(StandaloneOnly::openapi()))
}

fn serve(mut document: utoipa::openapi::OpenApi) -> HttpResponse {
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("token", bearer);

    let paths = document.paths.paths.values_mut();
    let operations =
        paths.flat_map(|path| [&mut path.get, &mut path.post, &mut path.patch, &mut path.delete]);
    for operation in operations.flatten() {
        operation.tags = None;
        for (status, description) in COMMON_ERRORS {
            let message = Content::new(Some(Ref::from_schema_name("Message")));
            let response =
                Response::builder().description(description).content("application/json", message);
            operation.responses.responses.insert(status.to_owned(), response.into());
        }
    }
    HttpResponse::Ok().json(document)
}
