//! `GET` and `POST /reset-password`: opening a link and choosing a password.

use actix_web::HttpRequest;
use actix_web::http::StatusCode;
use serde::{Deserialize, Serialize};

use crate::app::Unavailable;
use crate::config::encode;
use crate::form_error::FormError;
use crate::reset::complete::{Occasion, complete};
use crate::reset::invitation;
use crate::reset::open_link::{Link, LinkState, find_own, look_again, open_link};
use crate::reset::verify_token::{Grant, SubmittedToken};
use crate::types::{Address, ReturnTo, Token};
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::{HandlerResult, HttpError};
use crate::web::forms::{PageQuery, ResetPasswordForm};
use crate::web::guessable::{self, GuessableWarning};
use crate::web::input::Form;
use crate::web::middleware::guards;
use crate::web::notice::Notice;
use crate::web::outcome::with_outcome;
use crate::web::respond::{Accepted, respond};
use crate::web::validation::Validated;
use crate::web::{hard_redirect, json, pages, session};

/// The page that a link opens
#[utoipa::path(get, path = "/reset-password", operation_id = "resetPasswordPage", tag = "Pages",
    params(("token" = Option<String>, Query), ("email" = Option<String>, Query)),
    responses(
        (status = 200, description = "The form. Opening it spends nothing.", body = String, content_type = "text/html"),
        (status = 410, description = "The link is dead.", body = String, content_type = "text/html"),
    ),
)]
pub async fn form(
    caller: Caller,
    request: HttpRequest,
    Form(query): Form<PageQuery>,
) -> HandlerResult {
    // Some apps have their "forgot password" page at the very path where Rekey's links lead.
    let is_app_form = |path: &String| path == "/reset-password";
    if query.token.as_str().is_empty()
        && caller.settings().profile.paths.ask.iter().any(is_app_form)
    {
        return Ok(super::forgot_password::lead_to_form(caller, Form(query)).await);
    }
    let token = Token::in_link(query.token.as_str());
    let link = match token.clone() {
        Some(token) => {
            let (email, actor) = (query.email.address().ok(), caller.actor());
            open_link(caller.app(), SubmittedToken { token, email, actor }).await?
        }
        None => Link::default(),
    };
    let caller = caller.with_language(link.context.language.as_deref());
    let token = token.as_ref().map_or("", Token::expose);
    let visitor = session::visitor(&caller, &request).await?;
    let errors = hard_redirect::errors_in_url(&caller, &query);
    let notice = Notice::in_url(&caller, &query);
    match (&link.state, visitor) {
        (LinkState::Live(_), None) if errors.contains(&FormError::AccountStuck) => {
            pages::show(&cannot_reset_page(&caller))
        }
        (LinkState::Live(account), None) => pages::show(&pages::ResetPassword {
            page: caller.page_with(&errors),
            token,
            email: account.email.as_str(),
            username: account.sign_in_name().unwrap_or_default(),
            is_first_password: invitation::is_open(account),
            guessable: GuessableWarning::default(),
        }),
        (LinkState::Live(account), Some(visitor)) => pages::show(&pages::SignOutFirst {
            page: caller.page().with_notice(notice),
            signed_in_as: visitor.email.as_str(),
            other_account: (account.id != visitor.id).then_some(account.email.as_str()),
            token,
        }),
        (_, visitor) => {
            let notice = notice.or(errors.first().map(|_| Notice::NotSaved));
            let carried = CarriedFields::of_page(&caller, &query);
            let mut page = ended_link_page(&caller, link, carried, visitor.is_some(), notice)?;
            *page.status_mut() = StatusCode::GONE;
            Ok(with_outcome(page, FormError::InvalidToken))
        }
    }
}

