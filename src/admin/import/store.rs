//! Adds a file's checked accounts to the table, all in one transaction.

use std::iter::zip;

use super::check::Checked;
use super::existing::{Existing, Holders};
use super::report::{Report, SkipReason, Updates};
use super::update::Plan;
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
    pub updates: bool,
}

/// Stores the accounts that do not exist yet and any updates, unless it has to add a bad row to the report.
/// It calls `on_progress` with the size of each batch.
/// `app` is `None` for a dry run on a database that has no tables yet.
pub fn store(
    app: Option<(&App, &Standalone)>,
    mut checked: Checked,
    options: Options,
    on_progress: impl Fn(u64),
) -> DbResult<Report> {
    checked.report.dry_run = options.is_dry_run;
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
            let existing = Existing::read(conn)?;
            let plan = if options.updates {
                Plan::new(conn, app, &existing, &mut checked)?
            } else {
                Plan::default()
            };
            if checked.report.bad > 0 {
                checked.report.updated = Updates::default();
                return Ok(());
            }
            is_skipped = skip_existing(conn, &existing, &plan, &mut checked)?;
            if !options.is_dry_run {
                plan.apply(conn, app, standalone)?;
            }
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

/// Reports the rows whose address or id is taken, and returns for each row whether it is not to be added.
fn skip_existing(
    conn: &mut PgConnection,
    existing: &Existing,
    plan: &Plan,
    Checked { accounts, report }: &mut Checked,
) -> DbResult<Vec<bool>> {
    let mut is_skipped = Vec::new();
    for batch in accounts.batches()? {
        let batch = batch?;
        for (Holders { of_address, of_id }, row) in zip(existing.holders(conn, &batch)?, batch) {
            let is_matched = plan.is_matched.get(is_skipped.len()) == Some(&true);
            let address = of_address.filter(|holder| !plan.moving.contains(holder));
            let reason =
                address.map(|_| SkipReason::AddressExists).or(of_id.map(|_| SkipReason::IdExists));
            is_skipped.push(is_matched || reason.is_some());
            if let Some(reason) = reason.filter(|_| !is_matched) {
                report.skip(row.line, row.user.email, reason);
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
    accounts.read_ahead(|batch| {
        let users = batch.into_iter().map(|row| row.user);
        let users = Vec::from_iter(users.filter(|_| is_skipped.next() != Some(&true)));
        for user in &users {
            report.imported += 1;
            report.without_password += u64::from(user.hash.is_none());
            report.disabled += u64::from(user.is_disabled);
            report.invited += u64::from(is_invited(user, options));
        }
        add(&users)
    })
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
