//! The lines that send an app's reset paths to Rekey.

use crate::config::Settings;

const OWN_PATHS: [&str; 5] = [
    "forgot-password",
    "reset-password",
    "password-reset",
    "_rekey",
    ".well-known/change-password",
];

pub fn nginx(settings: &Settings) -> String {
    let closed = settings
        .profile
        .paths
        .closed
        .iter()
        .map(|path| format!("location ^~ {path} {{ return 404; }}\n"));
    format!(
        "location ~ {} {{
    proxy_pass http://{};
    proxy_set_header Host $http_host;
    proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
    access_log off; # links hold tokens
}}
{}",
        pattern(settings),
        settings.bind,
        String::from_iter(closed)
    )
}

pub fn caddy(settings: &Settings) -> String {
    let closed = settings
        .profile
        .paths
        .closed
        .iter()
        .map(|path| format!("handle {path}* {{\n\trespond 404\n}}\n"));
    format!(
        "@rekey path_regexp {}\nhandle @rekey {{\n\treverse_proxy {}\n}}\n{}",
        pattern(settings),
        settings.bind,
        String::from_iter(closed)
    )
}

/// Each path with all below it, and with any suffix: Rails also answers at `/passwords.json`.
fn pattern(settings: &Settings) -> String {
    let fixed_starts = settings
        .profile
        .paths
        .served()
        .filter_map(|path| Some(path.split('{').next()?.trim_matches('/')));
    let mut starts = OWN_PATHS.to_vec();
    for start in fixed_starts {
        let is_below =
            |path: &str, parent: &str| format!("{path}/").starts_with(&format!("{parent}/"));
        if !starts.iter().any(|known| is_below(start, known)) {
            starts.retain(|known| !is_below(known, start));
            starts.push(start);
        }
    }
    let alternatives = starts.join("|").replace('.', "\\.");
    match settings.urls.prefix.trim_start_matches('/') {
        "" => format!("^/({alternatives})([/.]|$)"),
        prefix => format!("^/({}/)?({alternatives})([/.]|$)", prefix.replace('.', "\\.")),
    }
}
