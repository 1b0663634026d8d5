//! Which other tables hold an account's sessions or refresh tokens.
//!
//! A wrong guess here deletes the app's data. So name, link and columns must all agree, and a
//! table that others refer to is left alone.

use super::candidates::link;
use super::names::{self, Name};
use crate::accounts::Column;
use crate::attach::inventory::{Inventory, Sampled};
use crate::profile::RevokeKind;

/// What a session has, and a talk, a workout or a game has not.
const CREDENTIAL: &str = "token jti sid secret cookie sessionkey sessionid expir ablauf gueltig \
    useragent ipaddress payload";
const BUSINESS: &str = "title titel titulo topic price amount total score duration notes description room speaker course \
    trainer coach patient therapist game order cart checkout payment stripe quiz exam upload";

pub enum Guess<'a> {
    Revoke(RevokeKind, &'a Column),
    Doubtful(&'static str),
}

pub fn judge<'a>(
    other: &'a Sampled,
    accounts: &Sampled,
    id: &Column,
    inventory: &Inventory,
) -> Option<Guess<'a>> {
    let Some(kind) = kind_by_name(other, accounts) else {
        let name = Name::of(other.table.name.as_str());
        let may_grant_access = name.mentions("token apikey session") || name.mentions(names::RESET);
        let is_linked = link(other, accounts, id).is_some() || name.mentions(names::RESET);
        return (may_grant_access && is_linked).then_some(Guess::Doubtful(
            "by its name, it holds neither sessions nor refresh tokens",
        ));
    };
    let columns =
        Vec::from_iter(other.table.columns.iter().map(|column| Name::of(column.name.as_str())));
    let is_referred_to = inventory.tables.iter().any(|third| {
        third.references(other).next().is_some() && kind_by_name(third, accounts).is_none()
    });
    Some(match link(other, accounts, id) {
        None => Guess::Doubtful("no one column of it names the account"),
        Some(_) if columns.iter().any(|name| name.has(BUSINESS)) => {
            Guess::Doubtful("its columns look like the app's own data")
        }
        Some(_)
            if kind == RevokeKind::Sessions
                && !columns.iter().any(|name| name.mentions(CREDENTIAL) || name.has("ip")) =>
        {
            Guess::Doubtful("it has no token, expiry or client, as sign-in sessions do")
        }
        Some(_) if is_referred_to => Guess::Doubtful("other tables refer to its rows"),
        Some(column) => Guess::Revoke(kind, column),
    })
}

fn kind_by_name(table: &Sampled, accounts: &Sampled) -> Option<RevokeKind> {
    let name = Name::of(table.table.name.as_str())
        .without(&Name::of(accounts.table.name.as_str()).forms());
    let name = name.without("login signin active jwt");
    if name.is(names::SESSIONS) || name.is("sessiontoken sessiontokens") {
        Some(RevokeKind::Sessions)
    } else {
        name.is(names::REFRESH_TOKENS).then_some(RevokeKind::Tokens)
    }
}
