//! The OpenAPI document, built from the annotations on the handlers.

use actix_web::HttpResponse;
use utoipa::OpenApi;
use utoipa::openapi::Server;

use super::{change_password, current_user, forgot_password, login, reset_password, system};
use crate::web::caller::Caller;
use crate::web::json::{FormErrors, Message};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "Rekey",
        description = "Password reset. Send JSON, or `Accept: application/json`, to get JSON back.",
        license(name = "MIT", identifier = "MIT")
    ),
    paths(
        forgot_password::form,
        forgot_password::submit,
        reset_password::form,
        reset_password::submit,
        system::csrf_cookie,
        system::health,
        system::ready
    ),
    components(schemas(Message, FormErrors))
)]
struct ResetApi;

#[derive(OpenApi)]
#[openapi(paths(
    login::form,
    login::submit,
    login::sign_out_form,
    login::sign_out,
    current_user::show,
    change_password::form,
    change_password::submit
))]
struct SignInApi;

pub async fn without_sign_in(caller: Caller) -> HttpResponse {
    serve(&caller, ResetApi::openapi())
}

pub async fn with_sign_in(caller: Caller) -> HttpResponse {
    let mut document = ResetApi::openapi().merge_from(SignInApi::openapi());
    // One handler has two methods, and each needs an id of its own.
    if let Some(path) = document.paths.paths.get_mut("/password") {
        for (operation, id) in
            [(&mut path.put, "changePassword"), (&mut path.post, "changePasswordByForm")]
        {
            operation.iter_mut().for_each(|operation| operation.operation_id = Some(id.to_owned()));
        }
    }
    serve(&caller, document)
}

fn serve(caller: &Caller, mut document: utoipa::openapi::OpenApi) -> HttpResponse {
    document.servers = Some(vec![Server::new(&caller.settings().urls.base)]);
    HttpResponse::Ok().json(document)
}
