//! `/check-password`

use actix_web::HttpResponse;
use actix_web::web::{Data, ReqData};

use crate::accounts::standalone::Standalone;
use crate::admin::api::error::{ApiResult, ValidationErrors};
use crate::admin::api::forms::Fields;
use crate::admin::users::User;
use crate::app::App;
use crate::signin;
use crate::types::Actor;
use crate::web::LoginForm;

/// Check an address and its password, without opening a session
#[utoipa::path(post, path = "/check-password", operation_id = "checkPassword", request_body = LoginForm, responses(
    (status = 200, description = "The password is right.", body = User),
    (status = 422, description = "As from `/login`: wrong credentials, or too many for this address.", body = ValidationErrors),
))]
pub async fn check(
    app: Data<App>,
    standalone: Data<Standalone>,
    actor: ReqData<Actor>,
    fields: Fields,
) -> ApiResult {
    let (email, password) = fields.form::<LoginForm>()?.validated()?;
    let account = signin::attempt(&app, &standalone, email, password, &actor).await?;
    Ok(HttpResponse::Ok().json(User::from(&account.map_err(|error| vec![error])?)))
}
