//! The profile, and the settings that override parts of it.

use super::parse::{self, Parsed};
use super::{DatabaseSettings, Mode, SessionSettings, Setting, Source, wrong};
use crate::profile::{
    self, Extension, Package, Profile, RefuseRule, Revoke, RevokeKind, SessionsEnd,
};
use crate::types::Identifier;

pub(super) fn read(source: &Source, mode: Mode, database: &DatabaseSettings) -> Setting<Profile> {
    if mode != Mode::Attached {
        return standalone(&database.schema).map_err(|problem| wrong("REKEY_SCHEMA", problem));
    }
    let mut profile = source.or_default("REKEY_PROFILE", |name| {
        source.unsaved_profile.clone().map_or_else(|| load(name), Ok)
    })?;
    override_revocations(source, &mut profile)?;
    if let Some(prefix) =
        database.table_prefix.as_ref().filter(|_| profile.extension == Some(Extension::Laravel))
    {
        profile.prefix_tables(prefix).map_err(|problem| {
            wrong("DB_PREFIX", format!("gives a table an invalid name. A name {problem}"))
        })?;
    }
    override_columns(source, &mut profile)?;
    read_access_tables(source, &mut profile)?;
    override_first_password(source, &mut profile)?;
    Ok(profile)
}

fn standalone(schema: &str) -> Parsed<Profile> {
    let mut profile = Profile::parse(profile::STANDALONE)?;
    profile.accounts.schema = Some(Identifier::parse(schema)?);
    Ok(profile)
}

fn load(name: &str) -> Parsed<Profile> {
    if let Some((_, text)) =
        profile::BUILT_IN.iter().find(|(built_in, _)| built_in.eq_ignore_ascii_case(name))
    {
        return Profile::parse(text);
    }
    if !name.contains(['/', '.']) {
        let names = profile::BUILT_IN.map(|(name, _)| name).join(", ");
        return Err(format!("must be one of {names}, or the path of a profile"));
    }
    let text = crate::util::text::decode(&parse::file(name)?, encoding_rs::UTF_8);
    Profile::parse(&text)
        .map_err(|problem| format!("names a file with a mistake: {}", problem.trim()))
}

fn override_columns(source: &Source, profile: &mut Profile) -> Setting<()> {
    let name = |setting| source.optional(setting, Identifier::parse);
    let names = &mut profile.accounts;
    names.schema = name("REKEY_USERS_SCHEMA")?.or(names.schema.take());
    if let Some(named) = name("REKEY_USERS_TABLE")? {
        names.is_another_table = names.table != named;
        names.table = named;
    }
    let usual_id = names.id.clone();
    let (hash_table, hash) = source.optional("REKEY_PASSWORD_COLUMN", column_in_table)?.unzip();
    profile.password.stated_table = hash_table.flatten();
    for (column, setting, named) in [
        (&mut names.id, "REKEY_ID_COLUMN", name("REKEY_ID_COLUMN")?),
        (&mut names.email, "REKEY_EMAIL_COLUMN", name("REKEY_EMAIL_COLUMN")?),
        (&mut profile.password.column, "REKEY_PASSWORD_COLUMN", hash),
    ] {
        if let Some(named) = named {
            *column = named;
            names.set_by.push(setting);
        }
        names.from_settings.push((column.clone(), setting));
    }
    names.replaced_id = Some(usual_id).filter(|usual| *usual != names.id);
    for (column, setting) in [
        (&mut names.name, "REKEY_NAME_COLUMN"),
        (&mut names.sign_in_name, "REKEY_SIGN_IN_NAME_COLUMN"),
        (&mut names.language, "REKEY_LANGUAGE_COLUMN"),
        (&mut names.remember_token, "REKEY_REMEMBER_TOKEN_COLUMN"),
        (&mut names.updated_at, "REKEY_UPDATED_AT_COLUMN"),
        (&mut names.deleted_at, "REKEY_DELETED_AT_COLUMN"),
        (&mut names.verified, "REKEY_VERIFIED_COLUMN"),
    ] {
        if let Some(named) = source.optional(setting, parse::or_off(Identifier::parse))? {
            names.from_settings.extend(named.clone().map(|name| (name, setting)));
            *column = named;
        }
    }
    names.mark_verified = source.flag_or("REKEY_MARK_VERIFIED", names.mark_verified)?;
    Ok(())
}

