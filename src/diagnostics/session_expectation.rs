//! Predicts, without asking the app, whether a reset will end its sessions.

use serde::Serialize;

use super::names::Name;
use crate::accounts::{Column, Kind, Table, Writer};
use crate::config::{SessionSettings, Settings};
use crate::db::prelude::*;
use crate::laravel::sessions::{self, Sessions};
use crate::mapping::{Backend, TableMapping};
use crate::profile::{Extension, Profile, RevokeKind, SessionsEnd};
use crate::rehearsal_result;

/// Words for tokens that only prove an address or give the app access to another service.
const NO_SIGN_IN: &str = "reset recovery verif confirm invit unlock unsubscribe push device social";

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Expectation {
    Expected,
    Unknown,
    No,
}

pub struct SessionExpectation {
    pub expectation: Expectation,
    /// The prediction for people, as the rest of a sentence that begins with "Sessions".
    pub words: String,
}

impl SessionExpectation {
    /// Makes the prediction, without writing anything.
    pub fn of(
        conn: &mut PgConnection,
        settings: &Settings,
        mapping: &TableMapping,
    ) -> DbResult<Self> {
        let writer = match &mapping.backend {
            Backend::Standalone(..) => return Ok(Self::expected("should end by themselves")),
            Backend::Hook(_) => {
                let why = "that is up to the password hook, and only a rehearsal shows it";
                return Ok(Self::unknown(why.to_owned()));
            }
            Backend::AppTables(writer) => writer,
        };
        let sessions = Self::by_profile(conn, settings, mapping, writer)?;
        if sessions.expectation != Expectation::Expected {
            return Ok(sessions);
        }
        if !writer.survivors.is_empty() {
            return Ok(Self::unknown(writer.survivors.join(", and ")));
        }
        Ok(match other_tokens(conn, &settings.profile, writer)?.as_slice() {
            [] => sessions,
            places => Self::unknown(format!("a reset leaves what is in {}", places.join(", "))),
        })
    }

    /// Makes the prediction from the last rehearsal, which outranks what the tables suggest.
    pub fn after_rehearsal(
        conn: &mut PgConnection,
        settings: &Settings,
        mapping: &TableMapping,
    ) -> DbResult<Self> {
        match rehearsal_result::last(conn, settings, mapping.hasher.scheme)? {
            Some(result) if !result.answers.session_ends => Ok(Self {
                expectation: Expectation::No,
                words: "did not end in the last rehearsal".to_owned(),
            }),
            // A store can have become unreachable since.
            Some(result)
                if result.is_current
                    && mapping.sweeps_sessions
                    && let Some(store) = &settings.sessions =>
            {
                Ok(Self::in_store(store, true))
            }
            Some(result) if result.is_current => Ok(Self::expected("ended in the last rehearsal")),
            _ => Self::of(conn, settings, mapping),
        }
    }

    fn by_profile(
        conn: &mut PgConnection,
        settings: &Settings,
        mapping: &TableMapping,
        writer: &Writer,
    ) -> DbResult<Self> {
        let profile = &settings.profile;
        let not_ended =
            || Self { expectation: Expectation::No, words: "are not ended by Rekey".to_owned() };
        let has_table = writer.revoked_tables().any(|(kind, _)| kind == RevokeKind::Sessions);
        Ok(match (profile.sessions.end, &settings.sessions) {
            (_, Some(store)) if mapping.sweeps_sessions => Self::in_store(store, false),
            (SessionsEnd::WithPassword, _) => {
                let advice = profile.sessions.advice.as_deref().unwrap_or_default();
                Self::expected(
                    format!("should end by themselves. {advice}").trim_end_matches([' ', '.']),
                )
            }
            (SessionsEnd::LeftToApp, _) => Self::unknown("that is left to the app".to_owned()),
            (SessionsEnd::Unknown, _) if profile.extension == Some(Extension::Laravel) => {
                not_ended()
            }
            (SessionsEnd::Unknown, _) if !has_table => {
                Self::unknown("Rekey does not know where they are".to_owned())
            }
            _ if !has_table => not_ended(),
            _ if let Some(name) = &profile.sessions.connection => Self::unknown(format!(
                "SESSION_CONNECTION keeps them in {name}, which may be another database"
            )),
            _ if writer.has_stored_sessions(conn)? => Self::expected("should end with a reset"),
            _ => Self::unknown(
                "their table has no signed-in session, so the app may keep them elsewhere"
                    .to_owned(),
            ),
        })
    }

    fn in_store(store: &SessionSettings, mut is_in_use: bool) -> Self {
        match Sessions::open(store).and_then(|mut open| open.scan(|_| is_in_use = true)) {
            Err(error) => Self::unknown(format!("{error:#}")),
            Ok(scanned) if let Some(doubt) = scanned.doubt() => Self::unknown(doubt),
            Ok(_) if is_in_use => {
                Self::expected("should end with a reset, by a job that finds them")
            }
            Ok(_) => Self::unknown(format!(
                "Rekey finds no signed-in session in {}",
                sessions::place(store)
            )),
        }
    }

    fn expected(words: &str) -> Self {
        Self { expectation: Expectation::Expected, words: words.to_owned() }
    }

    fn unknown(why: String) -> Self {
        Self {
            expectation: Expectation::Unknown,
            words: format!("might not end with a reset: {why}"),
        }
    }
}

/// Lists tables and columns outside the profile in which an add-on may keep credentials. A wrong
/// guess only weakens the prediction, so a name and a link to the account are enough.
fn other_tokens(
    conn: &mut PgConnection,
    profile: &Profile,
    writer: &Writer,
) -> DbResult<Vec<String>> {
    let accounts = &writer.accounts.layout.table;
    let people = format!(
        "user username owner account tokenable {}",
        Name::of(accounts.name.as_str()).forms()
    );
    let names_account = |column: &Column| match column.target() {
        Some(target) => target.oid == accounts.oid,
        None => Name::of(column.name.as_str()).without("id name resource").is(&people),
    };
    let mut places = Vec::new();
    for table in Table::all(conn)? {
        let name = Name::of(table.name.as_str());
        let is_linked = table.columns.iter().any(|column| {
            names_account(column) && (column.target().is_some() || table.schema == accounts.schema)
        });
        let is_named = writer.revoked_tables().any(|(_, revoked)| revoked.oid == table.oid)
            || profile
                .revoke
                .iter()
                .any(|revoke| revoke.table == table.name && revoke.add_on.is_none());
        if name.mentions("token session") && !name.mentions(NO_SIGN_IN) && is_linked && !is_named {
            places.push(table.to_string());
        }
    }
    for column in accounts.columns.iter().filter(|column| {
        matches!(column.kind(), Kind::Text | Kind::Uuid | Kind::Json | Kind::Other)
    }) {
        let name = Name::of(column.name.as_str());
        let is_written = profile.accounts.remember_token.as_ref() == Some(&column.name)
            || profile.write.iter().any(|write| write.set.contains_key(&column.name));
        if name.has("token tokens jti") && !name.mentions(NO_SIGN_IN) && !is_written {
            places.push(format!("{accounts}.{}", column.name.as_str()));
        }
    }
    Ok(places)
}
