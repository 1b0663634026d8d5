//! `POST /_rekey/sent`: typing the code from the mail into the "check your mail" page.

use crate::form_error::FormError;
use crate::reset::redeem_code::{Redeemed, redeem_code};
use crate::types::Code;
use crate::web::caller::Caller;
use crate::web::carried_fields::CarriedFields;
use crate::web::error::HandlerResult;
use crate::web::forms::CodeForm;
use crate::web::input::Form;
use crate::web::notice::Notice;
use crate::web::pages;
use crate::web::respond::rejected;

pub async fn submit(caller: Caller, Form(form): Form<CodeForm>) -> HandlerResult {
    let Ok(email) = form.email.address() else { return Ok(caller.see_other("/forgot-password")) };
    let redeemed = match Code::read(form.code.as_str()) {
        Some(code) => redeem_code(caller.app(), email, code, caller.actor()).await?,
        None => Redeemed::Wrong,
    };
    let errors = [FormError::InvalidToken];
    let page = match redeemed {
        Redeemed::For(token) => {
            return Ok(caller.see_other(&format!("/reset-password?token={}", token.expose())));
        }
        Redeemed::Before => caller.page().with_notice(Notice::CodeUsed),
        Redeemed::Wrong => caller.page_with(&errors),
    };
    let carried = CarriedFields::new(&caller, form.email.as_str(), &form.return_to);
    Ok(rejected(pages::show(&pages::Sent::new(page, carried, &form.at))?, &errors))
}
