//! Makes failed and postponed jobs due now.

use std::sync::Arc;

use super::transaction;
use crate::app::App;
use crate::audit::{self, Action, Cause, NewEntry};
use crate::db::DbResult;
use crate::outbox::{pause, review};
use crate::types::Actor;

pub enum Jobs {
    These(Vec<i64>),
    /// All that are within their lifetime, with one link for each account.
    All,
}

/// Returns the ids of the jobs that it has made due.
pub async fn retry_mail(app: &Arc<App>, actor: &Actor, jobs: Jobs) -> DbResult<Vec<i64>> {
    transaction(app, actor, move |conn, app, actor| {
        let retried = match jobs {
            Jobs::These(ids) => review::retry(conn, &ids, app.settings.token_lifetime)?,
            Jobs::All => review::retry_all(conn)?,
        };
        pause::probe_now(conn)?;
        let (ids, recipients): (Vec<_>, Vec<_>) = retried.into_iter().unzip();
        let entries =
            recipients.iter().flatten().map(|account| NewEntry::new(account, actor, Cause::None));
        audit::record_each(conn, Action::Retried, entries).map(|()| ids)
    })
    .await
}
