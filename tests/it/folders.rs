//! How `rekey attach` reads an app's folder.

use crate::frameworks::attached_to;
use crate::prelude::*;

/// In the files, `$URL`, `$NAME` and `$PORT` are the database's. Returns the report and the settings.
fn attach(profile: &str, files: Settings, arguments: &[&str]) -> (String, String) {
    let mut rekey = attached_to(profile);
    for (name, text) in files {
        let text = text.replace("$URL", &rekey.db.url()).replace("$NAME", &rekey.db.name);
        rekey.file(
            &format!("app/{name}"),
            text.replace("$PORT", &rekey.db.cluster.port.to_string()),
        );
    }
    rekey.env.clear();
    let report =
        rekey.cli(&[&["attach", "app", "--write", "out.env"], arguments].concat()).success();
    (report, std::fs::read_to_string(rekey.dir.path().join("out.env")).unwrap())
}

#[test]
fn a_hash_sign_is_read_as_the_apps_loader_does_and_the_doubt_is_named() {
    let env = "DATABASE_URL=$URL\nEMAIL_HOST=relay\nEMAIL_HOST_PASSWORD=abc#def";
    for (sign, value) in
        [("manage.py", "\"abc#def\"\n"), ("README", "\"abc#def\"\n"), ("package.json", "abc\n")]
    {
        let (report, settings) = attach("django", &[(sign, ""), (".env", env)], &[]);
        assert_has(&settings, &[&format!("MAIL_PASSWORD={value}")]);
        assert_has(&report, &["the # in EMAIL_HOST_PASSWORD"]);
        assert!(!report.contains("abc"));
    }
    let (_, settings) = attach(
        "django",
        &[("manage.py", ""), (".env.production", env)],
        &["--env-file", "app/.env.production"],
    );
    assert_has(&settings, &["abc#def"]);
}

#[test]
fn it_says_which_files_it_read_and_laravel_has_only_one() {
    let mut files = vec![
        (".env", "DATABASE_URL=$URL\nAPP_NAME=Usual"),
        (".env.local", "APP_NAME=Local"),
        (".env.production", "APP_NAME=Live"),
        (".env.example", ""),
    ];
    let (report, settings) = attach("symfony", &files, &[]);
    assert_has(
        &report,
        &["Read: app/.env.local, then beneath it app/.env.", "Not read: app/.env.production. "],
    );
    assert_has(&settings, &["APP_NAME=Local"]);

    files.push(("artisan", ""));
    let (report, settings) = attach("laravel", &files, &[]);
    assert_has(&report, &["Read: app/.env.", "Not read: app/.env.local, app/.env.production. "]);
    assert_has(&settings, &["APP_NAME=Usual"]);
}

#[test]
fn a_folder_without_a_database_is_not_asked_for_again() {
    let mut rekey = Rekey::prepare(&[]);
    rekey.file("app/.env.production", "DATABASE_URL=postgres://");
    rekey.env.clear();
    let complaint = rekey.cli(&["attach", "app"]).failure();
    assert_has(&complaint, &["Set DATABASE_URL", "Not read: app/.env.production"]);
    assert!(!complaint.contains("Give the app's folder"));
}
