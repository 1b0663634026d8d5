//! For each thing that went wrong in a rehearsal, its likeliest cause and what to change.
//!
//! It gives lines to paste only where the evidence is decisive, because a wrong line deletes the app's data.

use itertools::Itertools;

use super::rows::Row;
use super::trace::{Trace, Tracer, cells};
use crate::accounts::Table;
use crate::config::{Settings, USE_THE_HOOK};
use crate::laravel;
use crate::mapping::TableMapping;
use crate::password::Verdict;
use crate::rehearsal_result::Answers;
use crate::types::{Finding, Password, PasswordHash, UnicodeForm};

const IN_THE_PROFILE: &str = "the profile (for a built-in one: to a file that starts with extends = \"ITS NAME\", named in REKEY_PROFILE)";
const IF_IT_CACHES: &str = "If the app caches, or checks only now and then, rehearse with --wait. A password hook \
    can clear its cache at once (docs/password-hook.md).";

/// Which new passwords the app refuses, once the old one has stopped working.
#[derive(Clone, Copy)]
pub enum Lockout {
    AnyPassword,
    Normalises(UnicodeForm),
    /// Plain letters work, and no form of Unicode explains the rest.
    BeyondAscii,
}

pub struct Evidence<'a> {
    pub answers: Answers,
    pub lockout: Option<Lockout>,
    pub traces: &'a [Trace],
    /// The account's row after the reset.
    pub own_row: Row,
    pub tracer: Tracer<'a>,
    pub current: &'a Password,
}

pub fn on(evidence: &Evidence, settings: &Settings, mapping: &TableMapping) -> Vec<Finding> {
    let mut advice =
        Vec::from_iter(evidence.lockout.map(|lockout| on_lockout(lockout, evidence, mapping)));
    if !evidence.answers.old_password_fails {
        advice.push(on_old_password(evidence, mapping));
    }
    if !evidence.answers.session_ends {
        let decisive = on_session_row(evidence.traces).or_else(|| on_own_row(evidence));
        advice.push(decisive.unwrap_or_else(|| on_unknown_session(evidence.traces, settings)));
    }
    advice
}

pub fn on_the_hook(evidence: &Evidence, mapping: &TableMapping) -> Vec<Finding> {
    let answers = evidence.answers;
    let of_unicode = evidence.lockout.filter(|lockout| !matches!(lockout, Lockout::AnyPassword));
    let same_code = "Have the hook call the same code as the app's own reset, pass the password on as UTF-8, and \
        clear any cached copy of the account.";
    let findings = [
        (
            answers.new_password_works || of_unicode.is_some(),
            "The hook changed the hash, but the login does not take the new password.",
            same_code,
        ),
        (
            answers.old_password_fails,
            "The hook changed the hash, but the login still takes the old password.",
            same_code,
        ),
        (
            answers.session_ends,
            "The hook left the session alive.",
            "Have it end the account's sessions and tokens before it answers.",
        ),
    ];
    let others = findings.into_iter().filter(|(holds, ..)| !holds);
    let others = others.map(|(_, problem, fix)| Finding::new(problem, fix));
    of_unicode
        .map(|lockout| on_lockout(lockout, evidence, mapping))
        .into_iter()
        .chain(others)
        .collect()
}

fn on_lockout(lockout: Lockout, evidence: &Evidence, mapping: &TableMapping) -> Finding {
    let only_those =
        "Only characters that change under Unicode normalisation make the sign-in fail";
    let stored = evidence.tracer.account.hash.as_ref();
    let hasher = mapping.hasher_of(evidence.tracer.account);
    let is_hashed_otherwise =
        stored.is_some_and(|hash| hasher.verify(evidence.current, hash) == Verdict::Wrong);
    match lockout {
        Lockout::Normalises(form) => Finding::new(
            format!("{only_those}: the app normalises a password before it checks it."),
            format!("Set REKEY_UNICODE_FORM={}.", <&str>::from(form)),
        ),
        Lockout::BeyondAscii => Finding::new(
            format!("{only_those}, and no form of it explains that."),
            "Unset REKEY_UNICODE_FORM if it is set, and check that the password reaches the app as UTF-8.",
        ),
        Lockout::AnyPassword if is_hashed_otherwise => Finding::new(
            "The app changes a password before it hashes it: Rekey cannot match the current one to its hash.",
            hasher.advice_on_mismatch(),
        ),
        Lockout::AnyPassword => Finding::new(
            format!(
                "The app refuses what Rekey writes, which is {}. The account had {}.",
                mapping.hasher.scheme,
                stored
                    .and_then(|hash| hasher.scheme_of(hash))
                    .map_or("a format that Rekey does not know".to_owned(), |scheme| scheme
                        .to_string())
            ),
            format!(
                "If those differ, set REKEY_HASH_FORMAT, REKEY_BCRYPT_PREFIX or the cost to match. Check that the app has \
                 not throttled these sign-ins. Otherwise: {USE_THE_HOOK}"
            ),
        ),
    }
}

