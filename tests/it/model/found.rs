//! Sequences and races on which Rekey once differed from the model.

use super::*;
use crate::prelude::*;
use crate::support::races::{hold_at, overtake};

#[test]
fn the_desk_says_that_the_newest_link_has_expired_while_an_older_one_works() {
    let setup = Setup { backend: Standalone, is_private: false };
    let (mut model, mut system) = (Model::new(setup), System::start(setup, 1));
    system.clear();
    for operation in [Invite(Creator::Api, 2), Ask(2), Wait(130)] {
        step(&mut model, &mut system, operation);
    }
}

#[test]
fn a_code_that_is_typed_into_the_page_sets_no_password_at_the_same_moment() {
    let rekey = Rekey::with(&[("REKEY_CODES", "true")]);
    rekey.forgot(EMAIL).is(200);
    let code = rekey.smtp.link_mail().code().unwrap();
    rekey.drain();
    let (typed, submitted) = overtake(
        &rekey,
        hold_at(&rekey, "BEFORE INSERT ON rekey.tokens"),
        || rekey.form("/_rekey/sent", &[("email", EMAIL), ("code", &code)]),
        || rekey.reset(&code, EMAIL, NEW_PASSWORD),
    );
    typed.is(303);
    submitted.refuses("email", INVALID_TOKEN);
}
