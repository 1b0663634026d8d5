//! The password hook.

mod commands;
mod faults;
mod late_calls;
mod resets;
mod setup;

use crate::prelude::*;
use crate::support::hooked_app::HookedApp;

/// Attached by `rekey attach`, with a role that may only read. It is not yet started.
fn hooked(accounts: usize, settings: Settings) -> (Rekey, HookedApp) {
    let mut rekey = Rekey::prepare(settings);
    let app = HookedApp::beside(&mut rekey, accounts);
    rekey.attach_with_least_grants();
    (rekey, app)
}

fn has_password(rekey: &Rekey, email: &str, password: &str) -> bool {
    rekey.db.count(&format!("members WHERE email = '{email}' AND password = md5($${password}$$)"))
        == 1
}

/// Lets an account be called again at once after a call without a final answer, and not a minute later.
fn skip_the_wait(rekey: &Rekey) {
    rekey.cli(&["migrate"]).success();
    rekey.db.sql(
        "CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN new.may_land_until = NULL; RETURN new; END';
         CREATE TRIGGER skip BEFORE UPDATE ON rekey.hook_calls FOR EACH ROW EXECUTE FUNCTION skip()",
    );
}