fn on_old_password(evidence: &Evidence, mapping: &TableMapping) -> Finding {
    let layout = &mapping.accounts.layout;
    let written = format!("{}.{}", layout.table_of_hash(), layout.hash.name.as_str());
    let copy = cells(&layout.table, &evidence.own_row).find(|(_, value)| {
        mapping
            .hasher_of(evidence.tracer.account)
            .verify(evidence.current, &PasswordHash::new(*value))
            == Verdict::Right
    });
    let problem = match evidence.answers.new_password_works {
        true => format!("The login takes a password from somewhere else, beside {written}."),
        false => {
            format!("The login does not read {written}, which is the column that Rekey writes.")
        }
    };
    match copy.map(|(column, _)| column.name.as_str()) {
        Some(column) if evidence.answers.new_password_works => Finding::new(
            format!("{problem} The column {column} still holds the old one."),
            format!(
                "If the login reads that column, have a [[write]] in the profile clear it. {IF_IT_CACHES}"
            ),
        ),
        Some(column) => Finding::new(
            format!("{problem} The column {column} still holds the old password."),
            format!(
                "{IF_IT_CACHES} If the login reads that column, set REKEY_PASSWORD_COLUMN={column}."
            ),
        ),
        None => Finding::new(
            problem,
            format!(
                "Check that this is the app's database, and name the login's column in REKEY_PASSWORD_COLUMN. {IF_IT_CACHES}"
            ),
        ),
    }
}

fn on_session_row(traces: &[Trace]) -> Option<Finding> {
    let sessions =
        traces.iter().filter_map(|trace| Some((&trace.table, trace.session_owner.as_ref()?)));
    let (table, owner) = sessions.exactly_one().ok()?;
    let Table { schema, name, .. } = table;
    Some(Finding::new(
        format!(
            "The session's token is a key of {table}, in a row that belongs to the account and that the reset left."
        ),
        format!(
            "{IF_IT_CACHES} To delete all of the account's rows there, add to {IN_THE_PROFILE}:\n\
             [[revoke]]\nkind = \"sessions\"\nschema = {schema}\ntable = {name}\naccount = {owner}"
        ),
    ))
}

fn on_own_row(evidence: &Evidence) -> Option<Finding> {
    let table = &evidence.tracer.layout.table;
    let column = evidence.tracer.session_tokens(table, &evidence.own_row).exactly_one().ok()?;
    let (name, value) = (column.name.as_str(), if column.nullable { "null" } else { "random" });
    Some(Finding::new(
        format!("The session's token is in {table}.{name}, which the reset left."),
        format!(
            "{IF_IT_CACHES} To replace it, add to {IN_THE_PROFILE}:\n[[write]]\nset = {{ {column} = \"{value}\" }}"
        ),
    ))
}

fn on_unknown_session(traces: &[Trace], settings: &Settings) -> Finding {
    if let Some(store) = &settings.sessions {
        return Finding::new(
            format!("Rekey did not find the session in {}.", laravel::sessions::place(store)),
            "Check REKEY_SESSION_PREFIX and the REDIS_ settings, or REKEY_SESSION_FOLDER, and AUTH_GUARD.",
        );
    }
    if !traces.is_empty() {
        return Finding::new(
            format!(
                "The sign-in wrote rows that the reset left, in {}. Rekey cannot tell whether any of them is the session.",
                traces.iter().map(|trace| &trace.table).join(", ")
            ),
            format!(
                "{IF_IT_CACHES} If the app's source shows that one of those tables holds its sessions, give it a [[revoke]] in \
                 the profile, with a where or a condition if other kinds of account share it."
            ),
        );
    }
    let problem = "The sign-in wrote no row that the reset left. So the session is a signed cookie or token, \
        or is kept in a cache or outside this database.";
    let by_framework = settings.profile.extension.and(settings.profile.sessions.advice.as_deref());
    let or_else =
        by_framework.unwrap_or("If the app checks a version or stamp, a [[write]] can renew that.");
    Finding::new(
        problem,
        format!(
            "{USE_THE_HOOK} {or_else} If the app checks only now and then, rehearse with --wait."
        ),
    )
}
