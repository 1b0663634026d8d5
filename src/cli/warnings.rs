//! Warnings about settings that are valid but probably not meant. Both the server and the doctor
//! print them.

use std::path::Path;
use std::time::Duration;

use itertools::Itertools;

use crate::config::{
    SessionSettings, SessionStore, Settings, SmtpSettings, SmtpTls, Source, TransportSettings,
    declared, is_this_machine,
};
use crate::i18n::Catalog;
use crate::laravel;
use crate::mail::Renderer;
use crate::profile::Extension;
use crate::types::Finding;
use crate::util::text;
use crate::util::text::nearest;

pub fn about(settings: &Settings) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut warn = |problem: &str, fix: &str| findings.push(Finding::new(problem, fix));
    for name in &settings.unused {
        let setting = name.strip_suffix("_FILE").unwrap_or(name);
        let fix = match nearest(name, declared::names()).or(nearest(setting, declared::names())) {
            Some(known) if known == name || known == setting => {
                "Remove it. It does not apply with your other settings: see docs/configuration.md."
                    .to_owned()
            }
            Some(meant) => format!("Did you mean {meant}?"),
            None => "Check its spelling in docs/configuration.md.".to_owned(),
        };
        warn(&format!("{name} has no effect."), &fix);
    }
    if settings.token_lifetime > Duration::from_hours(24) {
        warn(
            &format!(
                "A requested link works for {}, so whoever finds an old mail can take over the account.",
                text::duration(settings.token_lifetime)
            ),
            "Set REKEY_TOKEN_LIFETIME to a day or less. Invitations have REKEY_INVITATION_LIFETIME.",
        );
    }
    if let Some(name) = &settings.database.overruled_name {
        warn(
            &format!(
                "Rekey uses the database of DATABASE_URL, but Laravel 11 and later use {name}, from DB_DATABASE."
            ),
            "Remove the one that the app does not use.",
        );
    }
    if settings.session_domain.is_some() && settings.cookie_domain().is_none() {
        warn(
            &format!(
                "SESSION_DOMAIN is ignored, because {} is not in that domain, or the domain is a public suffix. No other host sees who is signed in.",
                settings.urls.host
            ),
            "Set it to the domain that APP_URL and your app have in common, such as example.com.",
        );
    }
    if settings.database.tls_is_unchecked {
        warn(
            "With ssl=true or sslmode=require, Rekey encrypts its connection to the database, but does not check the certificate. Node's driver would.",
            "Set REKEY_DB_CA_FILE to the CA's file or to system, or DB_SSLMODE=require if that is meant.",
        );
    }
    if !settings.urls.is_https() && !is_this_machine(&settings.urls.host) {
        warn(
            "Links and passwords travel in plain text.",
            "Serve Rekey behind TLS, and set APP_URL to https.",
        );
    }
    if settings.mail.has_header("Return-Path") {
        warn(
            "Return-Path in REKEY_MAIL_HEADERS has no effect, because receiving servers replace it.",
            "Remove it, and set REKEY_MAIL_ENVELOPE_FROM to the address for bounces.",
        );
    }
    match &settings.mail.transport {
        TransportSettings::Mailgun(_) if settings.mail.envelope_from.is_some() => warn(
            "REKEY_MAIL_ENVELOPE_FROM has no effect, because Mailgun's API collects bounces itself.",
            "Remove it, and look for bounces in Mailgun's suppression list.",
        ),
        TransportSettings::Log if settings.has_inbox() => {}
        TransportSettings::Log => warn(
            &format!("No mail leaves: it is written to {}.", settings.mail_dir().display()),
            &format!("Set MAIL_MAILER=smtp, and check {}.", settings.mail.server_settings),
        ),
        _ if settings.mail.from.lowercase() == "hello@example.com" => warn(
            "Mail would leave from hello@example.com, which receivers refuse or take for spam.",
            "Set MAIL_FROM_ADDRESS to an address of your own domain.",
        ),
        _ => {}
    }
    if let TransportSettings::Smtp(smtp) = &settings.mail.transport {
        findings.extend(about_smtp(smtp));
    }
    findings.extend(about_sandbox(settings));
    findings.extend(about_app_folder(settings));
    findings
}

