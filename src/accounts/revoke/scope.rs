//! Proves that SQL from a profile changes only one account's rows.
//!
//! Reading the SQL cannot show that, so PostgreSQL is asked twice. The SQL first runs for an account
//! that does not exist, and must change nothing. Then, wherever a column says whose a row is, every
//! row that it changes for the real account must be that account's. Where none does, SQL with a join
//! gets the [`OverlapTest`] instead.

use std::collections::HashSet;

use diesel::connection::SimpleConnection;
use itertools::Itertools;

use super::overlap::OverlapTest;
use crate::accounts::catalog::Table;
use crate::accounts::column::{Column, Kind};
use crate::accounts::custom_sql::{Runner, Target};
use crate::accounts::inspector::Inspector;
use crate::accounts::layout::Layout;
use crate::accounts::update::random;
use crate::db::prelude::*;
use crate::profile::{NewValue, Revoke};

/// The tables in which one entry's SQL may update or delete rows.
pub struct Scope {
    written: String,
    tables: Vec<Watched>,
    /// Ids that no account is likely to have.
    unused_ids: Vec<String>,
    /// Finds the account with the id `$1`.
    find_account: String,
}

struct Watched {
    target: Target,
    /// Lists the versions of the rows that belong to the id `$1` or the address `$2`.
    own_rows: Option<String>,
    overlap_test: Option<OverlapTest>,
}

impl Scope {
    pub fn inspect(
        revoke: &Revoke,
        written: String,
        targets: Vec<Target>,
        has_join: bool,
        layout: &Layout,
        inspector: &mut Inspector,
    ) -> DbResult<Self> {
        let mut tables = Vec::new();
        for target in targets {
            let own_rows = ownership(revoke, &target.table, layout, inspector)?.map(|owned| {
                format!("SELECT concat(tableoid, ctid) FROM {} WHERE {owned}", target.table)
            });
            let is_unproven = own_rows.is_none() && !is_limited_to_owner(revoke);
            let overlap_test = (is_unproven && has_join && target.is_main)
                .then(|| OverlapTest::new(&target.table, layout));
            tables.push(Watched { target, own_rows, overlap_test });
        }
        let Layout { table, id, .. } = layout;
        let find_account = format!("SELECT FROM {table} WHERE {}", id.holds_id(id, "$1"));
        Ok(Self { written, tables, unused_ids: unused_ids(id), find_account })
    }

    /// Runs the SQL for accounts that do not exist, and rolls that back. Fails if it changed a row.
    /// Call it in a transaction.
    pub fn test_on_nobody(&self, conn: &mut PgConnection, run: Runner) -> DbResult<()> {
        if self.tables.is_empty() {
            return Ok(());
        }
        let email = format!("{}@nobody.invalid", random(NewValue::Uuid));
        for id in &self.unused_ids {
            let before = self.rows_changed_so_far(conn)?;
            conn.batch_execute("SAVEPOINT nobody")?;
            let affected = match statement(&self.find_account).text(id).affected(conn) {
                Ok(0) => run(conn, id, &email),
                found => found.map(|_| 0),
            };
            conn.batch_execute("ROLLBACK TO nobody; RELEASE nobody")?;
            let affected = match affected {
                // Only a row that was about to change can violate a constraint.
                Err(error) if error.kind == DbErrorKind::RowRejected => 1,
                Err(error) if error.kind == DbErrorKind::BadValue => 0,
                affected => affected?,
            };
            let changed = self.rows_changed_since(conn, &before, affected)?;
            if let Some((watched, _)) = self.tables.iter().zip(changed).find(|(_, rows)| *rows > 0)
            {
                return Err(self.too_wide(watched, "even for an account that does not exist"));
            }
        }
        Ok(())
    }

    /// Runs the SQL for one account. Fails if it changed more rows than it changed of that account's.
    /// Call it in a transaction.
    pub fn run_for(
        &self,
        conn: &mut PgConnection,
        id: &str,
        email: &str,
        run: Runner,
    ) -> DbResult<usize> {
        for watched in &self.tables {
            if let Some(test) = &watched.overlap_test
                && test.finds_shared_rows(conn, id, email, run)?
            {
                return Err(self.too_wide(watched, "that it also changes for another account"));
            }
        }
        let own_rows = |conn: &mut PgConnection| {
            let mut list =
                |sql| statement(sql).text(id).text(email).returning::<Text>().all::<String>(conn);
            let queries = self.tables.iter().map(|watched| watched.own_rows.as_deref());
            queries.map(|sql| sql.map(&mut list).transpose()).collect::<DbResult<Vec<_>>>()
        };
        let (counts, before) = (self.rows_changed_so_far(conn)?, own_rows(conn)?);
        let affected = run(conn, id, email)?;
        let (changed, after) = (self.rows_changed_since(conn, &counts, affected)?, own_rows(conn)?);
        for (watched, changed, before, after) in
            itertools::izip!(&self.tables, changed, before, after)
        {
            let Some((before, after)) = before.zip(after) else { continue };
            // An update moves a row to a new place, so both it and a delete leave the old one empty.
            let after: HashSet<_> = after.into_iter().collect();
            if changed > before.iter().filter(|row| !after.contains(*row)).count() {
                return Err(self.too_wide(watched, "that are not this account's"));
            }
        }
        Ok(affected)
    }

