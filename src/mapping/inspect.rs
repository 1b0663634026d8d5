//! Builds the table mapping, and checks that Rekey can do its job on these tables. `attach`,
//! `doctor`, start-up and readiness all use this one check.

use std::sync::Arc;

use super::backend::Backend;
use super::stored_hashes::StoredHashes;
use super::watcher::CatalogDigest;
use super::{binding, refuse_columns};
use crate::accounts::{Account, Accounts, Inspection, Inspector, Owner, Ownership, Writer};
use crate::config::{PasswordPolicy, SessionSettings, SessionStore, Settings, USE_THE_HOOK};
use crate::db::prelude::*;
use crate::laravel;
use crate::password::{self, Excess, Hasher, Scheme};
use crate::profile::{RefuseRule, RevokeKind, SessionsEnd};
use crate::rehearsal_result::{self, RehearsalResult};

/// The profile bound to the real tables: the SQL, the hash format and the password rules to use.
pub struct TableMapping {
    pub accounts: Arc<Accounts>,
    pub backend: Backend,
    pub app_links: laravel::Links,
    pub hasher: Hasher,
    pub policy: PasswordPolicy,
    pub stored_hashes: StoredHashes,
    /// Whether a reset ends sessions in Redis or files.
    pub sweeps_sessions: bool,
    /// Whether the app has stored no hash yet, so that its first one will show which format to write.
    pub(super) awaits_first_hash: bool,
    pub(super) catalog_digest: CatalogDigest,
}

impl TableMapping {
    /// Checks the profile against the tables, and changes nothing. If the inspection has a fault,
    /// nothing may be written through the mapping.
    pub fn inspect(
        conn: &mut PgConnection,
        settings: &Settings,
    ) -> DbResult<(Option<Self>, Inspection)> {
        let (mapping, mut inspection) = Self::inspect_catalog(conn, settings)?;
        let writer = mapping.as_ref().and_then(|mapping| mapping.backend.writer());
        if let Some(writer) = writer.filter(|_| inspection.faults.is_empty()) {
            inspection.faults = writer.test_custom_sql(conn)?;
        }
        Ok((mapping, inspection))
    }

    /// Like `inspect`, but does not run the profile's SQL, so that it is cheap to repeat.
    pub(super) fn inspect_catalog(
        conn: &mut PgConnection,
        settings: &Settings,
    ) -> DbResult<(Option<Self>, Inspection)> {
        let mut inspector = Inspector::new(conn, settings);
        Ok((Self::build(&mut inspector)?, inspector.inspection))
    }

    /// Returns the hasher for an account, with its salt if that is in a separate column.
    pub fn hasher_of(&self, account: &Account) -> Hasher {
        Hasher { salt: account.salt.clone().unwrap_or_default(), ..self.hasher.clone() }
    }

    fn build(inspector: &mut Inspector) -> DbResult<Option<Self>> {
        let (settings, profile) = (inspector.settings, inspector.profile());
        // First, so that a change during the inspection shows as one afterwards.
        let catalog_digest = CatalogDigest::of(inspector.conn, settings)?;
        let Some((accounts, backend)) = Backend::inspect(inspector)? else {
            return Ok(None);
        };
        if let Some(conflict) = binding::conflict(inspector.conn, &accounts.layout.table)? {
            // Even reading would show another table's history.
            inspector.inspection.faults.push(conflict);
            return Ok(None);
        }
        refuse_columns::check(&accounts, inspector)?;
        let stored_hashes = StoredHashes::gather(inspector.conn, &accounts, &profile.password)?;
        let scheme =
            password::choose(&settings.hashing, &profile.password, stored_hashes.to_follow());
        let hasher = Hasher {
            pepper: settings.hashing.pepper.clone(),
            unicode_form: settings.hashing.unicode_form,
            prehash: profile.password.prehash,
            salted_input: profile.password.salt.as_ref().and_then(|salt| salt.input.clone()),
            ..Hasher::plain(scheme)
        };
        let mut mapping = Self {
            policy: settings.policy.at_most(hasher.max_password_bytes(scheme)),
            backend: backend.clone(),
            app_links: laravel::Links::default(),
            sweeps_sessions: false,
            awaits_first_hash: false,
            hasher,
            accounts,
            stored_hashes,
            catalog_digest,
        };
        match &backend {
            Backend::Standalone(..) => {
                // Rekey's own login reads every format.
                mapping.check_new_hashes(inspector);
                inspector.inspection.warnings.extend(binding::overlooked_app(inspector.conn)?);
            }
            Backend::AppTables(writer) => mapping.inspect_app(writer, inspector)?,
            Backend::Hook(_) => {
                // Only the app's own hashes show whether its hash function has a limit.
                let formats = mapping.stored_hashes.known.iter().map(|stored| stored.format);
                let usual = password::commonest(formats).map(Scheme::default_of);
                mapping.policy = settings
                    .policy
                    .at_most(usual.and_then(|usual| mapping.hasher.max_password_bytes(usual)));
                check_first_passwords(&mapping, inspector);
            }
        }
        Ok(Some(mapping))
    }

