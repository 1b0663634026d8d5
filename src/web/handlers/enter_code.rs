//! `POST /_rekey/sent`: typing the code from the mail into the "check your mail" page.

use crate::form_error::FormError;
use crate::reset::redeem_code::redeem_code;
use crate::reset::verify_token::SubmittedToken;
use crate::types::{Code, Token};
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::HandlerResult;
use crate::web::forms::CodeForm;
use crate::web::input::Form;
use crate::web::pages;
use crate::web::respond::rejected;

pub async fn submit(caller: Caller, Form(form): Form<CodeForm>) -> HandlerResult {
    let Ok(email) = form.email.address() else { return Ok(caller.see_other("/forgot-password")) };
    if let Some(code) = Code::read(form.code.as_str()) {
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
    let carried = CarriedFields::new(&caller, form.email.as_str(), &form.return_to);
    let sent = pages::Sent {
        page: caller.page_with(&errors),
        carried,
        seconds_until_resend: 0,
        is_resent: false,
    };
    Ok(rejected(pages::show(&sent)?, &errors))
}
