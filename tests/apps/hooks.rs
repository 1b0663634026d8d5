//! The recipes of docs/password-hook.md, each in its real app, with a role that may only read.

use std::fs;
use std::process::Command;

use base64::prelude::*;
use hmac::{Hmac, Mac};

use crate::app_process::AppProcess;
use crate::frameworks::{php, python};
use crate::support::prelude::*;
use crate::support::scenarios::SECRETS;

const DOCS: &str = "docs/password-hook.md";
/// A hook must neither trim nor mangle it.
const ODD_PASSWORD: &str = " p\u{e4}ss \"$w\\ord' 密码 ";

struct App {
    /// First, so that it ends before its folder and database are removed.
    _process: AppProcess,
    rekey: Rekey,
    url: String,
    /// The two commands of a rehearsal.
    sign_in: &'static str,
    signed_in: &'static str,
}

impl App {
    /// Starts the app in a folder that has the recipe with `marker` as `file`.
    fn start(
        command: &mut Command,
        (file, marker): (&str, &str),
        [sign_in, signed_in]: [&'static str; 2],
    ) -> Self {
        let (mut rekey, port) = (Rekey::prepare(&[("BCRYPT_ROUNDS", "")]), free_port());
        let url = format!("http://127.0.0.1:{port}");
        rekey.set(&[
            ("LOGIN", &format!("{url}/login")),
            ("ME", &format!("{url}/me")),
            ("APP", &url),
        ]);
        rekey.file(&format!("app/{file}"), block_from_docs(DOCS, marker));
        for name in ["signed-in.sh", "form-sign-in.sh", "json-sign-in.sh"] {
            rekey.file(name, block_from_docs("docs/rehearsing.md", &format!("# {name}")));
        }
        command.env("REKEY_PASSWORD_HOOK_SECRET", SECRETS[0]);
        Self { _process: AppProcess::start(command, &rekey, port), rekey, url, sign_in, signed_in }
    }

    /// Points Rekey to the app's endpoint, after checking that it rejects a stale or forged call.
    fn by_http(mut self) -> Self {
        let url = format!("{}/rekey/password", self.url);
        let body = json!({"type": "password.set", "data": {"id": "1", "email": EMAIL, "password": "a forged one", "reason": "reset", "expires_at": 1}});
        let now = jiff::Timestamp::now().as_second();
        for (secret, time, status) in [
            (SECRETS[0], now - 600, 401),
            (SECRETS[0], now + 600, 401),
            (SECRETS[1], now, 401),
            (SECRETS[0], now, 410),
        ] {
            let key = BASE64_STANDARD.decode(&secret["whsec_".len()..]).unwrap();
            let mac = Hmac::<sha2::Sha256>::new_from_slice(&key)
                .unwrap()
                .chain_update(format!("x.{time}.{body}"));
            let signature = format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes()));
            let headers = [
                JSON,
                ("webhook-id", "x"),
                ("webhook-timestamp", &time.to_string()),
                ("webhook-signature", &signature),
            ];
            http::send("POST", &url, &headers, body.to_string()).unwrap().is(status);
        }
        http::send("POST", &url, &[JSON], body.to_string()).unwrap().is(401);
        // Without even a Content-Length.
        let mut curl = Command::new("curl");
        curl.args(["-sS", "-o", "/dev/null", "-w", "%{http_code}", "-X", "POST", &url]);
        assert_eq!(run(&mut curl, "").success(), "401");
        let rotating = format!("{},{}", SECRETS[2], SECRETS[0]);
        self.rekey
            .set(&[("REKEY_PASSWORD_HOOK_URL", &url), ("REKEY_PASSWORD_HOOK_SECRET", &rotating)]);
        self
    }

    fn by_command(mut self, command: &str, view_marker: &str) -> Self {
        self.rekey.set(&[("REKEY_PASSWORD_HOOK_COMMAND", command)]);
        assert_has(
            &self.rekey.cli(&["attach"]).failure(),
            &["a table of their own", "Create a view"],
        );
        self.rekey.db.sql(&block_from_docs(DOCS, view_marker));
        self.rekey.set(&[("REKEY_USERS_TABLE", "rekey_accounts")]);
        self
    }

    fn says_yes(&self, script: &str, password: &str, session: &str) -> bool {
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).current_dir(self.rekey.dir.path()).envs(&self.rekey.env);
        shell
            .env("REHEARSAL_EMAIL", EMAIL)
            .env("REHEARSAL_PASSWORD", password)
            .env("REHEARSAL_SESSION", session);
        run(&mut shell, "").code == Some(0)
    }

    /// After `change`, the password and a session that it had opened no longer work.
    fn shuts_out(&self, password: &str, change: impl FnOnce()) {
        let session = self.rekey.file("session", "");
        assert!(
            self.says_yes(self.sign_in, password, &session)
                && self.says_yes(self.signed_in, "", &session)
        );
        change();
        assert!(!self.says_yes(self.signed_in, "", &session));
        assert!(!self.says_yes(self.sign_in, password, &self.rekey.file("session", "")));
    }

    fn passes_the_scenario(mut self) -> Self {
        self.rekey.set(&[("REKEY_PASSWORD_HOOK_TIMEOUT", "55s")]);
        let report = self.rekey.attach_with_least_grants();
        let grants =
            report["grants"].as_array().unwrap().iter().map(|grant| grant.as_str().unwrap());
        let mut on_the_app = grants.filter(|grant| !grant.contains("SCHEMA"));
        assert!(on_the_app.all(|grant| grant.starts_with("GRANT SELECT (")), "{report}");
        self.rekey.cli(&["doctor"]).success();
        let rehearse =
            ["rehearse", EMAIL, "--sign-in", self.sign_in, "--signed-in", self.signed_in];
        assert_has(
            &run(&mut self.rekey.command(&rehearse), OLD_PASSWORD).success(),
            &["has passed"],
        );

        self.rekey.start();
        let rekey = &self.rekey;
        self.shuts_out(OLD_PASSWORD, || {
            drop(rekey.reset(&rekey.token(EMAIL), EMAIL, ODD_PASSWORD).is(200))
        });
        self.shuts_out(ODD_PASSWORD, || {
            drop(rekey.cli(&["force-reset", EMAIL, "--yes"]).success())
        });
        self
    }
}

