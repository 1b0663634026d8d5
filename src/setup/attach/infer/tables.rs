//! Decides which other tables hold an account's sessions, tokens or reset links.
//!
//! A wrong guess here deletes the app's data, so the name, the link to the account and the columns
//! must all agree. Any table that might let someone in and is left alone is reported, with the
//! reason.

use super::columns::is_reset_link;
use super::owners::{Owner, People};
use super::purpose::{API_KEYS, GRANTS, Purpose};
use super::shape::{BUSINESS, Shape};
use crate::accounts::{Column, Kind};
use crate::db::prelude::*;
use crate::diagnostics::inventory::Sampled;
use crate::diagnostics::names::{self, Name};
use crate::profile::{NewValue, Revoke, RevokeKind};

pub const NO_OWNER: &str =
    "no column of it plainly names the account, but a condition in a profile could";
const NO_SIGN_INS: &str = "it has no token, expiry or client, as sign-ins do";

pub struct Classified<'a> {
    pub sampled: &'a Sampled,
    pub revokes: Vec<Revoke>,
    /// Why a reset leaves the table, or some of its rows, alone.
    pub stays: Option<String>,
}

impl<'a> Classified<'a> {
    pub fn ended(sampled: &'a Sampled, revoke: Revoke) -> Self {
        Self { sampled, revokes: vec![revoke], stays: None }
    }

    pub fn left(sampled: &'a Sampled, why: impl Into<String>) -> Self {
        Self { sampled, revokes: Vec::new(), stays: Some(why.into()) }
    }
}

/// Classifies a table. Returns `None` if it cannot hold credentials of these accounts.
pub fn classify<'a>(
    conn: &mut PgConnection,
    other: &'a Sampled,
    people: &People<'a>,
) -> DbResult<Option<Classified<'a>>> {
    let (subject, shape) = (people.subject_of(other), Shape::of(other));
    let is_linked = people.may_be_named_in(other);
    if people.belongs_to_a_rival(other) {
        return Ok(None);
    }
    let purpose = match Purpose::of(&subject) {
        None | Some(Purpose::Kept(_)) if !is_linked => return Ok(None),
        None => return by_columns(conn, other, people),
        Some(Purpose::Kept(why)) => return Ok(Some(Classified::left(other, why))),
        Some(purpose) => purpose,
    };
    let Some(owner) = people.owner_in(conn, other)? else {
        return Ok(Some(Classified::left(other, NO_OWNER)));
    };
    if shape.is_business() {
        return Ok(Some(Classified::left(other, "its columns look like the app's own data")));
    }
    let revoke = |kind| {
        let mut revoke = people.revoke(kind, other, &owner);
        revoke.set.extend(shape.end_mark().map(|mark| (mark.name.clone(), NewValue::NowIfUnset)));
        revoke
    };
    if let Some(column) = shape.kind_column() {
        let purpose_of = |label: &String| Purpose::of(&subject.followed_by(&Name::of(label)));
        let kinds = Vec::from_iter(
            other.labels(conn, column)?.into_iter().map(|label| (purpose_of(&label), label)),
        );
        let is_mixed = matches!(purpose, Purpose::Tokens | Purpose::SignInTokens)
            || kinds.iter().any(|(_, label)| Name::of(label).mentions("api personal"));
        if is_mixed && !kinds.is_empty() && !shape.names_another_app() {
            return Ok(Some(by_kinds(other, column, kinds, revoke)));
        }
    }
    Ok(Some(match kind_of_rows(purpose, &subject, &shape, &owner) {
        Ok(kind) => Classified::ended(other, revoke(kind)),
        Err(why) => Classified::left(other, why),
    }))
}