fn ended_link_page(
    caller: &Caller,
    link: Link,
    carried: CarriedFields,
    signed_in: bool,
    notice: Option<Notice>,
) -> HandlerResult {
    let (page, carried) = (caller.page(), carried.preferring(link.context.return_to));
    match link.state {
        LinkState::JustUsed => pages::show(&pages::AlreadySaved { page, carried, signed_in }),
        _ => {
            pages::show(&pages::InvalidLink { page: page.with_notice(notice), carried, signed_in })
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
pub async fn submit(
    caller: Caller,
    form: Result<Form<ResetPasswordForm>, HttpError>,
) -> HandlerResult {
    let token = form.as_ref().map_or(Token::new(""), |Form(form)| form.token());
    let admitted = guards::admit(&caller, token).await?;
    let Form(form) = form?;
    let outcome = reset(&caller, &form).await?.map(|grant| Accepted {
        status: Some("status-reset"),
        location: caller.path(&DonePageState::new(grant).path(&caller)),
    });
    if outcome.is_ok() {
        admitted.refund(&caller).await;
    }
    let (token, email) = (encode(form.token.as_str()), encode(form.email.as_str()));
    let form_path = format!("/reset-password?token={token}&email={email}");
    respond(&caller, outcome, &form_path, async |errors| show_again(&caller, &form, errors).await)
        .await
}

async fn reset(caller: &Caller, form: &ResetPasswordForm) -> Result<Validated<Grant>, HttpError> {
    let (token, email, password) = match form.validated(&caller.app().mapping.last_good().policy) {
        Ok(fields) => fields,
        Err(errors) => return Ok(Err(errors)),
    };
    let submitted = SubmittedToken { token, email: Some(email), actor: caller.actor() };
    let if_common = guessable::if_common(caller, &form.page);
    match complete(caller.app(), submitted, password, if_common, Occasion::Real).await {
        Ok(completion) => Ok(completion.map(|done| *done.grant).map_err(|error| vec![error])),
        Err(Unavailable::HookUnconfirmed) => match find_own(caller.app(), form.token()).await {
            Ok(Some(Link { state: LinkState::Dead, .. })) => {
                Err(HttpError::UnconfirmedAndLinkEnded)
            }
            _ => Err(HttpError::Unconfirmed),
        },
        Err(error) => Err(error.into()),
    }
}

async fn show_again(
    caller: &Caller,
    form: &ResetPasswordForm,
    errors: &[FormError],
) -> HandlerResult {
    // No complaint about the password helps if the link has ended since it was opened.
    let (token, email, actor) = (form.token(), form.email.address().ok(), caller.actor());
    let link = match errors.first() {
        Some(FormError::InvalidToken) => find_own(caller.app(), token).await?.unwrap_or_default(),
        _ => look_again(caller.app(), SubmittedToken { token, email, actor }).await?,
    };
    match (&link.state, errors.first()) {
        (LinkState::Live(_), Some(FormError::AccountStuck)) => {
            pages::show(&cannot_reset_page(caller))
        }
        (LinkState::Live(_), error) if error != Some(&FormError::InvalidToken) => {
            pages::show(&pages::ResetPassword {
                page: caller.page_with(errors),
                token: form.token.as_str(),
                email: form.email.as_str(),
                username: form.page.username.as_str(),
                is_first_password: form.page.first_password.is_checked(),
                guessable: GuessableWarning::after(&form.page, errors, &form.password.password()),
            })
        }
        _ => {
            let carried = CarriedFields::new(caller, form.email.as_str(), &form.page.return_to);
            ended_link_page(caller, link, carried, false, Some(Notice::NotSaved))
        }
    }
}

/// Returns the error page for an account that cannot be changed. The form is not shown again,
/// because no other password would work.
fn cannot_reset_page(caller: &Caller) -> pages::Failed<'_> {
    pages::Failed {
        page: caller.page(),
        heading: "page-failed",
        message: FormError::AccountStuck.page_text(&caller.texts),
        advice: None,
        way_out: ("page-back", caller.settings().urls.sign_in.clone()),
    }
}

pub async fn done(caller: Caller, Form(query): Form<PageQuery>) -> HandlerResult {
    let DonePageState { sign_in_name, return_to, email, is_first_password } =
        caller.read_parameter(&query, "done").unwrap_or_default();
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
    fn new(Grant { account, context, .. }: Grant) -> Self {
        Self {
            is_first_password: invitation::is_open(&account),
            sign_in_name: account.sign_in_name().map(str::to_owned),
            email: account.own.is_some().then_some(account.email),
            return_to: context.return_to,
        }
    }

    fn path(&self, caller: &Caller) -> String {
        if *self == Self::default() {
            return "/_rekey/done".to_owned();
        }
        caller.with_parameter("/_rekey/done", "done", self)
    }
}
