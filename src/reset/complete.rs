//! Someone chooses a new password.
//!
//! Check the token, hash, then lock and check again: strangers cost no hashing, no lock is held
//! while hashing, and a race has one winner.

use std::sync::Arc;
use std::time::Duration;

use diesel::prelude::*;
use jiff::Timestamp;

use super::check::{self, Claim, Grant};
use crate::accounts::Account;
use crate::app::{App, Unavailable};
use crate::audit::{self, Action};
use crate::db::DbResult;
use crate::events;
use crate::outbox::{self, Job};
use crate::password::policy;
use crate::problem::Problem;
use crate::types::{Client, Password, PasswordHash};

/// A warning is worth having even when it comes late.
const NOTICE_LIFETIME: Duration = Duration::from_hours(5 * 24);

pub async fn complete(
    app: &Arc<App>,
    claim: Claim,
    password: Password,
) -> Result<Result<(), Problem>, Unavailable> {
    let client = claim.client.clone();
    let grant = match check::check(app, claim).await? {
        Ok(grant) => grant,
        Err(problem) => return Ok(Err(problem)),
    };
    if let Some(problem) = objection(app, &grant.account, &password).await? {
        return Ok(Err(problem));
    }
    let hash = app.hashers.hash(password).await?;
    let outcome = app
        .query(move |conn, app| conn.transaction(|conn| commit(conn, app, &grant, &hash, client)))
        .await?;
    app.mail_bell.ring();
    Ok(outcome)
}

/// The rules that would tell a stranger something, or let one make Rekey work.
async fn objection(
    app: &App,
    account: &Account,
    password: &Password,
) -> Result<Option<Problem>, Unavailable> {
    let rules = &app.settings.policy;
    let names = [account.name.as_deref().unwrap_or_default(), &app.settings.brand.name];
    if rules.block_personal && policy::is_personal(password, &account.email, &names) {
        return Ok(Some(Problem::Personal));
    }
    if let Some(pwned) = &app.pwned
        && pwned.has_leaked(password).await
    {
        return Ok(Some(Problem::Leaked));
    }
    let is_current =
        rules.block_current && app.hashers.verify(password.clone(), account.hash.clone()).await?;
    Ok(is_current.then_some(Problem::Current))
}

fn commit(
    conn: &mut PgConnection,
    app: &App,
    grant: &Grant,
    hash: &PasswordHash,
    client: Client,
) -> DbResult<Result<(), Problem>> {
    let Some(account) = grant.confirm(conn, app, &client)? else {
        return Ok(Err(Problem::InvalidToken));
    };
    app.accounts.set_password(conn, &account.id, hash)?;
    super::end_access(conn, &app.accounts, &account)?;

    let account = account.subject();
    audit::record(conn, &account.id, Action::Reset, "", &client)?;
    events::password_reset(conn, &app.settings, &account)?;
    outbox::enqueue(
        conn,
        &[Job::Notice { account, client, at: Timestamp::now() }],
        NOTICE_LIFETIME,
    )?;
    Ok(Ok(()))
}
