//! Adds a file's checked accounts to the table, all in one transaction.

use std::collections::HashSet;
use std::iter::zip;

use super::check::Checked;
use super::report::{Report, SkipReason};
use crate::accounts::standalone::{self, NewUser, Standalone, duplicates};
use crate::app::App;
use crate::db::prelude::*;
use crate::outbox::LinkMailJob;
use crate::reset::{invitation, queue_link};
use crate::types::{AccountId, Actor};

#[derive(Clone, Copy)]
pub struct Options {
    pub is_dry_run: bool,
    pub invites: bool,
}

/// Stores the accounts that do not exist yet, and calls `on_progress` with the size of each batch.
/// `app` is `None` for a dry run on a database that has no tables yet.
pub fn store(
    app: Option<(&App, &Standalone)>,
    mut checked: Checked,
    options: Options,
    on_progress: impl Fn(u64),
) -> DbResult<Report> {
    let mut is_skipped = Vec::new();
    let Some((app, standalone)) = app else {
        for_each_new(&mut checked, &is_skipped, options, |_| Ok(()))?;
        return Ok(checked.report);
    };
    app.db.with_transaction(|conn| {
        if !options.is_dry_run {
            duplicates::lock(conn)?;
        }
        // All lookups come first, while the planner's statistics still describe the table.
        if standalone::exist(conn)? {
            is_skipped = skip_existing(conn, &mut checked)?;
        }
        for_each_new(&mut checked, &is_skipped, options, |users| {
            if !options.is_dry_run {
                insert(conn, app, standalone, users, options)?;
            }
            on_progress(users.len() as u64);
            Ok(())
        })
    })?;
    checked.report.skipped_rows.sort_by_key(|row| row.line);
    Ok(checked.report)
}

/// Reports the accounts whose address or id is taken, and returns for each account whether it is one.
fn skip_existing(
    conn: &mut PgConnection,
    Checked { accounts, report }: &mut Checked,
) -> DbResult<Vec<bool>> {
    let non_ascii: HashSet<_> =
        duplicates::non_ascii_addresses(conn)?.iter().map(|(_, email)| email.key()).collect();
    let mut is_skipped = Vec::new();
    for batch in accounts.batches().map_err(unreadable)? {
        let batch = batch.map_err(unreadable)?;
        let keys = Vec::from_iter(batch.iter().map(|(_, user)| user.email.key()));
        let ascii =
            duplicates::ascii_addresses(conn, &Vec::from_iter(keys.iter().map(String::as_str)))?;
        let ascii: HashSet<_> = ascii.iter().map(|(_, email)| email.key()).collect();
        let ids = Vec::from_iter(batch.iter().filter_map(|(_, user)| user.external_id.as_ref()));
        let ids = duplicates::taken_external_ids(conn, &ids)?;

        for ((line, user), key) in zip(batch, keys) {
            let has_taken_id = user.external_id.is_some_and(|id| ids.contains(id.as_str()));
            let reason = (ascii.contains(&key) || non_ascii.contains(&key))
                .then_some(SkipReason::AddressExists)
                .or(has_taken_id.then_some(SkipReason::IdExists));
            is_skipped.push(reason.is_some());
            if let Some(reason) = reason {
                report.skip(line, user.email, reason);
            }
        }
    }
    Ok(is_skipped)
}

/// Counts the accounts that are not skipped, and passes them to `add` in batches.
fn for_each_new(
    Checked { accounts, report }: &mut Checked,
    is_skipped: &[bool],
    options: Options,
    mut add: impl FnMut(&[NewUser]) -> DbResult<()>,
) -> DbResult<()> {
    let mut is_skipped = is_skipped.iter();
    for batch in accounts.batches().map_err(unreadable)? {
        let users = batch.map_err(unreadable)?.into_iter().map(|(_, user)| user);
        let users = Vec::from_iter(users.filter(|_| is_skipped.next() != Some(&true)));
        for user in &users {
            report.imported += 1;
            report.without_password += u64::from(user.hash.is_none());
            report.disabled += u64::from(user.is_disabled);
            report.invited += u64::from(is_invited(user, options));
        }
        add(&users)?;
    }
    Ok(())
}

fn is_invited(user: &NewUser, options: Options) -> bool {
    options.invites && user.hash.is_none() && !user.is_disabled
}

fn insert(
    conn: &mut PgConnection,
    app: &App,
    standalone: &Standalone,
    users: &[NewUser],
    options: Options,
) -> DbResult<()> {
    let ids = standalone.insert(conn, users)?;
    let invited: Vec<&AccountId> =
        zip(&ids, users).filter(|(_, user)| is_invited(user, options)).map(|(id, _)| id).collect();
    if invited.is_empty() {
        return Ok(());
    }
    let accounts = app.accounts()?.get_any(conn, &invited)?;
    let links = accounts.iter().map(|account| LinkMailJob {
        is_bulk: true,
        ..invitation::or_reset_link(account, &Actor::Operator, false)
    });
    queue_link::queue(conn, &app.settings, links.collect()).map(drop)
}

fn unreadable(error: impl std::fmt::Display) -> DbError {
    DbError::internal(format!("cannot read the temporary file: {error}"))
}