/// Decides what kind of credential the table's rows are, or says why that is in doubt.
fn kind_of_rows(
    purpose: Purpose,
    subject: &Name,
    shape: &Shape,
    owner: &Owner,
) -> Result<RevokeKind, &'static str> {
    let has_secret = shape.secret().is_some();
    let is_timed_or_placed = shape.has_expiry() || shape.has_client();
    // A key that someone manages has an id to be listed by.
    let is_found_by_secret = shape.secret().is_some_and(|secret| secret.is_primary_key);
    match purpose {
        Purpose::ResetLinks if has_secret || shape.has_expiry() || shape.has_code() => {
            Ok(RevokeKind::Links)
        }
        Purpose::ResetLinks => Err("it has no token or expiry, as reset links do"),
        Purpose::RefreshTokens if shape.has_name(|name| name.is("provider service")) => Err(GRANTS),
        Purpose::RefreshTokens => Ok(RevokeKind::Tokens),
        Purpose::Sessions if has_secret || is_timed_or_placed => Ok(RevokeKind::Sessions),
        Purpose::Sessions => Err(NO_SIGN_INS),
        Purpose::AboutSessions => {
            let is_nothing_else = match subject.ends_with(names::SESSIONS) {
                true => shape.has_expiry() && !subject.has(BUSINESS),
                false => shape.is_bare(),
            };
            let is_sign_in = has_secret && shape.has_client() && is_nothing_else;
            is_sign_in
                .then_some(RevokeKind::Sessions)
                .ok_or("its name and columns do not show that it holds sign-ins")
        }
        _ if shape.names_another_app() => Err(GRANTS),
        _ if shape.is_managed() => Err(API_KEYS),
        Purpose::SignInTokens if has_secret || is_timed_or_placed => Ok(RevokeKind::Sessions),
        Purpose::Tokens
            if subject.is("accesstoken accesstokens")
                && owner.kind.is_none()
                && (is_found_by_secret || is_timed_or_placed) =>
        {
            Ok(RevokeKind::Sessions)
        }
        Purpose::Tokens if subject.is("token tokens") && shape.has_client() => {
            Ok(RevokeKind::Sessions)
        }
        _ => Err("nothing says what its tokens are for, and they may be API keys"),
    }
}

/// Classifies a table of mixed tokens, selecting only the kinds that are sessions or reset links.
fn by_kinds<'a>(
    other: &'a Sampled,
    column: &Column,
    kinds: Vec<(Option<Purpose>, String)>,
    revoke: impl Fn(RevokeKind) -> Revoke,
) -> Classified<'a> {
    let (mut revokes, mut others) = (Vec::new(), Vec::new());
    for (purpose, label) in kinds {
        let mut revoke = match purpose {
            Some(Purpose::ResetLinks) => revoke(RevokeKind::Links),
            Some(Purpose::Sessions | Purpose::SignInTokens) => revoke(RevokeKind::Sessions),
            Some(Purpose::RefreshTokens) => revoke(RevokeKind::Tokens),
            _ => {
                others.push(label);
                continue;
            }
        };
        revoke.equal.insert(column.name.clone(), label);
        revokes.push(revoke);
    }
    let such_as =
        if others.is_empty() { String::new() } else { format!(", such as {},", others.join(", ")) };
    let stays = format!(
        "rows of any other {}{such_as} are not known to be sessions or reset links",
        column.name.as_str()
    );
    Classified { sampled: other, revokes, stays: Some(stays) }
}

/// Classifies a table of other data, which may still have a column for a link or a token.
fn by_columns<'a>(
    conn: &mut PgConnection,
    other: &'a Sampled,
    people: &People<'a>,
) -> DbResult<Option<Classified<'a>>> {
    let shape = Shape::of(other);
    let is_text = |column: &Column| matches!(column.kind(), Kind::Text | Kind::Uuid);
    if let Some(link) =
        shape.find(|name, column| is_reset_link(name, column) && is_text(column) && column.nullable)
        && let Some(owner) = people.owner_in(conn, other)?.filter(|owner| owner.column.is_unique)
    {
        let mut revoke = people.revoke(RevokeKind::Links, other, &owner);
        revoke.set.insert(link.name.clone(), NewValue::Null);
        return Ok(Some(Classified::ended(other, revoke)));
    }
    let token = shape.find(|name, column| {
        is_text(column) && (name.mentions("token apikey") || is_reset_link(name, column))
    });
    Ok(token.map(|token| {
        Classified::left(
            other,
            format!("Rekey cannot tell what its {} is for", token.name.as_str()),
        )
    }))
}