const JSON_LOGIN: [&str; 2] = ["sh json-sign-in.sh", "sh signed-in.sh"];

#[test]
fn laravel_fires_its_own_event() {
    let sign_in = r#"printf %s "$REHEARSAL_PASSWORD" | curl -fsS -c "$REHEARSAL_SESSION" "$LOGIN" \
        --data-urlencode "email=$REHEARSAL_EMAIL" --data-urlencode password@-"#;
    let app =
        App::start(&mut php("laravel"), ("hook.php", "Route::post"), [sign_in, "sh signed-in.sh"]);
    let app = app.by_http().passes_the_scenario();
    assert_eq!(fs::read_to_string(app.rekey.dir.path().join("app/event")).unwrap(), EMAIL);
}

#[test]
fn django_can_refuse_a_password() {
    let sign_in = r#"NAME=tess LOGIN="$APP/accounts/login/" sh form-sign-in.sh"#;
    let app =
        App::start(&mut python("django"), ("hook.py", "csrf_exempt"), [sign_in, "sh signed-in.sh"]);
    let App { rekey, .. } = &app.by_http().passes_the_scenario();
    let token = rekey.smtp.link_mail().token();
    rekey.reset(&token, EMAIL, "tess tess").is(422);
    rekey.reset(&token, EMAIL, NEW_PASSWORD).is(200);
}

#[test]
fn express_with_its_hash_inside_json() {
    let modules = tools("tests/apps").join("node_modules");
    for package in ["express", "express-4"] {
        // It comes first in the path, and gives this version the name that the recipe requires.
        let chosen = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(modules.join(package), chosen.path().join("express")).unwrap();
        let mut node = Command::new("node");
        node.arg(project("tests/apps/express/app.cjs"))
            .env("NODE_PATH", std::env::join_paths([chosen.path(), &modules]).unwrap());
        let mut app = App::start(&mut node, ("hook.cjs", "express.Router"), JSON_LOGIN).by_http();
        app.rekey.set(&[("REKEY_USERS_TABLE", "rekey_accounts")]);
        let App { rekey, url, .. } = &app.passes_the_scenario();

        rekey.db.sql("ALTER TABLE members ADD CHECK (false) NOT VALID");
        rekey.reset(&rekey.smtp.link_mail().token(), EMAIL, NEW_PASSWORD).is(503);
        assert_has(&rekey.cli(&["history", EMAIL]).success(), &["it answered 500"]);
        http::send("GET", &format!("{url}/me"), &[], "").unwrap().is(200);
    }
}

