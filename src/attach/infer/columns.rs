//! What the other columns of an account's row mean for a reset.

use super::names::{self, Name, contains};
use crate::accounts::{Column, Kind};
use crate::attach::inventory::Sampled;
use crate::db::prelude::*;
use crate::profile::{Bar, Condition, NewValue};

const NOT_NULL: &str = "a reset should clear it, but it cannot be NULL";

pub enum Meaning {
    Refuses(Bar, Condition),
    /// With the reason, for the profile's comment.
    Gets(NewValue, &'static str),
    /// It is part of the app's own reset link.
    Link,
    /// It may matter, but Rekey cannot tell how.
    Unclear(&'static str),
}

pub fn meaning(
    conn: &mut PgConnection,
    sampled: &Sampled,
    column: &Column,
) -> DbResult<Option<Meaning>> {
    let name = Name::of_column(&sampled.table, &column.name);
    let has = |list| {
        sampled
            .table
            .columns
            .iter()
            .any(|other| Name::of_column(&sampled.table, &other.name).is(list))
    };
    if name.is(names::STATUS)
        || (column.kind() == Kind::Text && (name.is(names::ACTIVE) || name.is(names::BLOCKED)))
    {
        return Ok(Some(from_values(&name, &sampled.distinct(conn, column)?)));
    }
    let is_flag = matches!(column.kind(), Kind::Boolean | Kind::Integer | Kind::Moment);
    let is_until =
        column.kind() == Kind::Moment && (name.has("until bis hasta ate") || name.is("lockoutend"));
    let topic = name.without("until bis hasta ate");
    let cleared = if column.nullable { NewValue::Null } else { NewValue::False };
    let about_password = name.mentions("password passwd pwd passwort contrasena senha");

    Ok(Some(match column.kind() {
        Kind::Boolean | Kind::Integer if name.is(names::MUST_CHANGE) => {
            Meaning::Gets(NewValue::False, "The demand is met.")
        }
        // Beside a count of failures, a lock is a lockout. Alone, it is someone's decision.
        _ if is_flag && topic.is(names::LOCKED) && (is_until || has(names::FAILURES)) => {
            let cleared = if column.kind() == Kind::Moment { cleared } else { NewValue::False };
            gets(column, cleared, "A reset lifts a lockout.")
        }
        Kind::Integer if name.is(names::FAILURES) => {
            Meaning::Gets(NewValue::Zero, "A reset lifts a lockout.")
        }
        _ if is_until && topic.is(names::BLOCKED) => {
            Meaning::Refuses(Bar::Disabled, Condition::InFuture)
        }
        _ if is_flag && (name.is(names::BLOCKED) || name.is(names::LOCKED)) => {
            Meaning::Refuses(Bar::Disabled, Condition::Set)
        }
        _ if is_flag && name.is(names::DELETED) => Meaning::Refuses(Bar::Deleted, Condition::Set),
        Kind::Boolean | Kind::Integer if name.is(names::ACTIVE) => {
            Meaning::Refuses(Bar::Disabled, Condition::Unset)
        }
        Kind::Integer if name.is(names::VERSION) => {
            Meaning::Gets(NewValue::Increment, "This ends the tokens that carry it.")
        }
        Kind::Text | Kind::Uuid if name.is(names::STAMP) => {
            Meaning::Gets(NewValue::Random, "This ends what carries it.")
        }
        Kind::Text if name.is(names::REFRESH_TOKEN) => {
            gets(column, NewValue::Null, "This ends the session.")
        }
        _ if is_reset_token(&name) => {
            let may_be_empty =
                column.nullable || sampled.distinct(conn, column)?.iter().any(String::is_empty);
            if may_be_empty { Meaning::Link } else { Meaning::Unclear(NOT_NULL) }
        }
        Kind::Moment if about_password && name.mentions("change update modif geaendert set") => {
            Meaning::Gets(NewValue::Now, "The app may end older tokens by it.")
        }
        _ if name.has("salt") => Meaning::Unclear(
            "if the login adds this salt itself, Rekey's hashes will not work: prove it",
        ),
        _ => return Ok(None),
    }))
}

/// Not two-factor recovery codes, nor a recovery address.
fn is_reset_token(name: &Name) -> bool {
    let parts = "password passwort pw pwd token hash hashed digest code key expires expire expiry expiration expired \
        sent requested created valid until at on date time de";
    name.has(names::RESET)
        && name.without(names::RESET).without(parts).is_empty()
        && name.mentions("token hash digest code key expir sent requested valid")
        && !(name.has("recovery") && name.has("code key"))
}

fn gets(column: &Column, value: NewValue, why: &'static str) -> Meaning {
    if column.nullable || (value == NewValue::False && column.kind() != Kind::Moment) {
        Meaning::Gets(value, why)
    } else {
        Meaning::Unclear(NOT_NULL)
    }
}

/// For a status, or a flag that is kept as text.
fn from_values(name: &Name, values: &[String]) -> Meaning {
    let is = |value: &String, list| Name::of(value).is(list);
    let is_yes_or_no =
        values.iter().all(|value| contains("y n yes no t f true false 0 1", &value.to_lowercase()));
    let is_welcome = |value: &&String| is(value, names::ACTIVE) || is(value, names::WELCOME);
    let refused = Vec::from_iter(
        values
            .iter()
            .filter(|value| is(value, names::BLOCKED) || is(value, names::DELETED))
            .cloned(),
    );
    if is_yes_or_no && !name.is(names::STATUS) {
        Meaning::Refuses(
            Bar::Disabled,
            if name.is(names::ACTIVE) { Condition::Unset } else { Condition::Set },
        )
    } else if values.iter().any(|value| is(value, names::ACTIVE)) {
        Meaning::Refuses(
            Bar::Disabled,
            Condition::NoneOf(values.iter().filter(is_welcome).cloned().collect()),
        )
    } else if !refused.is_empty() {
        Meaning::Refuses(Bar::Disabled, Condition::OneOf(refused))
    } else {
        Meaning::Unclear("it may say who is disabled, but its values do not tell how")
    }
}
