//! Opening a link and choosing a password.

use actix_web::HttpRequest;
use actix_web::http::StatusCode;

use crate::problem::{Field, Problem};
use crate::reset::check::{Claim, check};
use crate::reset::complete::complete;
use crate::types::Token;
use crate::web::caller::Caller;
use crate::web::failure::Answer;
use crate::web::input::Input;
use crate::web::observe::with_outcome;
use crate::web::openapi::{PostFailures, ResetPassword};
use crate::web::{json, pages, session};

/// The page that a link opens
#[utoipa::path(get, path = "/reset-password", operation_id = "resetPasswordPage", tag = "Pages",
    params(("token" = Option<String>, Query), ("email" = Option<String>, Query)),
    responses(
        (status = 200, description = "The form. Opening it spends nothing.", body = String, content_type = "text/html"),
        (status = 410, description = "The link is dead.", body = String, content_type = "text/html"),
    ),
)]
pub async fn form(caller: Caller, request: HttpRequest, input: Input) -> Answer {
    let token = input.typed("token");
    // Not a code: those are guessed only by POST, which is limited.
    let grant = match input.token().ok().filter(Token::is_well_formed) {
        Some(token) => check(
            caller.app(),
            Claim { token, email: input.email().ok(), client: caller.client.clone() },
        )
        .await?
        .ok(),
        None => None,
    };
    let visitor = session::visitor(&caller, &request).await?;
    let page = caller.page();
    match (grant, visitor) {
        (Some(grant), None) => {
            pages::show(&pages::Choose { page, token, email: grant.account.email.as_str() })
        }
        (Some(_), Some(visitor)) => {
            pages::show(&pages::SignOutFirst { page, signed_in_as: visitor.email.as_str(), token })
        }
        (None, visitor) => {
            let dead =
                pages::DeadLink { page, email: input.typed("email"), signed_in: visitor.is_some() };
            Ok(with_outcome(pages::respond(StatusCode::GONE, &dead)?, Problem::InvalidToken))
        }
    }
}

/// Set a new password
#[utoipa::path(post, path = "/reset-password", operation_id = "resetPassword", tag = "Reset",
    request_body = ResetPassword,
    responses(
        (status = 200, description = "The password is changed, and the account's tokens and sessions have ended.",
            body = json::Status, example = json!({"status": "Your password has been reset!"})),
        (status = 302, description = "The caller is signed in."),
        PostFailures,
    ),
)]
pub async fn submit(caller: Caller, input: Input) -> Answer {
    let outcome = match input.reset_form(&caller.settings().policy) {
        Ok((token, email, password)) => {
            let claim = Claim { token, email: Some(email), client: caller.client.clone() };
            complete(caller.app(), claim, password).await?.map_err(|problem| vec![problem])
        }
        Err(problems) => Err(problems),
    };
    let (token, email) = (input.typed("token"), input.typed("email"));
    match outcome {
        Ok(()) if caller.wants_json => Ok(json::status(&caller, "status-reset")),
        Err(problems) if caller.wants_json => Ok(json::refusal(&caller, &problems)),
        Ok(()) => Ok(caller.see_other("/_rekey/done")),
        Err(problems) => match problems.first() {
            Some(Problem::InvalidToken | Problem::Required(Field::Token)) => pages::refuse(
                &problems,
                &pages::DeadLink { page: caller.page(), email, signed_in: false },
            ),
            _ => pages::refuse(
                &problems,
                &pages::Choose { page: caller.page_with(&problems), token, email },
            ),
        },
    }
}

pub async fn done(caller: Caller) -> Answer {
    pages::show(&pages::Done { page: caller.page() })
}
