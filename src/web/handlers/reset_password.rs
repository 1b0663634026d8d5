//! `GET` and `POST /reset-password`: opening a link and choosing a password.

use actix_web::HttpRequest;
use actix_web::http::StatusCode;
use serde::{Deserialize, Serialize};

use crate::config::{Settings, encode};
use crate::form_error::{Field, FormError};
use crate::reset::complete::{Completion, Occasion, complete};
use crate::reset::invitation;
use crate::reset::open_link::{OpenedLink, link_context, open_link};
use crate::reset::tokens::LinkContext;
use crate::reset::verify_token::{Grant, SubmittedToken};
use crate::types::{Address, ReturnTo, Token};
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::ResetPasswordForm;
use crate::web::guessable::{self, GuessableWarning};
use crate::web::input::Input;
use crate::web::middleware::guards;
use crate::web::outcome::with_outcome;
use crate::web::pages::NextStep;
use crate::web::{hard_redirect, json, pages, sealed, session};

/// The page that a link opens
#[utoipa::path(get, path = "/reset-password", operation_id = "resetPasswordPage", tag = "Pages",
    params(("token" = Option<String>, Query), ("email" = Option<String>, Query)),
    responses(
        (status = 200, description = "The form. Opening it spends nothing.", body = String, content_type = "text/html"),
        (status = 410, description = "The link is dead.", body = String, content_type = "text/html"),
    ),
)]
pub async fn form(caller: Caller, request: HttpRequest, input: Input) -> HandlerResult {
    // Some apps have their "forgot password" page at the very path where Rekey's links lead.
    let is_app_form = |path: &String| path == "/reset-password";
    if input.typed("token").is_empty()
        && caller.settings().profile.paths.ask.iter().any(is_app_form)
    {
        return Ok(super::forgot_password::lead_to_form(caller, input).await);
    }
    let token = Token::in_link(input.typed("token"));
    let OpenedLink { account, context } = match token.clone() {
        Some(token) => {
            let (email, actor) = (input.email(), caller.actor());
            open_link(caller.app(), SubmittedToken { token, email, actor }).await?
        }
        None => OpenedLink::default(),
    };
    let caller = caller.with_language(context.language.as_deref());
    let token = token.as_ref().map_or("", Token::expose);
    let visitor = session::visitor(&caller, &request).await?;
    let errors = hard_redirect::errors_in_url(&caller, &input);
    let page = caller.page();
    match (account, visitor) {
        (Some(_), None) if errors.contains(&FormError::AccountStuck) => {
            pages::show(&cannot_reset_page(&caller))
        }
        (Some(account), None) => {
            let page = caller.page_with(&errors);
            pages::show(&pages::ResetPassword {
                page,
                token,
                email: account.email.as_str(),
                username: account.sign_in_name.as_deref().unwrap_or_default(),
                is_first_password: invitation::is_open(&account),
                guessable: GuessableWarning::default(),
            })
        }
        (Some(_), Some(visitor)) => {
            pages::show(&pages::SignOutFirst { page, signed_in_as: visitor.email.as_str(), token })
        }
        (None, visitor) => {
            let dead = pages::InvalidLink {
                page,
                carried: new_link_form(&caller, &input, context),
                signed_in: visitor.is_some(),
            };
            Ok(with_outcome(pages::respond(StatusCode::GONE, &dead)?, FormError::InvalidToken))
        }
    }
}

