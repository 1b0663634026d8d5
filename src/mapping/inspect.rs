//! Builds the table mapping, and checks that Rekey can do its job on these tables. `attach`,
//! `doctor`, start-up and readiness all use this one check.

use super::stored_hashes::StoredHashes;
use super::watcher::CatalogDigest;
use super::{binding, refuse_columns};
use crate::accounts::{Account, Accounts, Inspection, Inspector, Owner, Ownership};
use crate::config::{Mode, PasswordPolicy, SessionSettings, SessionStore, Settings, USE_THE_HOOK};
use crate::db::prelude::*;
use crate::laravel;
use crate::password::{self, Hasher, Scheme};
use crate::profile::{RefuseRule, RevokeKind, SessionsEnd};
use crate::rehearsal_result::{self, RehearsalResult};

/// The profile bound to the real tables: the SQL, the hash format and the password rules to use.
pub struct TableMapping {
    pub accounts: Accounts,
    pub app_links: laravel::Links,
    pub hasher: Hasher,
    pub policy: PasswordPolicy,
    pub stored_hashes: StoredHashes,
    /// Whether a reset ends sessions in Redis or files.
    pub sweeps_sessions: bool,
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
        if let Some(mapping) = mapping.as_ref().filter(|_| inspection.faults.is_empty()) {
            inspection.faults = mapping.accounts.test_custom_sql(conn)?;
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
        let Some(accounts) = Accounts::inspect(inspector)? else {
            return Ok(None);
        };
        if let Some(conflict) = binding::conflict(inspector.conn, &accounts.layout.table)? {
            // Even reading would show another table's history.
            inspector.inspection.faults.push(conflict);
            return Ok(None);
        }
        refuse_columns::check(&accounts, inspector)?;
        let app_links = laravel::Links::inspect(&accounts, inspector)?;
        laravel::sanctum::check_owner_types(&accounts, inspector)?;
        let sweeps_sessions = may_sweep(&accounts, inspector)?;

        let stored_hashes = StoredHashes::gather(inspector.conn, &accounts, &profile.password)?;
        let scheme =
            password::choose(&settings.hashing, &profile.password, stored_hashes.to_follow());
        if settings.hook.is_none() {
            check_sessions(&accounts, scheme, inspector)?;
            check_hashes(&accounts, &stored_hashes, scheme, inspector);
        }
        if settings.mode == Mode::Attached {
            check_first_passwords(&accounts, &stored_hashes, inspector);
        } else {
            inspector.inspection.warnings.extend(binding::overlooked_app(inspector.conn)?);
        }

        let hasher = Hasher {
            pepper: settings.hashing.pepper.clone(),
            unicode_form: settings.hashing.unicode_form,
            prehash: profile.password.prehash,
            salted_input: profile.password.salt.as_ref().and_then(|salt| salt.input.clone()),
            ..Hasher::plain(scheme)
        };
        // With a hook, only the app's own hashes show whether its hash function has a limit.
        let limiting = match settings.hook {
            Some(_) => password::commonest(stored_hashes.known.iter().map(|stored| stored.format))
                .map(Scheme::default_of),
            None => Some(scheme),
        };
        Ok(Some(Self {
            policy: settings
                .policy
                .at_most(limiting.and_then(|scheme| hasher.max_password_bytes(scheme))),
            hasher,
            accounts,
            app_links,
            stored_hashes,
            sweeps_sessions,
            catalog_digest,
        }))
    }
}

/// Checks that the hashes which Rekey would write fit their column, and that the login can read them.
fn check_hashes(
    accounts: &Accounts,
    stored_hashes: &StoredHashes,
    scheme: Scheme,
    inspector: &mut Inspector,
) {
    stored_hashes.check_cost(scheme, inspector);
    // Rekey's own login reads every format.
    if inspector.settings.mode == Mode::Attached {
        stored_hashes.check(scheme, inspector);
        stored_hashes.check_unknown(inspector);
    }
    let (table, column) = (accounts.layout.table_of_hash(), &accounts.layout.hash);
    if let Some(max) = column.max_chars.filter(|max| scheme.length() > *max) {
        inspector.fault(
            format!(
                "A {scheme} hash has {} characters, and {table}.{column} holds {max}.",
                scheme.length()
            ),
            format!("ALTER TABLE {table} ALTER {column} TYPE varchar(255);"),
        );
    }
}

/// Warns if nobody has decided whether accounts without a password may set one. That means single
/// sign-on in some apps, and an invitation in others.
fn check_first_passwords(
    accounts: &Accounts,
    stored_hashes: &StoredHashes,
    inspector: &mut Inspector,
) {
    let profile = inspector.profile();
    let layout = &accounts.layout;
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

fn check_sessions(accounts: &Accounts, scheme: Scheme, inspector: &mut Inspector) -> DbResult<()> {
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
            accounts.revoked_tables().any(|(kind, _)| kind == RevokeKind::Sessions)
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