/// Parses `column` or `table.column`.
pub fn column_in_table(text: &str) -> Parsed<(Option<Identifier>, Identifier)> {
    match text.split_once('.') {
        Some((table, column)) => Ok((Some(Identifier::parse(table)?), Identifier::parse(column)?)),
        None => Ok((None, Identifier::parse(text)?)),
    }
}

fn override_first_password(source: &Source, profile: &mut Profile) -> Setting<()> {
    if let Some(is_allowed) = source.optional("REKEY_ALLOW_FIRST_PASSWORD", parse::flag)? {
        profile.refuse.retain(|rule| !rule.is_about_no_password());
        profile.refuse.extend((!is_allowed).then_some(RefuseRule::NO_PASSWORD));
        profile.allows_first_password = is_allowed;
    }
    Ok(())
}

fn read_access_tables(source: &Source, profile: &mut Profile) -> Setting<()> {
    let tables = parse::list(Identifier::parse);
    profile.access_tables = source.optional("REKEY_ACCESS_TABLES", tables)?.unwrap_or_default();
    // Unlike `AUTH_MODEL`, this is said of Rekey's accounts, and not of the app's usual ones.
    if source.text("REKEY_TOKENABLE_TYPE").is_some() {
        let sanctum = profile.revoke.iter().find(|revoke| revoke.package == Some(Package::Sanctum));
        profile.access_tables.extend(sanctum.map(|revoke| revoke.table.clone()));
    }
    Ok(())
}

fn override_revocations(source: &Source, profile: &mut Profile) -> Setting<()> {
    if !source.flag("REKEY_REVOKE_SESSIONS")? {
        profile.revoke.retain(|revoke| revoke.kind != RevokeKind::Sessions);
        if profile.sessions.end == SessionsEnd::Revoked {
            profile.sessions.end = SessionsEnd::LeftToApp;
        }
    }
    for (setting, package) in
        [("REKEY_REVOKE_SANCTUM", Package::Sanctum), ("REKEY_REVOKE_PASSPORT", Package::Passport)]
    {
        if !source.flag(setting)? {
            profile.revoke.retain(|revoke| revoke.package != Some(package));
        }
    }
    for (setting, kind) in [
        ("SESSION_TABLE", RevokeKind::Sessions),
        ("AUTH_PASSWORD_RESET_TOKEN_TABLE", RevokeKind::Links),
    ] {
        if let Some(table) = source.optional(setting, Identifier::parse)?
            && let Some(revoke) = profile.revoke.iter_mut().find(|revoke| revoke.kind == kind)
        {
            revoke.table = table;
        }
    }
    if profile.extension == Some(Extension::Laravel) {
        override_for_laravel(source, profile)?;
    }
    Ok(())
}

fn override_for_laravel(source: &Source, profile: &mut Profile) -> Setting<()> {
    if !source.flag("REKEY_LARAVEL_LINKS")? {
        profile.revoke.retain(|revoke| revoke.kind != RevokeKind::Links);
    }
    let setting = source.first_set(&["REKEY_TOKENABLE_TYPE", "AUTH_MODEL"]);
    if let Some(owners) = source.optional(setting, parse::line)?
        && let Some(index) =
            profile.revoke.iter().position(|revoke| revoke.package == Some(Package::Sanctum))
    {
        let sanctum = profile.revoke.remove(index);
        for owner in owners.split(',').map(|owner| owner.trim().trim_start_matches('\\')) {
            let equal = [(Identifier::fixed("tokenable_type"), owner.to_owned())].into();
            profile.revoke.push(Revoke { equal, ..sanctum.clone() });
        }
    }
    Ok(())
}

/// Reads where Laravel keeps its sessions, unless its `database` driver keeps them in a table.
pub(super) fn sessions_elsewhere(
    source: &Source,
    profile: &mut Profile,
) -> Setting<Option<SessionSettings>> {
    if profile.extension != Some(Extension::Laravel) || profile.sessions.end != SessionsEnd::Revoked
    {
        return Ok(None);
    }
    if source.text("SESSION_DRIVER").is_none_or(|driver| driver == "database") {
        let other = source.text("SESSION_CONNECTION").filter(|name| *name != "pgsql");
        profile.sessions.connection = other.map(str::to_owned);
        return Ok(None);
    }
    profile.sessions.end = SessionsEnd::Unknown;
    SessionSettings::read(source)
}
