//! `rekey.users`, the table of accounts that Rekey owns when it runs standalone.

pub mod duplicates;
pub mod imported;
mod new_user;
mod own_fields;
mod write;

use std::sync::Arc;

use super::writer::Writer;
use crate::db::has_own_table;
use crate::db::prelude::*;
use crate::db::tables::users;
use crate::types::AccountId;
pub use imported::ImportedPassword;
pub use new_user::{NewUser, Origin};
pub use own_fields::{OwnColumns, OwnFields};
pub use write::Update;

/// The right to manage accounts and sign them in. There is one only where Rekey runs standalone.
pub struct Standalone {
    pub writer: Arc<Writer>,
    /// The time zone of the table's times.
    pub zone: String,
}

pub fn mark_invited(conn: &mut PgConnection, ids: &[&AccountId]) -> DbResult<()> {
    let keys: DbResult<Vec<_>> = ids.iter().map(|id| key(id)).collect();
    let invited = users::table.filter(users::id.eq_any(keys?));
    update(invited).set(users::invited_at.eq(now().nullable())).run(conn)
}

/// Returns whether there is any standalone account. The table itself is gone if its accounts were
/// moved into an app.
pub fn exist(conn: &mut PgConnection) -> DbResult<bool> {
    Ok(has_own_table(conn, "users")? && users::table.select(users::id).limit(1).affected(conn)? > 0)
}

fn account_id(key: i64) -> AccountId {
    AccountId::new(key.to_string())
}

fn key(id: &AccountId) -> DbResult<i64> {
    id.as_str().parse().map_err(|error| DbError::new(DbErrorKind::BadValue, error))
}
