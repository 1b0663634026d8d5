//! Sequences and races on which Rekey, or a mutant of it, differed from the model.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use super::*;
use crate::prelude::*;
use crate::support::hooked_app::{Behaviour, HookedApp};
use crate::support::races::{hold_at, overtake};

/// Compares Rekey with the model after each of these operations.
fn agrees_on(backend: Backend, operations: &[Operation]) {
    let setup = Setup { backend, is_private: false };
    let (mut model, mut system) = (Model::new(setup), System::start(setup, 1));
    system.clear();
    for operation in operations {
        step(&mut model, &mut system, *operation);
    }
}

#[test]
fn the_desk_says_that_the_newest_link_has_expired_while_an_older_one_works() {
    agrees_on(Standalone, &[Invite(Creator::Api, 2), Ask(2), Wait(130)]);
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

#[test]
fn a_code_is_not_exchanged_while_the_hook_sets_a_password_with_it() {
    let mut rekey =
        Rekey::prepare(&[("REKEY_CODES", "true"), ("REKEY_PASSWORD_HOOK_TIMEOUT", "60s")]);
    let app = HookedApp::beside(&mut rekey, 1);
    rekey.attach_with_least_grants();
    let rekey = rekey.started();
    rekey.forgot(EMAIL).is(200);
    let code = rekey.smtp.link_mail().code().unwrap();
    app.set(Behaviour::Stalls);
    let typed = std::thread::scope(|scope| {
        scope.spawn(|| rekey.reset(&code, EMAIL, NEW_PASSWORD).is(200));
        app.server.wait_for(1);
        let typed = rekey.form("/_rekey/sent", &[("email", EMAIL), ("code", &code)]);
        app.set(Behaviour::Works);
        typed
    });
    typed.is(503).has("An earlier attempt");
}

#[test]
fn a_forced_link_works_if_the_app_stores_another_password_before_the_hook_answers() {
    let mut rekey = Rekey::prepare(&[]);
    let app = HookedApp::beside(&mut rekey, 1);
    rekey.attach_with_least_grants();
    let rekey = rekey.started();
    app.set(Behaviour::Stores("md5('chosen in the app')"));
    rekey.cli(&["force-reset", "--yes", EMAIL]).success();
    assert_eq!(rekey.db.count("members WHERE password = md5('chosen in the app')"), 1);
    rekey.open(&rekey.smtp.link_mail().token()).is(200);
}

#[test]
fn the_desk_retries_no_link_for_an_address_that_the_account_has_lost() {
    let (send, retry) = (SendLink(Via::Desk(0)), RetryLinkMail(Via::Desk(2)));
    agrees_on(Hook, &[RelayRefuses(0), send, AppSetsAddress(0, 2), retry]);
}

#[test]
fn a_retried_mail_gives_no_link_once_the_app_has_set_another_password() {
    let (refused, retry) =
        ([RelayRefuses(0), Ask(0), RelayAccepts(0)], RetryLinkMail(Via::Command(0)));
    agrees_on(AppTables, &[&refused[..], &[AppSetsPassword(0, 1), retry]].concat());
}

#[test]
fn a_forced_reset_leaves_an_account_without_a_password_open_to_invitation() {
    let (force, send) = (ForceReset(Via::Command(2)), SendLink(Via::Api(2)));
    agrees_on(Standalone, &[Import(2, None), force, send, force, Wait(130), Reset(2, 1)]);
}

#[test]
fn a_new_address_does_not_take_a_listed_account_out_of_a_forced_reset() {
    let rekey = Rekey::with(&[]);
    let mut command = rekey.command(&["force-reset", EMAIL]);
    let command = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    let mut forcing = command.spawn().unwrap();
    let mut prompt = BufReader::new(forcing.stderr.take().unwrap());
    prompt.skip_until(b'?').unwrap();
    rekey.db.sql("UPDATE rekey.users SET email = 'new@example.com'");
    writeln!(forcing.stdin.take().unwrap(), "y").unwrap();
    assert!(forcing.wait().unwrap().success());
    assert_eq!(rekey.smtp.link_mail().to, "new@example.com");
    assert_ne!(rekey.db.value("SELECT password FROM rekey.users"), old_hash());
}

#[test]
fn two_forced_resets_of_one_list_that_start_together_both_succeed() {
    let rekey = Rekey::with(&[]);
    let force = || rekey.cli(&["force-reset", "--yes", "--restart", EMAIL]);
    let holder = hold_at(&rekey, "AFTER INSERT ON rekey.forced_runs");
    let (first, second) = overtake(&rekey, holder, force, force);
    first.success();
    second.success();
    assert_eq!(rekey.db.count("rekey.forced_runs WHERE finished_at IS NULL"), 0);
}