/// Set a new password
#[utoipa::path(post, path = "/reset-password", operation_id = "resetPassword", tag = "Reset",
    request_body = ResetPasswordForm,
    responses(
        (status = 200, description = "The password is changed. The tokens and sessions that Rekey can reach have ended.",
            body = json::Status, example = json!({"status": "Your password has been reset!"})),
        (status = 302, description = "The caller is signed in."),
        HttpError,
    ),
)]
pub async fn submit(caller: Caller, input: Result<Input, HttpError>) -> HandlerResult {
    let form: ResetPasswordForm = input.as_ref().map(Input::form).unwrap_or_default();
    let admitted = guards::admit(&caller, form.token()).await?;
    let input = input?;
    let if_common = guessable::if_common(&caller, &input);
    let outcome = match form.validated(&caller.app().mapping.last_good().policy) {
        Ok((token, email, password)) => {
            let submitted = SubmittedToken { token, email: Some(email), actor: caller.actor() };
            match complete(caller.app(), submitted, password, if_common, Occasion::Real).await? {
                Completion::Done { grant, .. } => Ok(DonePageState::new(*grant)),
                Completion::Invalid(error) => Err(vec![error]),
                Completion::OutcomeUnknown => return Err(HttpError::Unconfirmed),
            }
        }
        Err(errors) => Err(errors),
    };
    if outcome.is_ok() {
        admitted.refund(&caller).await;
    }
    let token = input.typed("token");
    let email = input.typed("email");
    match outcome {
        Ok(_) if caller.wants_json => Ok(json::status(&caller, "status-reset")),
        Err(errors) if caller.wants_json => Ok(json::form_errors(&caller, &errors)),
        Ok(note) => Ok(caller.see_other(&note.path(caller.settings()))),
        Err(errors) if caller.front_end.is_some() => {
            let form = format!("/reset-password?token={}&email={}", encode(token), encode(email));
            Ok(hard_redirect::back_to_form(&caller, &form, &errors))
        }
        Err(errors) => match errors.first() {
            Some(FormError::InvalidToken | FormError::Required(Field::Token)) => {
                let carried =
                    new_link_form(&caller, &input, link_context(caller.app(), form.token()).await?);
                pages::show_errors(
                    &errors,
                    &pages::InvalidLink { page: caller.page(), carried, signed_in: false },
                )
            }
            Some(FormError::AccountStuck) => {
                pages::show_errors(&errors, &cannot_reset_page(&caller))
            }
            _ => pages::show_errors(
                &errors,
                &pages::ResetPassword {
                    page: caller.page_with(&errors),
                    token,
                    email,
                    username: input.typed("username"),
                    is_first_password: input.is_checked("first_password"),
                    guessable: GuessableWarning::after(&input, &errors, &form.password.password()),
                },
            ),
        },
    }
}

/// Returns the state of the form that asks for a new link, which keeps the old link's `return_to`.
fn new_link_form<'a>(caller: &Caller, input: &'a Input, context: LinkContext) -> CarriedFields<'a> {
    let carried = CarriedFields::read(caller, input);
    CarriedFields { return_to: context.return_to.or(carried.return_to), ..carried }
}

/// Returns the error page for an account that cannot be changed. The form is not shown again,
/// because no other password would work.
fn cannot_reset_page(caller: &Caller) -> pages::Failed<'_> {
    pages::Failed {
        page: caller.page(),
        heading: "page-failed",
        message: FormError::AccountStuck.page_text(&caller.texts),
        next_step: NextStep::SignIn,
    }
}

pub async fn done(caller: Caller, input: Input) -> HandlerResult {
    let DonePageState { sign_in_name, return_to, email, is_first_password } =
        sealed::read_parameter(caller.settings(), &input, "done").unwrap_or_default();
    let (heading, intro) = match is_first_password {
        true => ("page-first-done", "page-first-done-intro"),
        false => ("page-done", "page-done-intro"),
    };
    let carried = CarriedFields { email: email.as_ref().map_or("", Address::as_str), return_to };
    pages::show(&pages::Done { page: caller.page(), heading, intro, sign_in_name, carried })
}

/// What the done page shows. It is encrypted in the URL, so that no log learns it and nobody can
/// forge it.
#[derive(Default, PartialEq, Serialize, Deserialize)]
struct DonePageState {
    sign_in_name: Option<String>,
    return_to: Option<ReturnTo>,
    /// The address to hand on to Rekey's own sign-in.
    email: Option<Address>,
    #[serde(default)]
    is_first_password: bool,
}

impl DonePageState {
    fn new(Grant { account, return_to, .. }: Grant) -> Self {
        Self {
            is_first_password: invitation::is_open(&account),
            email: account.own.is_some().then_some(account.email),
            sign_in_name: account.sign_in_name,
            return_to,
        }
    }
    fn path(&self, settings: &Settings) -> String {
        if *self == Self::default() {
            return "/_rekey/done".to_owned();
        }
        sealed::with_parameter(settings, "/_rekey/done", "done", self)
    }
}
