//! `GET`, `PUT` and `POST /password`: changing a password while signed in.

use std::sync::Arc;

use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};

use crate::accounts::Account;
use crate::accounts::standalone::Standalone;
use crate::config::encode;
use crate::form_error::FormError;
use crate::reset::change_password::{change, confirm};
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::{ChangePasswordForm, PageQuery};
use crate::web::guessable::{self, GuessableWarning};
use crate::web::input::Form;
use crate::web::respond::{Accepted, respond};
use crate::web::validation::{Text, Validated};
use crate::web::{hard_redirect, json, pages, sealed, session};

/// The page that changes a password
#[utoipa::path(get, path = "/password", operation_id = "changePasswordPage", tag = "Pages",
    params(("return_to" = Option<String>, Query)),
    responses(
        (status = 200, description = "The form.", body = String, content_type = "text/html"),
        (status = 303, description = "Nobody is signed in."),
    ),
)]
pub async fn form(
    caller: Caller,
    request: HttpRequest,
    Form(query): Form<PageQuery>,
) -> HandlerResult {
    let Some(account) = session::visitor(&caller, &request).await? else {
        return Ok(sign_in_first(&caller, &query.return_to));
    };
    let carried = CarriedFields::new(&caller, account.email.as_str(), &query.return_to);
    if sealed::read_parameter(caller.settings(), &query, "changed") == Some(account.fingerprint()) {
        return pages::show(&pages::PasswordChanged {
            page: caller.page(),
            destination: carried.destination(&caller),
        });
    }
    let errors = hard_redirect::errors_in_url(&caller, &query);
    pages::show(&pages::ChangePassword {
        page: caller.page_with(&errors),
        carried,
        guessable: GuessableWarning::default(),
    })
}

/// Change the password of the signed-in account
#[utoipa::path(method(put, post), path = "/password", tag = "Sign-in",
    request_body = ChangePasswordForm,
    responses(
        (status = 200, description = "Changed. All links and other sessions have ended. The answer sets a new cookie for this one.",
            body = json::Status, example = json!({"status": "Your password has been changed!"})),
        (status = 401, description = "Nobody is signed in.", body = json::Message),
        HttpError,
    ),
)]
pub async fn submit(
    caller: Caller,
    standalone: Data<Standalone>,
    request: HttpRequest,
    Form(form): Form<ChangePasswordForm>,
) -> HandlerResult {
    let account = match session::visitor(&caller, &request).await? {
        Some(account) => account,
        None if caller.wants_json => return Err(HttpError::Unauthenticated),
        None => return Ok(sign_in_first(&caller, &form.page.return_to)),
    };
    let remembered = session::of_remember_cookie(&caller, &request).await?;
    let carried = CarriedFields::new(&caller, account.email.as_str(), &form.page.return_to);
    let this_page = carried.url_with("/password", "");

    let changed = apply(&caller, &standalone, &form, &account).await?;
    let outcome = changed.clone().map(|changed| Accepted {
        status: Some("status-changed"),
        location: caller.path(&sealed::with_parameter(
            caller.settings(),
            &this_page,
            "changed",
            &changed.fingerprint(),
        )),
    });
    let mut response = respond(&caller, outcome, &this_page, async |errors| {
        let guessable = GuessableWarning::after(&form.page, errors, &form.password.password());
        pages::show(&pages::ChangePassword { page: caller.page_with(errors), carried, guessable })
    })
    .await?;
    if let Ok(changed) = changed {
        // A new session key, so that a stolen copy of this very cookie ends too.
        session::start(&request, &changed)?;
        if remembered.is_some_and(|remembered| remembered.id == changed.id) {
            session::remember(caller.settings(), &mut response, &changed)?;
        }
    }
    Ok(response)
}

/// Changes the password, or returns the errors of both the current and the new one, as Laravel does.
async fn apply(
    caller: &Caller,
    standalone: &Arc<Standalone>,
    form: &ChangePasswordForm,
    account: &Account,
) -> Result<Validated<Account>, HttpError> {
    let app = caller.app();
    let confirmed = match form.current_password() {
        Some(current) => Some(confirm(app, standalone, account, current, &caller.actor()).await?),
        None => None,
    };
    Ok(match (confirmed, form.validated(&app.mapping.last_good().policy)) {
        (Some(Ok(confirmed)), Ok(password)) => {
            let if_common = guessable::if_common(caller, &form.page);
            change(app, standalone, confirmed, password, if_common, caller.actor())
                .await?
                .map_err(|error| vec![error])
        }
        (confirmed, validated) => {
            let wrong: Option<FormError> = confirmed.and_then(Result::err);
            Err(wrong.into_iter().chain(validated.err().into_iter().flatten()).collect())
        }
    })
}

fn sign_in_first(caller: &Caller, return_to: &Text) -> HttpResponse {
    let this_page =
        caller.path(&CarriedFields::new(caller, "", return_to).url_with("/password", ""));
    caller.see_other(&format!("/login?return_to={}", encode(&this_page)))
}

/// Serves `/.well-known/change-password`, where password managers send people whose password has
/// leaked.
pub async fn well_known(caller: Caller, request: HttpRequest) -> HandlerResult {
    let urls = &caller.settings().urls;
    let location = match session::visitor(&caller, &request).await? {
        Some(_) => format!("{}/password", urls.base),
        None => urls.ask.clone(),
    };
    Ok(HttpResponse::Found().insert_header(("location", location)).finish())
}
