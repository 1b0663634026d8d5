//! One command attaches each, and its own login judges the result.

use std::process::Command;

use serde_json::json;

use crate::site::{Framework, Site, cookies};
use crate::support::http::Response;
use crate::support::rekey::{EMAIL, Settings};
use crate::support::{project, tools};

fn python(app: &str) -> Command {
    let mut command = Command::new(tools("tests/apps").join("venv/bin/python"));
    command.arg(project(&format!("tests/apps/{app}/site_under_test.py")));
    command
}

pub fn django(env: Settings) -> Site {
    fn post(site: &Site, path: &str, session: &str, fields: Settings) -> Response {
        let token = "a".repeat(32);
        site.form(
            path,
            &format!("csrftoken={token}; {session}"),
            &[fields, &[("csrfmiddlewaretoken", &token)]].concat(),
        )
    }
    let framework = Framework {
        profile: "django",
        login: "/accounts/login/",
        sign_in_command: "NAME=tess sh form-sign-in.sh",
        sign_in: |site, password| {
            post(site, "/accounts/login/", "", &[("username", "tess"), ("password", password)])
        },
        me: "/me",
        ask_for_link: |site| drop(post(site, "/accounts/password_reset/", "", &[("email", EMAIL)])),
        use_link: |site, link, password| {
            let opened = site.send("GET", link, &[], String::new());
            if opened.status == 302 {
                post(
                    site,
                    opened.header("location"),
                    &cookies(&opened),
                    &[("new_password1", password), ("new_password2", password)],
                );
            }
        },
        disable_other: "UPDATE auth_user SET is_active = false WHERE username = 'otto'",
    };
    Site::start(framework, python("django").envs(env.iter().copied()), &[])
}

pub fn devise_with_a_pepper() -> Site {
    // As long as the one that Devise generates, so bcrypt cuts it off.
    let pepper = "0123456789abcdef".repeat(8);
    let framework = Framework {
        profile: "devise",
        login: "/users/sign_in",
        sign_in_command: r#"printf %s "$REHEARSAL_PASSWORD" | curl -sS -c "$REHEARSAL_SESSION" "$LOGIN" \
            --data-urlencode "user[email]=$REHEARSAL_EMAIL" --data-urlencode 'user[password]@-'; sh signed-in.sh"#,
        sign_in: |site, password| {
            site.form("/users/sign_in", "", &[("user[email]", EMAIL), ("user[password]", password)])
        },
        me: "/me",
        ask_for_link: |site| {
            site.form("/users/password", "", &[("user[email]", EMAIL)]);
        },
        use_link: |site, token, password| {
            site.form(
                "/users/password",
                "",
                &[
                    ("_method", "put"),
                    ("user[reset_password_token]", token),
                    ("user[password]", password),
                ],
            );
        },
        disable_other: "UPDATE users SET deleted_at = now() WHERE email = 'other@example.com'",
    };
    let mut ruby = Command::new("ruby");
    ruby.arg(project("tests/apps/devise/app.rb")).env("PEPPER", &pepper);
    Site::start(framework, &mut ruby, &[("REKEY_PEPPER", &pepper)])
}

pub fn better_auth() -> Site {
    let framework = Framework {
        profile: "better-auth",
        login: "/api/auth/sign-in/email",
        sign_in_command: "sh json-sign-in.sh",
        sign_in: |site, password| {
            site.json("/api/auth/sign-in/email", json!({"email": EMAIL, "password": password}))
        },
        me: "/api/auth/get-session",
        ask_for_link: |site| {
            drop(site.json("/api/auth/request-password-reset", json!({"email": EMAIL})))
        },
        use_link: |site, token, password| {
            site.json("/api/auth/reset-password", json!({"token": token, "newPassword": password}));
        },
        disable_other: r#"UPDATE "user" SET banned = true WHERE email = 'other@example.com'"#,
    };
    let mut node = Command::new("node");
    node.arg(project("tests/apps/better-auth/app.cjs"))
        .env("NODE_PATH", tools("tests/apps").join("node_modules"));
    Site::start(framework, &mut node, &[])
}

pub fn flask(env: Settings) -> Site {
    let framework = Framework {
        profile: "inferred",
        login: "/login",
        sign_in_command: r#"printf %s "$REHEARSAL_PASSWORD" | curl -fsS -c "$REHEARSAL_SESSION" "$LOGIN" \
            --data-urlencode "email=$REHEARSAL_EMAIL" --data-urlencode password@-"#,
        sign_in: |site, password| {
            site.form("/login", "", &[("email", EMAIL), ("password", password)])
        },
        me: "/me",
        ask_for_link: |site| drop(site.form("/forgot", "", &[("email", EMAIL)])),
        use_link: |site, token, password| {
            drop(site.form("/reset", "", &[("token", token), ("password", password)]))
        },
        disable_other: "UPDATE member SET active = false WHERE email = 'other@example.com'",
    };
    Site::start(framework, python("flask").envs(env.iter().copied()), &[])
}

#[test]
fn django_passes_the_story() {
    django(&[]).passes_the_story();
}

#[test]
fn devise_passes_the_story() {
    devise_with_a_pepper().passes_the_story();
}

#[test]
fn better_auth_passes_the_story() {
    better_auth().passes_the_story();
}

#[test]
fn flask_with_hand_made_tables_passes_the_story() {
    flask(&[]).passes_the_story();
}
