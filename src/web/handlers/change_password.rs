//! `GET`, `PUT` and `POST /password`: changing a password while signed in.

use std::sync::Arc;

use actix_web::web::Data;
use actix_web::{HttpRequest, HttpResponse};

use crate::accounts::Account;
use crate::accounts::standalone::Standalone;
use crate::config::encode;
use crate::form_error::FormError;
use crate::reset::change_password::{Changed, change, confirm, is_repeat};
use crate::signin::sessions::Identity;
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::{ChangePasswordForm, PageQuery};
use crate::web::guessable::{self, GuessableWarning};
use crate::web::input::Form;
use crate::web::notice::Notice;
use crate::web::respond::{Accepted, accept, rejected, respond};
use crate::web::validation::{Text, Validated};
use crate::web::{hard_redirect, json, pages, sealed, session};

const OPENED_AS: &str = "opened_as";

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
        return Ok(caller.see_other(&sign_in_path(&caller, &query.return_to)));
    };
    let carried = CarriedFields::new(&caller, account.email.as_str(), &query.return_to);
    if caller.read_parameter(&query, "changed") == Some(account.fingerprint()) {
        return pages::show(&pages::PasswordChanged {
            page: caller.page(),
            destination: carried.destination(&caller),
        });
    }
    let errors = hard_redirect::errors_in_url(&caller, &query);
    let page = caller.page_with(&errors).with_notice(Notice::in_url(&caller, &query));
    let opened_as = sealed_identity(&caller, &account);
    pages::show(&pages::ChangePassword {
        page,
        opened_as,
        carried,
        guessable: GuessableWarning::default(),
    })
}

fn sealed_identity(caller: &Caller, account: &Account) -> String {
    sealed::seal(caller.settings(), OPENED_AS, &Identity::of(account)).unwrap_or_default()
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
    let visitor = session::identify(&caller, &request).await?;
    let opened_as: Option<Identity> =
        sealed::unseal(caller.settings(), OPENED_AS, form.page.opened_as.as_str());
    if let Some(page) = answer_repeat(&caller, &form, &opened_as, visitor.as_ref()).await? {
        return Ok(page);
    }
    let Some(account) = visitor else {
        let sign_in = sign_in_path(&caller, &form.page.return_to);
        return match caller.wants_json {
            true => Err(HttpError::Unauthenticated),
            false => Ok(Notice::SessionEnded.redirect(&caller, &sign_in)),
        };
    };
    let carried = CarriedFields::new(&caller, account.email.as_str(), &form.page.return_to);
    let this_page = carried.url_with("/password", "");
    if opened_as.as_ref().is_some_and(|opened_as| opened_as.account != account.id) {
        return Ok(Notice::OtherAccount.redirect(&caller, &this_page));
    }
    let remembered = session::of_remember_cookie(&caller, &request).await?;

    let errors = match apply(&caller, &standalone, &form, &account).await? {
        Ok(changed) => {
            let is_remembered = remembered.is_some_and(|remembered| remembered.id == account.id);
            return stay_signed_in(&caller, &changed, &this_page, is_remembered);
        }
        Err(errors) => errors,
    };
    // The first of two presses may have won while this one was being checked.
    if let Some(page) = answer_repeat(&caller, &form, &opened_as, None).await? {
        return Ok(page);
    }
    respond(&caller, Err(errors), &this_page, async |errors| {
        pages::show(&pages::ChangePassword {
            page: caller.page_with(errors),
            opened_as: sealed_identity(&caller, &account),
            carried,
            guessable: GuessableWarning::after(&form.page, errors, &form.password.password()),
        })
    })
    .await
}

/// Returns the page that says so, if the password has just been changed and this form is from before.
async fn answer_repeat(
    caller: &Caller,
    form: &ChangePasswordForm,
    opened_as: &Option<Identity>,
    visitor: Option<&Account>,
) -> Result<Option<HttpResponse>, HttpError> {
    let Some(identity) = opened_as else { return Ok(None) };
    if !is_repeat(caller.app(), identity.clone()).await? {
        return Ok(None);
    }
    let email = visitor.map_or("", |account| account.email.as_str());
    let carried = CarriedFields::new(caller, email, &form.page.return_to);
    let page = pages::AlreadySaved { page: caller.page(), carried, signed_in: visitor.is_some() };
    Ok(Some(rejected(pages::show(&page)?, &[FormError::WrongCurrentPassword])))
}

/// Reports the change, and sets new cookies, so that a stolen copy of these very ones ends too.
fn stay_signed_in(
    caller: &Caller,
    Changed { account, session }: &Changed,
    this_page: &str,
    is_remembered: bool,
) -> HandlerResult {
    let settings = caller.settings();
    let done = caller.with_parameter(this_page, "changed", &account.fingerprint());
    let mut response =
        accept(caller, Accepted { status: Some("status-changed"), location: caller.path(&done) });
    session::resume(settings, &mut response, session)?;
    if is_remembered {
        session::remember(settings, &mut response, account)?;
    }
    Ok(response)
}

/// Changes the password, or returns the errors of both the current and the new one, as Laravel does.
async fn apply(
    caller: &Caller,
    standalone: &Arc<Standalone>,
    form: &ChangePasswordForm,
    account: &Account,
) -> Result<Validated<Changed>, HttpError> {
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

fn sign_in_path(caller: &Caller, return_to: &Text) -> String {
    let this_page =
        caller.path(&CarriedFields::new(caller, "", return_to).url_with("/password", ""));
    format!("/login?return_to={}", encode(&this_page))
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
