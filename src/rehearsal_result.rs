//! The stored result of the last rehearsal, and whether it still applies.

use diesel::{AsChangeset, Insertable};
use jiff::Timestamp;
use secrecy::ExposeSecret;
use serde::Serialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::config::{BackendSettings, SessionSettings, SessionStore, Settings};
use crate::db::may_read_own_table;
use crate::db::prelude::*;
use crate::db::tables::rehearsal;
use crate::password::Scheme;

#[derive(Debug, Clone, Copy, Queryable, Selectable, Insertable, AsChangeset, Serialize)]
#[diesel(table_name = rehearsal)]
pub struct Answers {
    pub new_password_works: bool,
    pub old_password_fails: bool,
    pub session_ends: bool,
}

#[derive(Queryable)]
pub struct RehearsalResult {
    pub answers: Answers,
    pub at: Timestamp,
    /// Whether the profile and the hash settings are still those that it ran with.
    pub is_current: bool,
}

impl Answers {
    pub fn have_passed(self) -> bool {
        self.new_password_works && self.old_password_fails && self.session_ends
    }
}

pub fn record(
    conn: &mut PgConnection,
    settings: &Settings,
    scheme: Scheme,
    answers: Answers,
) -> DbResult<()> {
    let fingerprint = rehearsal::fingerprint.eq(fingerprint(settings, scheme));
    let row = (fingerprint, answers, rehearsal::created_at.eq(now()));
    insert_into(rehearsal::table)
        .values(row.clone())
        .on_conflict(rehearsal::one)
        .do_update()
        .set(row)
        .run(conn)
}

/// Reads the last result. The schema may be old or absent.
pub fn last(
    conn: &mut PgConnection,
    settings: &Settings,
    scheme: Scheme,
) -> DbResult<Option<RehearsalResult>> {
    if !may_read_own_table(conn, "rehearsal")? {
        return Ok(None);
    }
    let is_current = rehearsal::fingerprint.eq(fingerprint(settings, scheme));
    let row = rehearsal::table.select((Answers::as_select(), rehearsal::created_at, is_current));
    row.optional(conn)
}

/// Returns whether the last rehearsal showed that sessions survive a reset. Only a new rehearsal
/// changes that, not a change of settings.
pub fn sessions_live_on(conn: &mut PgConnection) -> DbResult<bool> {
    let ends: Option<bool> = rehearsal::table.select(rehearsal::session_ends).optional(conn)?;
    Ok(ends == Some(false))
}

/// Digests every setting that decides what a reset does, regardless of how it was written.
fn fingerprint(settings: &Settings, scheme: Scheme) -> Vec<u8> {
    let Settings { profile, hashing, key, .. } = settings;
    let store =
        settings.sessions.as_ref().map(|SessionSettings { store, guard, .. }| match store {
            SessionStore::Redis(redis) => json!([guard, redis.database, redis.prefixes]),
            SessionStore::Files(_) => json!([guard]),
        });
    let (scheme, hook) = match &settings.backend {
        BackendSettings::Hook(hook) => (None, Some(key.keyed_hash("hook", hook.target.as_str()))),
        _ => (Some(scheme.to_string()), None),
    };
    let mut all = json!({
        "profile": profile,
        "access_tables": profile.access_tables,
        "session_connection": profile.sessions.connection,
        "session_store": store,
        "scheme": scheme,
        "hook": hook,
        // Keyed, so that the database alone gives no way to guess it.
        "pepper": hashing.pepper.as_ref().map(|pepper| key.keyed_hash("pepper", pepper.expose_secret())),
        "unicode_form": hashing.unicode_form.map(<&str>::from),
    });
    drop_unset(&mut all);
    all.sort_all_objects();
    Sha256::digest(all.to_string()).to_vec()
}

/// Removes empty values, so that a key which a later release adds changes no fingerprint.
fn drop_unset(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_unset),
        Value::Object(fields) => fields.retain(|_, field| {
            drop_unset(field);
            ![json!(null), json!([]), json!({})].contains(field)
        }),
        _ => {}
    }
}
