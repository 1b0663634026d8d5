//! The columns that only Rekey's own table has. They are read with the rest of an account.

use diesel::deserialize::{FromSql, FromSqlRow};
use diesel::pg::{Pg, PgValue};
use diesel::sql_types::Record;
use jiff::Timestamp;

use crate::db::prelude::*;
use crate::db::{literal, may_read_own_table};

type Time = Nullable<Timestamptz>;
pub type OwnColumns = Record<(Nullable<Text>, Time, Time, Time, Bool, Nullable<Array<Bytea>>)>;

#[derive(Debug, Clone, Default, FromSqlRow)]
pub struct OwnFields {
    pub external_id: Option<String>,
    pub verified_at: Option<Timestamp>,
    pub created_at: Option<Timestamp>,
    pub updated_at: Option<Timestamp>,
    pub was_invited: bool,
    /// The fingerprints before and after a sign-in upgraded the account's hash.
    pub hash_upgrade: Option<Vec<Vec<u8>>>,
}

impl OwnFields {
    /// Returns the SQL that reads them, unless the table is that of a release which lacks them.
    pub fn sql(conn: &mut PgConnection, zone: &str) -> DbResult<Option<String>> {
        let zone = literal(zone);
        // A time beyond what Rekey can hold must not make the account unreadable.
        let [verified, created, updated] = ["email_verified_at", "created_at", "updated_at"].map(|time| {
            format!("CASE WHEN u.{time} BETWEEN '0001-01-01' AND '9999-01-01' THEN timezone({zone}, u.{time}) END")
        });
        Ok(may_read_own_table(conn, "hash_upgrades")?.then_some(format!(
            "ROW(u.external_id::text, {verified}, {created}, {updated}, u.invited_at IS NOT NULL,
                 (SELECT ARRAY[original, upgraded] FROM $schema.hash_upgrades WHERE account_id = u.id))"
        )))
    }
}

impl FromSql<OwnColumns, Pg> for OwnFields {
    fn from_sql(record: PgValue) -> diesel::deserialize::Result<Self> {
        let (external_id, verified_at, created_at, updated_at, was_invited, hash_upgrade) =
            FromSql::<OwnColumns, Pg>::from_sql(record)?;
        Ok(Self { external_id, verified_at, created_at, updated_at, was_invited, hash_upgrade })
    }
}