/// Warns of settings that the systemd unit's sandbox breaks. A command such as the doctor runs outside
/// that sandbox, so it also warns wherever the unit is installed.
fn about_sandbox(settings: &Settings) -> Vec<Finding> {
    let units = ["/lib/systemd/system/rekey.service", "/etc/systemd/system/rekey.service"];
    let has_unit = units.iter().any(|unit| Path::new(unit).exists());
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let is_unprivileged = status.lines().any(|line| line == "NoNewPrivs:\t1");
    let mut findings = Vec::new();
    if matches!(settings.mail.transport, TransportSettings::Sendmail { .. })
        && (has_unit || is_unprivileged)
    {
        findings.push(Finding::new(
            "Under NoNewPrivileges, as in the systemd unit, the sendmail of Postfix or Exim cannot queue mail.",
            "Send to the same server by SMTP: set MAIL_MAILER=smtp and MAIL_URL=smtp://127.0.0.1:25.",
        ));
    }
    if let Some(SessionSettings { store: SessionStore::Files(folder), .. }) = &settings.sessions
        && has_unit
        && !is_unprivileged
        && !Path::new("/etc/systemd/system/rekey.service.d").exists()
    {
        findings.push(Finding::new(
            format!(
                "The systemd unit does not let Rekey delete the sessions in {}.",
                folder.display()
            ),
            "Add the lines from docs/laravel.md with `systemctl edit rekey`.",
        ));
    }
    findings
}

/// Warns about the languages and the mail templates.
pub fn about_texts(settings: &Settings, catalog: &Catalog, renderer: &Renderer) -> Vec<Finding> {
    let locale = settings.locale.to_string();
    let is_missing = catalog.find([locale.as_str()]).is_none() && !catalog.is_limited;
    let missing = is_missing.then(|| {
        Finding::new(
            format!("APP_LOCALE is {locale}, but there are no texts in that language, so English is used."),
            format!("Translate locales/en.ftl, and put it into REKEY_LOCALES_DIR as {locale}.ftl."),
        )
    });
    missing.into_iter().chain(renderer.warnings().iter().cloned()).collect()
}

/// Warns if Rekey runs on a Laravel app's own `.env`, which lacks what its PHP files say.
fn about_app_folder(settings: &Settings) -> Option<Finding> {
    let source = Source::load(Some(settings.env_file.as_deref()?))
        .ok()
        .filter(|_| settings.profile.extension == Some(Extension::Laravel))?;
    let mut missed = laravel::folder::read(source.folder(), &source)?.settings;
    missed.retain(|(name, value)| match *name {
        "APP_TIMEZONE" => value != settings.zone_name(),
        "SESSION_DRIVER" => value != source.peek(name).unwrap_or("database"),
        _ => name.starts_with("REKEY_") && source.peek(name).is_none(),
    });
    let list = missed.iter().map(|(name, value)| format!("{name}={value}")).join(" ");
    (!missed.is_empty()).then(|| {
        Finding::new(
            format!("The app's PHP files say what Rekey's settings do not: {list}"),
            "Set these for Rekey, or let `rekey attach FOLDER --write PATH` write its settings.",
        )
    })
}

fn about_smtp(SmtpSettings { host, tls, verify_peer, .. }: &SmtpSettings) -> Option<Finding> {
    if is_this_machine(host) {
        None
    } else if *tls == SmtpTls::Never {
        Some(Finding::new(
            format!("Reset links, and any SMTP credentials, go to {host} in plain text."),
            "Remove auto_tls=false or MAIL_ENCRYPTION=none, unless nobody can listen on that network.",
        ))
    } else {
        (!verify_peer).then(|| {
            Finding::new(
                format!(
                    "The certificate of {host} is not checked, so anyone on the way can pose as it."
                ),
                "Remove verify_peer=0, and name its CA in REKEY_MAIL_CA_FILE.",
            )
        })
    }
}

/// Warns of links to localhost. Laravel builds its links from the request, so a stale `APP_URL`
/// goes unnoticed until Rekey mails it.
pub fn link_to_localhost(settings: &Settings) -> Option<Finding> {
    let link = url::Url::parse(&settings.urls.link_template)
        .ok()
        .filter(|link| link.scheme().starts_with("http"))?;
    let is_local = link.host_str().is_some_and(|host| {
        is_this_machine(host) || host == "0.0.0.0" || host.ends_with(".localhost")
    });
    (settings.in_production && is_local).then(|| {
        Finding::new(
            format!("APP_ENV is production, but links lead to {}.", link.origin().ascii_serialization()),
            "Set APP_URL, and FRONTEND_URL or REKEY_RESET_URL if you use them, to the public address.",
        )
    })
}