#[test]
fn redmine_by_a_command() {
    let sign_in = r#"token=$(curl -sS -c "$REHEARSAL_SESSION" "$LOGIN" | sed -n 's/.*name="csrf-token" content="\([^"]*\)".*/\1/p')
        printf %s "$REHEARSAL_PASSWORD" | curl -sS -b "$REHEARSAL_SESSION" -c "$REHEARSAL_SESSION" "$LOGIN" \
            --data-urlencode "authenticity_token=$token" -d username=tess --data-urlencode password@-
        ME="$APP/my/account" sh signed-in.sh"#;
    let signed_in = r#"ME="$APP/my/account" sh signed-in.sh"#;
    let mut start = Command::new(project("tests/apps/redmine/start.sh"));
    let app = App::start(&mut start, ("rekey_hook.rb", "must_change_passwd"), [sign_in, signed_in]);
    let docs = read(DOCS);
    let command = docs.split('`').find(|code| code.starts_with("cd /path/to/redmine")).unwrap();
    // Debian's Redmine defaults to production, and Redmine's own release does not.
    let command =
        &format!("export RAILS_ENV=development; {}", command.replace("/path/to/redmine", "app"));
    let App { rekey, .. } = &app.by_command(command, "email_addresses").passes_the_scenario();

    rekey.db.sql("INSERT INTO settings (name, value) VALUES ('password_min_length', '30')");
    let refused = rekey.reset(&rekey.smtp.link_mail().token(), EMAIL, NEW_PASSWORD);
    refused.refuses("password", "Password is too short (minimum is 30 characters)");
}

#[test]
fn synapse_through_its_admin_api() {
    let sign_in = r#"jq -n '{type: "m.login.password", password: env.REHEARSAL_PASSWORD,
            identifier: {type: "m.id.thirdparty", medium: "email", address: env.REHEARSAL_EMAIL}}' |
        curl -fsS --data-binary @- "$APP/_matrix/client/v3/login" | jq -r '.access_token // empty' > "$REHEARSAL_SESSION"
        test -s "$REHEARSAL_SESSION""#;
    let signed_in = r#"curl -fsS -H "Authorization: Bearer $(cat "$REHEARSAL_SESSION")" "$APP/_matrix/client/v3/account/whoami""#;
    let mut app = App::start(
        &mut python("synapse"),
        ("synapse-hook.sh", "# synapse-hook.sh"),
        [sign_in, signed_in],
    );

    let mut register = Command::new(tools("tests/apps").join("venv/bin/register_new_matrix_user"));
    run(
        register.args([
            "-u",
            "admin",
            "-p",
            NEW_PASSWORD,
            "--admin",
            "-k",
            "only for tests",
            &app.url,
        ]),
        "",
    )
    .success();
    let login =
        json!({"type": "m.login.password", "user": "admin", "password": NEW_PASSWORD}).to_string();
    let login = http::send("POST", &format!("{}/_matrix/client/v3/login", app.url), &[], login)
        .unwrap()
        .is(200);
    let bearer = format!("Bearer {}", login.json()["access_token"].as_str().unwrap());
    let tess =
        json!({"password": OLD_PASSWORD, "threepids": [{"medium": "email", "address": EMAIL}]})
            .to_string();
    let url = format!("{}/_synapse/admin/v2/users/@tess:example.com", app.url);
    http::send("PUT", &url, &[("authorization", &bearer)], tess).unwrap().is(201);

    app.rekey.file("admin-header", format!("Authorization: {bearer}"));
    app.rekey.set(&[("SYNAPSE", &app.url.clone())]);
    app.by_command("sh app/synapse-hook.sh", "user_threepids").passes_the_scenario();
}
