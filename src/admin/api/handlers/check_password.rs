//! `/check-password`

use std::sync::Arc;

use actix_web::HttpResponse;
use actix_web::web::{Data, ReqData};

use crate::admin::api::error::{ApiResult, ValidationErrors};
use crate::admin::api::forms::Fields;
use crate::admin::users::{User, describe};
use crate::app::App;
use crate::signin::{self, SignInOutcome};
use crate::types::Actor;
use crate::web::LoginForm;

/// Check an address and its password, without opening a session
#[utoipa::path(post, path = "/check-password", operation_id = "checkPassword", request_body = LoginForm, responses(
    (status = 200, description = "The password is right.", body = User),
    (status = 422, description = "As from `/login`: wrong credentials, or too many for this address.", body = ValidationErrors),
))]
pub async fn check(app: Data<Arc<App>>, actor: ReqData<Actor>, fields: Fields) -> ApiResult {
    let (email, password) = fields.form::<LoginForm>()?.validated()?;
    match signin::attempt(&app, email, password, &actor).await? {
        SignInOutcome::Invalid(error) => Err(vec![error].into()),
        SignInOutcome::SignedIn(account) => {
            // This is a sign-in, so it does not wait for admin work.
            let users = app.query(move |conn, app| describe(conn, &app.settings, &[*account]));
            Ok(HttpResponse::Ok().json(users.await?.pop()))
        }
    }
}