    /// Counts by the command tag where that is about the table, because the statistics include
    /// whatever the app's own triggers do.
    fn rows_changed_since(
        &self,
        conn: &mut PgConnection,
        before: &[i64],
        affected: usize,
    ) -> DbResult<Vec<usize>> {
        let counts = itertools::izip!(&self.tables, before, self.rows_changed_so_far(conn)?);
        let changed = counts.map(|(watched, before, now)| match watched.target.is_main {
            true => affected,
            false => usize::try_from(now - before).unwrap_or(0),
        });
        Ok(changed.collect())
    }

    /// Reads how many rows this transaction has updated or deleted in each table and its partitions.
    /// That includes the work of functions and of `WITH` queries, and work that was rolled back.
    fn rows_changed_so_far(&self, conn: &mut PgConnection) -> DbResult<Vec<i64>> {
        statement(
            "WITH RECURSIVE parts (oid, position) AS (
                 SELECT * FROM unnest($1) WITH ORDINALITY
                 UNION SELECT inhrelid, position FROM parts JOIN pg_inherits ON inhparent = oid)
             SELECT sum(pg_stat_get_xact_tuples_updated(oid) + pg_stat_get_xact_tuples_deleted(oid))::int8
             FROM parts GROUP BY position ORDER BY position",
        )
        .each::<Oid>(self.tables.iter().map(|watched| watched.target.table.oid))
        .returning::<BigInt>()
        .all(conn)
    }

    fn too_wide(&self, watched: &Watched, which: &str) -> DbError {
        let (written, table) = (&self.written, &watched.target.table);
        let cause = format!("the profile's `{written}` changes rows of {table} {which}");
        DbError::new(DbErrorKind::RowRejected, cause)
    }
}

fn names_owner(revoke: &Revoke) -> bool {
    revoke.account.is_some() || revoke.email.is_some()
}

/// Returns whether Rekey writes the statement itself, with the owner in its `WHERE`.
fn is_limited_to_owner(revoke: &Revoke) -> bool {
    names_owner(revoke) && revoke.statement.is_none()
}

/// Returns the condition that a row of `table` belongs to the account, if a column says so.
fn ownership(
    revoke: &Revoke,
    table: &Table,
    layout: &Layout,
    inspector: &mut Inspector,
) -> DbResult<Option<String>> {
    let holds_id = |column: &Column| column.holds_id(&layout.id, "$1");
    if layout.is_stored_in(inspector.conn, table)? {
        inspector.require(table, "SELECT", &[])?;
        return Ok(Some(layout.id_column_in(table).map_or("false".to_owned(), holds_id)));
    }
    if is_limited_to_owner(revoke) || !table.is_open(inspector.conn)? {
        return Ok(None);
    }
    if names_owner(revoke) && revoke.through.is_none() && revoke.table == table.name {
        let column = |name: &Option<_>| table.column(name.as_ref()?);
        let by_email = column(&revoke.email).map(|column| column.holds_id(column, "$2"));
        return Ok(column(&revoke.account).map(holds_id).or(by_email));
    }
    if revoke.through.is_some() || inspector.profile().access_tables.contains(&table.name) {
        return Ok(None);
    }
    // A row that outlives the account that it refers to is not that account's.
    let refers_to_owner = |column: &&Column| {
        column.target().is_some_and(|key| {
            key.oid == layout.table.oid && key.column == layout.id.name && !key.sets_null
        })
    };
    let owners = Vec::from_iter(table.columns.iter().filter(refers_to_owner).map(holds_id));
    let by_email = table.columns.iter().filter(|column| column.kind() == Kind::Text);
    let by_email = by_email.map(|column| format!("lower({column}) = lower($2)"));
    let uses_email = revoke.sql().is_some_and(|sql| sql.names("email"));
    let mut conditions = owners.iter().cloned().chain(by_email.filter(|_| uses_email));
    Ok((!owners.is_empty()).then(|| conditions.join(" OR ")))
}

/// Returns ids that no account should have. Numbers lie beyond both ends of the real ones, so that
/// a wrong `<` or `>` shows too.
fn unused_ids(id: &Column) -> Vec<String> {
    let large = if id.sql_type == "smallint" { "32749" } else { "2000000011" };
    match id.kind() {
        Kind::Uuid => vec![random(NewValue::Uuid)],
        Kind::Text | Kind::Bytes => vec![random(NewValue::Uuid), large.to_owned()],
        _ => vec![large.to_owned(), format!("-{large}")],
    }
}
