//! What Rekey does only to its own table, `rekey.users`.

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use super::Account;
use super::update::random;
use crate::db::prelude::*;
use crate::profile::NewValue;
use crate::types::{AccountId, Address, PasswordHash, Token};

/// An account as Laravel serialises it.
#[derive(Queryable, Serialize, utoipa::ToSchema)]
#[schema(as = Profile)]
pub struct User {
    id: i64,
    #[schema(example = "Demo")]
    name: String,
    #[schema(example = "demo@example.com")]
    email: String,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    email_verified_at: Option<Timestamp>,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    created_at: Option<Timestamp>,
    #[serde(serialize_with = "microseconds")]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    updated_at: Option<Timestamp>,
}

fn microseconds<S: Serializer>(
    moment: &Option<Timestamp>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    moment.map(|moment| format!("{moment:.6}")).serialize(serializer)
}

pub fn user(conn: &mut PgConnection, id: &AccountId, zone: &str) -> DbResult<User> {
    statement(
        "SELECT id, name, email, email_verified_at AT TIME ZONE $1, created_at AT TIME ZONE $1, updated_at AT TIME ZONE $1
         FROM $schema.users WHERE id = $2::bigint",
    )
    .text(zone)
    .text(id.as_str())
    .returning::<(BigInt, Text, Text, Nullable<Timestamptz>, Nullable<Timestamptz>, Nullable<Timestamptz>)>()
    .one(conn)
}

/// `None` if the address, in any letter case, has an account already.
pub fn add(
    conn: &mut PgConnection,
    email: &Address,
    name: &str,
    hash: Option<&PasswordHash>,
    zone: &str,
) -> DbResult<Option<AccountId>> {
    let id = statement(
        "INSERT INTO $schema.users (email, name, password, remember_token, created_at, updated_at)
         SELECT $1, $2, $3, $4, now() AT TIME ZONE $5, now() AT TIME ZONE $5
         WHERE NOT EXISTS (SELECT FROM $schema.users WHERE lower(email) = lower($1))
         ON CONFLICT DO NOTHING RETURNING id::text",
    )
    .text(email.as_str())
    .text(name)
    .bind::<Nullable<Text>>(hash.map(PasswordHash::expose))
    .text(&random(NewValue::Random))
    .text(zone)
    .returning::<Text>()
    .optional(conn)?;
    Ok(id.map(AccountId::new))
}

/// An imported account may have none yet.
pub fn with_remember_token(conn: &mut PgConnection, account: Account) -> DbResult<Account> {
    let token: String = statement(
        "UPDATE $schema.users SET remember_token = coalesce(remember_token, $1)
         WHERE id = $2::bigint RETURNING remember_token",
    )
    .text(&random(NewValue::Random))
    .text(account.id.as_str())
    .returning::<Text>()
    .one(conn)?;
    Ok(Account { remember_token: Some(Token::new(token)), ..account })
}

pub fn renew_remember_token(conn: &mut PgConnection, id: &AccountId) -> DbResult<()> {
    statement("UPDATE $schema.users SET remember_token = $1 WHERE id = $2::bigint")
        .text(&random(NewValue::Random))
        .text(id.as_str())
        .run(conn)
}

/// Removes the account and every trace of it.
pub fn erase(conn: &mut PgConnection, id: &AccountId) -> DbResult<()> {
    conn.transaction(|conn| {
        statement("DELETE FROM $schema.users WHERE id = $1::bigint").text(id.as_str()).run(conn)?;
        // The outbox first: a worker writes to the trail only while it still finds its job.
        for table in ["outbox", "tokens", "sessions", "events", "audit", "forced_accounts"] {
            statement(&format!("DELETE FROM $schema.{table} WHERE account_id = $1"))
                .text(id.as_str())
                .run(conn)?;
        }
        Ok(())
    })
}