    /// Checks that a reset will end the app's sessions, and that its login can read the new hash.
    fn inspect_app(&mut self, writer: &Writer, inspector: &mut Inspector) -> DbResult<()> {
        let scheme = self.hasher.scheme;
        self.app_links = laravel::Links::inspect(writer, inspector)?;
        laravel::sanctum::check_owner_types(writer, inspector)?;
        self.sweeps_sessions = may_sweep(&self.accounts, inspector)?;
        self.awaits_first_hash = self.stored_hashes.is_empty();
        check_sessions(writer, scheme, inspector)?;
        self.stored_hashes.check_cost(scheme, inspector);
        self.stored_hashes.check(scheme, inspector);
        self.stored_hashes.check_unknown(inspector);
        self.check_new_hashes(inspector);
        check_first_passwords(self, inspector);
        Ok(())
    }

    /// Checks that Rekey can make its hashes, and that they fit their column.
    fn check_new_hashes(&self, inspector: &mut Inspector) {
        let (scheme, layout) = (self.hasher.scheme, &self.accounts.layout);
        if let Some(Excess::Impossible(why)) = scheme.excess() {
            inspector.fault(
                format!("Rekey would write {scheme}, but {why}."),
                format!("Change or unset {}.", scheme.cost.settings()),
            );
        }
        let (table, column, length) = (layout.table_of_hash(), &layout.hash, scheme.length());
        if let Some(max) = column.max_chars.filter(|max| length > *max) {
            inspector.fault(
                format!(
                    "A {scheme} hash has {length} characters, and {table}.{column} holds {max}."
                ),
                format!("ALTER TABLE {table} ALTER {column} TYPE varchar(255);"),
            );
        }
    }
}

/// Warns if nobody has decided whether accounts without a password may set one. That means single
/// sign-on in some apps, and an invitation in others.
fn check_first_passwords(mapping: &TableMapping, inspector: &mut Inspector) {
    let profile = inspector.profile();
    let (layout, stored_hashes) = (&mapping.accounts.layout, &mapping.stored_hashes);
    let is_decided = profile.allows_first_password
        || profile.refuse.iter().any(RefuseRule::is_about_no_password)
        || layout.password_table.is_some();
    if !is_decided && (layout.hash.nullable || stored_hashes.open_to_first_password > 0) {
        inspector.warn(
            "An account without a password can get one by a reset. With single sign-on, that lets people bypass the identity provider.",
            "Set REKEY_ALLOW_FIRST_PASSWORD=false, or true if the app invites people this way.",
        );
    }
}

fn may_sweep(accounts: &Accounts, inspector: &mut Inspector) -> DbResult<bool> {
    let settings = inspector.settings;
    let Some(SessionSettings { guard, .. }) = &settings.sessions else { return Ok(false) };
    match Ownership::new(inspector.conn, &accounts.layout, &settings.profile)?
        .of_guard(inspector.conn, guard)?
    {
        Owner::TheseAccounts => Ok(true),
        Owner::Others(why) | Owner::Unproven(why) => {
            inspector.warn(
                format!("A reset cannot end the sessions of the guard {guard}: {why}."),
                "Set AUTH_GUARD to the guard that this user table signs in with. If that is already the case, add sessions to \
                    REKEY_ACCESS_TABLES.",
            );
            inspector.leave_alone(format!("the sessions of the guard {guard}"), &why);
            Ok(false)
        }
    }
}

fn check_sessions(writer: &Writer, scheme: Scheme, inspector: &mut Inspector) -> DbResult<()> {
    let settings = inspector.settings;
    let profile = &settings.profile;
    if let Some(SessionStore::Files(folder)) =
        settings.sessions.as_ref().map(|sessions| &sessions.store)
        && !folder.is_dir()
    {
        inspector.warn(
            format!(
                "Rekey cannot end the app's sessions yet: it sees no folder {}.",
                folder.display()
            ),
            "Name it in REKEY_SESSION_FOLDER. Under the systemd unit, also add the lines from \
                docs/laravel.md, which /home needs even to be seen. If it is on another machine, set \
                REKEY_REVOKE_SESSIONS=false, and use Laravel's AuthenticateSession \
                middleware.",
        );
    }
    let are_ended = match profile.sessions.end {
        SessionsEnd::WithPassword | SessionsEnd::LeftToApp => true,
        SessionsEnd::Revoked => {
            writer.revoked_tables().any(|(kind, _)| kind == RevokeKind::Sessions)
        }
        SessionsEnd::Unknown => settings.sessions.is_some(),
    };
    let has_ended_them = |result: RehearsalResult| result.is_current && result.answers.session_ends;
    if !are_ended
        && !rehearsal_result::last(inspector.conn, settings, scheme)?.is_some_and(has_ended_them)
    {
        inspector.warn(
            "Rekey cannot end the app's sessions: it knows of no table that holds them.",
            match settings.is_profile_assumed {
                true => "Run `rekey attach`, which looks for session and token tables and writes a profile. \
                    If the app has no sessions to end, set REKEY_REVOKE_SESSIONS=false.",
                false => profile.sessions.advice.as_deref().unwrap_or(USE_THE_HOOK),
            },
        );
    }
    Ok(())
}
