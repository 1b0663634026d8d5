//! What the other columns of an account's row mean for a reset.

use super::purpose::{Purpose, is_about_resets};
use crate::accounts::{Column, Kind};
use crate::db::prelude::*;
use crate::diagnostics::inventory::Sampled;
use crate::diagnostics::names::{self, Name, contains};
use crate::profile::{Condition, NewValue, RefuseReason};

const UNGUESSABLE_CHARS: usize = 20;
const NOT_NULL: &str = "a reset should clear it, but it cannot be NULL";

pub enum Meaning {
    Refuses(RefuseReason, Condition),
    /// A reset writes this value. The text is the reason, for a comment in the profile.
    Gets(NewValue, &'static str),
    /// The value that ends a token or session of the app's own, and the comment.
    Ends(NewValue, &'static str),
    /// The value that ends the app's own reset link.
    EndsLink(NewValue),
    /// It may matter, but Rekey cannot tell how.
    Unclear(&'static str),
}

pub fn meaning(
    conn: &mut PgConnection,
    sampled: &Sampled,
    column: &Column,
) -> DbResult<Option<Meaning>> {
    let name = sampled.name_of(column);
    let has = |list| sampled.columns().any(|other| sampled.name_of(other).is(list));
    if name.is(names::STATUS)
        || (column.kind() == Kind::Text && (name.is(names::ACTIVE) || name.is(names::BLOCKED)))
    {
        return Ok(Some(from_values(&name, &sampled.labels(conn, column)?)));
    }
    let is_flag = matches!(column.kind(), Kind::Boolean | Kind::Integer | Kind::Moment);
    let is_until = column.kind() == Kind::Moment
        && (name.has("until till bis hasta ate") || name.is("lockoutend"));
    let topic = name.without("until till bis hasta ate");
    let cleared = if column.nullable { NewValue::Null } else { NewValue::False };
    let is_random =
        sampled.values(&column.name).iter().any(|value| value.len() >= UNGUESSABLE_CHARS);
    let about_password = name.mentions("password passwd pwd passwort contrasena senha");

    Ok(Some(match column.kind() {
        Kind::Boolean | Kind::Integer
            if about_password
                && name.mentions("change reset update")
                && name.mentions("must should force require need") =>
        {
            Meaning::Gets(NewValue::False, "After a reset, the app need not demand a new password.")
        }
        Kind::Boolean if name.is(names::SINGLE_SIGN_ON) => {
            Meaning::Refuses(RefuseReason::SingleSignOn, Condition::Set)
        }
        Kind::Boolean if name.is(names::PASSWORD_LOGIN) => {
            Meaning::Refuses(RefuseReason::SingleSignOn, Condition::Unset)
        }
        // Beside a count of failures, a lock is a lockout. Alone, it is someone's decision.
        _ if is_flag && topic.is(names::LOCKED) && (is_until || has(names::FAILURES)) => {
            let cleared = if column.kind() == Kind::Moment { cleared } else { NewValue::False };
            gets(column, cleared, "A reset lifts a lockout.")
        }
        Kind::Integer | Kind::Decimal if name.is(names::FAILURES) => {
            Meaning::Gets(NewValue::Zero, "A reset lifts a lockout.")
        }
        _ if is_until && topic.is(names::BLOCKED) => {
            Meaning::Refuses(RefuseReason::Disabled, Condition::InFuture)
        }
        _ if is_flag && (name.is(names::BLOCKED) || name.is(names::LOCKED)) => {
            Meaning::Refuses(RefuseReason::Disabled, Condition::Set)
        }
        _ if is_flag && name.is(names::DELETED) => {
            Meaning::Refuses(RefuseReason::Deleted, Condition::Set)
        }
        Kind::Boolean | Kind::Integer if name.is(names::ACTIVE) => {
            Meaning::Refuses(RefuseReason::Disabled, Condition::Unset)
        }
        Kind::Integer | Kind::Decimal if name.is(names::VERSION) => {
            Meaning::Ends(NewValue::Increment, "This ends the tokens that carry it.")
        }
        Kind::Text | Kind::Uuid
            if name.is(names::STAMP) || (name.is(names::VERSION) && is_random) =>
        {
            Meaning::Ends(NewValue::Random, "This ends the sessions and tokens that contain it.")
        }
        Kind::Text if name.is(names::REFRESH_TOKEN) && !has(names::PROVIDER) && column.nullable => {
            Meaning::Ends(NewValue::Null, "This ends the session.")
        }
        _ if is_reset_link(&name, column) => {
            let has_room = column.max_chars.is_none_or(|max| max >= UNGUESSABLE_CHARS);
            if column.nullable || sampled.labels(conn, column)?.iter().any(String::is_empty) {
                Meaning::EndsLink(NewValue::Null)
            } else if matches!(column.kind(), Kind::Text | Kind::Uuid) && has_room {
                Meaning::EndsLink(NewValue::Random)
            } else {
                Meaning::Unclear(NOT_NULL)
            }
        }
        Kind::Moment if about_password && name.mentions("change update modif geaendert set") => {
            Meaning::Gets(NewValue::Now, "The app may end older tokens by it.")
        }
        _ if name.has("salt") => Meaning::Unclear(
            "if the login adds this salt itself, the profile has to say how: prove it",
        ),
        _ if is_flag && [names::BLOCKED, names::DELETED].iter().any(|list| name.has(list)) => {
            Meaning::Unclear("it may say who is disabled, but its name does not tell")
        }
        _ if is_flag => return Ok(None),
        _ if name.has("email") && name.has("change new pending unconfirmed") => {
            Meaning::Unclear("a pending change of address could still move the account")
        }
        _ => match Purpose::of(&name) {
            Some(Purpose::Kept(why)) if name.mentions("token key secret code") => {
                Meaning::Unclear(why)
            }
            Some(_) if name.mentions("token") => {
                Meaning::Unclear("Rekey cannot tell what this token is for")
            }
            _ => return Ok(None),
        },
    }))
}

/// Returns whether the column holds the secret or the expiry time of the app's own reset link.
pub fn is_reset_link(name: &Name, column: &Column) -> bool {
    let is_part = name.mentions("token hash digest code key otp expir sent requested valid");
    is_part
        && column.kind() != Kind::Boolean
        && (is_about_resets(name) || name.is("perishabletoken"))
}

fn gets(column: &Column, value: NewValue, why: &'static str) -> Meaning {
    if column.nullable || (value == NewValue::False && column.kind() != Kind::Moment) {
        Meaning::Gets(value, why)
    } else {
        Meaning::Unclear(NOT_NULL)
    }
}

/// Infers the meaning of a status column, or of a flag that is stored as text, from its values.
fn from_values(name: &Name, values: &[String]) -> Meaning {
    let is = |value: &String, list| Name::of(value).is(list);
    let is_yes_or_no =
        values.iter().all(|value| contains("y n yes no t f true false 0 1", &value.to_lowercase()));
    let is_welcome = |value: &&String| {
        let state = Name::of(value).without("email verification confirmation activation approval");
        state.is(names::ACTIVE) || state.is(names::WELCOME)
    };
    let refused = Vec::from_iter(
        values
            .iter()
            .filter(|value| is(value, names::BLOCKED) || is(value, names::DELETED))
            .cloned(),
    );
    if is_yes_or_no && !name.is(names::STATUS) {
        Meaning::Refuses(
            RefuseReason::Disabled,
            if name.is(names::ACTIVE) { Condition::Unset } else { Condition::Set },
        )
    } else if values.iter().any(|value| is(value, names::ACTIVE)) {
        Meaning::Refuses(
            RefuseReason::Disabled,
            Condition::NoneOf(values.iter().filter(is_welcome).cloned().collect()),
        )
    } else if !refused.is_empty() {
        Meaning::Refuses(RefuseReason::Disabled, Condition::OneOf(refused))
    } else {
        Meaning::Unclear("it may say who is disabled, but its values do not tell how")
    }
}
