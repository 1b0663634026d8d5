//! `POST /_rekey/sent`: typing the code from the mail into the "check your mail" page.

use crate::form_error::FormError;
use crate::reset::redeem_code::redeem_code;
use crate::reset::verify_token::SubmittedToken;
use crate::types::{Code, Token};
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::HandlerResult;
use crate::web::input::Input;
use crate::web::pages;

pub async fn submit(caller: Caller, input: Input) -> HandlerResult {
    let Some(email) = input.email() else { return Ok(caller.see_other("/forgot-password")) };
    if let Some(code) = Code::read(input.typed("code")) {
        let submitted = SubmittedToken {
            token: Token::new(code.expose()),
            email: Some(email),
            actor: caller.actor(),
        };
        if let Some(token) = redeem_code(caller.app(), submitted).await? {
            return Ok(caller.see_other(&format!("/reset-password?token={}", token.expose())));
        }
    }
    let errors = [FormError::InvalidToken];
    pages::show_errors(
        &errors,
        &pages::Sent {
            page: caller.page_with(&errors),
            carried: CarriedFields::read(&caller, &input),
            seconds_until_resend: 0,
            is_resent: false,
        },
    )
}
