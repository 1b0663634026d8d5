//! Finds all tables that hold an account's sessions, tokens or links, and the foreign keys between
//! them.

use super::owners::People;
use super::purpose::{API_KEYS, Purpose};
use super::shape::{BUSINESS, Shape};
use super::tables::{self, Classified};
use crate::db::prelude::*;
use crate::diagnostics::inventory::{Inventory, Sampled};
use crate::profile::{Revoke, RevokeKind, Through};
use crate::types::Identifier;

/// Classifies the tables beside the accounts. `passwords` is the name of the table that has the
/// hash.
pub fn find<'a>(
    conn: &mut PgConnection,
    inventory: &'a Inventory,
    people: &People<'a>,
    passwords: &Identifier,
) -> DbResult<Vec<Classified<'a>>> {
    let others = Vec::from_iter(
        inventory
            .tables
            .iter()
            .filter(|other| !other.is(people.accounts) && other.table.name != *passwords),
    );
    let mut found = Vec::new();
    for other in &others {
        found.extend(tables::classify(conn, other, people)?);
    }
    for other in others {
        let is_ended =
            found.iter().any(|classified| classified.sampled.is(other) && deletes_all(classified));
        let part = found.iter().find_map(|sessions| as_part_of(other, sessions, people));
        if let Some(mut revoke) = part.filter(|_| !is_ended) {
            // A token can outlive its session, so it is better found by its owner.
            if let Some(owner) = people.owner_in(conn, other)? {
                revoke = people.revoke(RevokeKind::Tokens, other, &owner);
            }
            found.retain(|classified| !classified.sampled.is(other));
            found.push(Classified::ended(other, revoke));
        }
    }
    // A table that stays holds up those that it refers to, and their parts.
    while let Some((index, why)) = found.iter().enumerate().find_map(|(index, classified)| {
        Some((index, reason_not_to_delete(classified, &found, inventory, people)?))
    }) {
        found[index] = Classified::left(found[index].sampled, why);
    }
    Ok(found)
}

fn deletes_all(classified: &Classified) -> bool {
    matches!(classified.revokes.as_slice(), [only] if only.set.is_empty() && only.equal.is_empty())
}

/// Returns an entry for rows that belong to a session, which the app's own sign-out deletes with
/// it.
fn as_part_of(other: &Sampled, sessions: &Classified, people: &People) -> Option<Revoke> {
    let parent = sessions.revokes.first().filter(|revoke| revoke.kind == RevokeKind::Sessions)?;
    let (column, key) = other.references(sessions.sampled).next()?;
    let (name, shape) = (people.subject_of(other), Shape::of(sessions.sampled));
    let is_sign_in = shape.secret().is_some() || shape.has_client();
    let is_part =
        name.mentions("token") || (column.target()?.cascades && name.mentions("session auth mfa"));
    let is_data = name.has(BUSINESS)
        || Shape::of(other).is_business()
        || matches!(Purpose::of(&name), None | Some(Purpose::Kept(API_KEYS)));
    let is_beside = other.is_beside(sessions.sampled) && !other.is(sessions.sampled);
    (is_sign_in
        && is_part
        && !is_data
        && is_beside
        && deletes_all(sessions)
        && parent.through.is_none())
    .then(|| Revoke {
        table: other.table.name.clone(),
        through: Some(Through {
            column: column.name.clone(),
            table: parent.table.clone(),
            key: key.clone(),
        }),
        ..parent.clone()
    })
}

fn reason_not_to_delete(
    classified: &Classified,
    all: &[Classified],
    inventory: &Inventory,
    people: &People,
) -> Option<String> {
    let revoke = classified.revokes.iter().find(|revoke| revoke.set.is_empty())?;
    let goes = |other: &Sampled| {
        all.iter().any(|classified| classified.sampled.is(other) && deletes_all(classified))
    };
    if let Some(parent) = revoke
        .through
        .as_ref()
        .and_then(|through| inventory.beside(classified.sampled, &through.table))
        && !parent.is(people.accounts)
        && !goes(parent)
    {
        return Some(format!("it is part of {}, which stays", parent.table));
    }
    let refers = |other: &&Sampled| {
        let mut targets = other.columns().flat_map(|column| &column.targets);
        targets.any(|target| target.oid == classified.sampled.table.oid)
            && !other.is(classified.sampled)
    };
    let dependent = inventory.tables.iter().filter(refers).find(|other| !goes(other))?;
    Some(format!("{} refers to its rows", dependent.table))
}
