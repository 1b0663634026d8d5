//! The real binary, with a database and an SMTP server of its own.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::http::{self, FORM, JSON, Response};
use super::postgres::Database;
use super::smtp::{Options, Smtp};
use super::{Finished, free_port, read, run, wait_for, wait_until};

pub const EMAIL: &str = "t@example.com";
pub const OLD_PASSWORD: &str = "the old password";
pub const NEW_PASSWORD: &str = "plum tractor velvet";

pub type Settings<'a> = &'a [(&'a str, &'a str)];

pub struct Rekey {
    pub port: u16,
    pub db: Arc<Database>,
    pub smtp: Arc<Smtp>,
    pub dir: TempDir,
    pub env: BTreeMap<String, String>,
    pub binary: PathBuf,
    process: Option<Child>,
}

pub fn old_hash() -> String {
    bcrypt::hash_with_salt(OLD_PASSWORD, 4, [7; 16])
        .unwrap()
        .format_for_version(bcrypt::Version::TwoY)
}

impl Rekey {
    /// Standalone and running, with an account for `EMAIL`.
    pub fn with(settings: Settings) -> Self {
        Self::prepare(settings).started_with_account()
    }

    pub fn prepare(settings: Settings) -> Self {
        Self::on(Database::new(), Options::default(), settings)
    }

    /// Not yet started, on Laravel's tables, with accounts for `EMAIL` and `other@example.com`.
    pub fn laravel(settings: Settings) -> Self {
        let mut rekey = Self::prepare(settings);
        rekey.attach_to_laravel();
        rekey
    }

    pub fn on(db: Database, smtp: Options, settings: Settings) -> Self {
        let (db, smtp) = (Arc::new(db), Arc::new(Smtp::new(smtp)));
        let mut rekey = Self::sharing(&db, &smtp, BTreeMap::new());
        rekey.set(&[
            ("DATABASE_URL", &db.url()),
            ("APP_KEY", "base64:c2l4dGVlbiBieXRlcyBhbmQgc29tZSBtb3JlIGhlcmU="),
            ("MAIL_HOST", &smtp.host()),
            ("MAIL_PORT", &smtp.port.to_string()),
            ("MAIL_FROM_ADDRESS", "no-reply@example.com"),
            ("BCRYPT_ROUNDS", "4"),
            ("REKEY_RATE_LIMIT", "off"),
        ]);
        rekey.set(settings);
        rekey
    }

    /// Another instance on the same database, not yet started.
    pub fn twin(&self) -> Self {
        Self::sharing(&self.db, &self.smtp, self.env.clone())
    }

    fn sharing(db: &Arc<Database>, smtp: &Arc<Smtp>, env: BTreeMap<String, String>) -> Self {
        let (port, dir) = (free_port(), tempfile::tempdir().unwrap());
        let data_dir = dir.path().join("data").display().to_string();
        let (db, smtp, binary) =
            (Arc::clone(db), Arc::clone(smtp), env!("CARGO_BIN_EXE_rekey").into());
        let mut rekey = Self { port, db, smtp, dir, env, binary, process: None };
        rekey.set(&[("REKEY_BIND", &format!("127.0.0.1:{port}")), ("REKEY_DATA_DIR", &data_dir)]);
        rekey
    }

    /// An empty value unsets.
    pub fn set(&mut self, settings: Settings) {
        self.env.extend(settings.iter().map(|(name, value)| (name.to_string(), value.to_string())));
        self.env.retain(|_, value| !value.is_empty());
    }

    pub fn attach_to_laravel(&mut self) {
        self.set(&[("DB_CONNECTION", "pgsql")]);
        self.db.sql(&read("tests/fixtures/laravel/schema.sql"));
        self.insert("users", EMAIL);
        self.insert("users", "other@example.com");
    }

    /// From now on, Rekey connects as a role that owns nothing, and may use what is in these schemas.
    pub fn restrict_role(&mut self, schemas: &str) {
        let role = &self.db.name;
        self.db.sql(&format!(
            "CREATE ROLE {role} LOGIN PASSWORD 'secret'; GRANT USAGE ON SCHEMA {schemas} TO {role};
             GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA {schemas} TO {role}"
        ));
        self.set(&[("DATABASE_URL", &self.db.url().replace("rekey@", &format!("{role}:secret@")))]);
    }

    /// Writes `.env`. From then on, Rekey's role has the printed grants and nothing more.
    #[track_caller]
    pub fn attach_with_least_grants(&mut self) -> Value {
        let report = self.cli(&["attach", "--json", "--write", ".env"]).exits(0).json();
        self.grant_only(&report["grants"]);
        report
    }

    pub fn grant_only(&mut self, grants: &Value) {
        self.cli(&["migrate"]).success();
        let role = &self.db.name;
        self.db.sql(&format!("CREATE ROLE {role} LOGIN PASSWORD 'secret'"));
        for grant in grants.as_array().unwrap() {
            self.db.sql(&grant.as_str().unwrap().replace("rekey_app", role));
        }
        self.set(&[("DATABASE_URL", &self.db.url().replace("rekey@", &format!("{role}:secret@")))]);
    }

    pub fn add(&self, email: &str) {
        self.insert("rekey.users", email);
    }

    /// `1@example.com` and so on.
    pub fn add_many(&self, count: usize) {
        self.db.sql(&format!("INSERT INTO rekey.users (name, email, password) SELECT '', n || '@example.com', '{}' FROM generate_series(1, {count}) n", old_hash()));
    }

    fn insert(&self, table: &str, email: &str) {
        let values = format!("'Tess', $${email}$$, '{}', 'old'", old_hash());
        self.db.sql(&format!(
            "INSERT INTO {table} (name, email, password, remember_token) VALUES ({values})"
        ));
    }

    /// Writes a file into the working folder, and returns its path.
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.dir.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path.display().to_string()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.binary);
        command.args(arguments).current_dir(self.dir.path()).env_clear();
        // No test needs the system's certificates, and reading them is half of Rekey's start-up.
        command
            .env("SSL_CERT_FILE", "/dev/null")
            .env("SSL_CERT_DIR", self.dir.path())
            .envs(&self.env);
        command.env("PATH", std::env::var("PATH").unwrap());
        command
    }

    pub fn cli(&self, arguments: &[&str]) -> Finished {
        run(&mut self.command(arguments), "")
    }

    pub fn spawn(&mut self, arguments: &[&str]) {
        let log =
            File::options().create(true).append(true).open(self.dir.path().join("log")).unwrap();
        let mut command = self.command(arguments);
        self.process = Some(
            command
                .stdin(Stdio::null())
                .stdout(log.try_clone().unwrap())
                .stderr(log)
                .spawn()
                .unwrap(),
        );
    }

    pub fn wait_until_ready(&mut self) {
        wait_until("Rekey to answer", || {
            assert!(
                self.process.as_mut().unwrap().try_wait().unwrap().is_none(),
                "Rekey ended: {}",
                self.log()
            );
            http::send("GET", &self.url("/_rekey/health"), &[], "").is_ok()
        });
    }

    pub fn start(&mut self) {
        self.spawn(&[]);
        self.wait_until_ready();
    }

    pub fn started(mut self) -> Self {
        self.start();
        self
    }

    pub fn started_with_account(self) -> Self {
        let rekey = self.started();
        rekey.add(EMAIL);
        rekey
    }

    pub fn pid(&self) -> u32 {
        self.process.as_ref().unwrap().id()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(self.process.as_ref().unwrap()), signal).unwrap();
    }

    pub fn wait_for_exit(&mut self) -> ExitStatus {
        let status =
            wait_for("Rekey to end", || self.process.as_mut().unwrap().try_wait().unwrap());
        self.process = None;
        status
    }

    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.wait_for_exit()
    }

    pub fn restart_with(&mut self, settings: Settings) {
        assert!(self.stop(Signal::TERM).success());
        self.set(settings);
        self.start();
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.dir.path().join("log")).unwrap_or_default()
    }

    /// Waits until every job has been delivered or given up.
    pub fn drain(&self) {
        wait_until("an empty outbox", || {
            self.db.count("rekey.outbox WHERE failed_at IS NULL") == 0
        });
    }

    /// Waits for the outbox to record a reason, for a retry or for good.
    pub fn delivery_error(&self) -> String {
        wait_for("a recorded reason", || {
            self.db.sql("SELECT last_error FROM rekey.outbox WHERE last_error IS NOT NULL").pop()
        })
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://localhost:{}{path}", self.port)
    }

    #[track_caller]
    pub fn send(
        &self,
        method: &str,
        path: &str,
        headers: Settings,
        body: impl AsRef<[u8]>,
    ) -> Response {
        http::send(method, &self.url(path), headers, body).unwrap()
    }

    pub fn get(&self, path: &str) -> Response {
        self.send("GET", path, &[], "")
    }

    pub fn post(&self, path: &str, body: Value) -> Response {
        self.post_with(path, &[], body)
    }

    pub fn post_with(&self, path: &str, headers: Settings, body: Value) -> Response {
        self.send("POST", path, &[headers, &[JSON]].concat(), body.to_string())
    }

    pub fn form(&self, path: &str, fields: Settings) -> Response {
        self.send(
            "POST",
            path,
            &[FORM],
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish(),
        )
    }

    pub fn forgot(&self, email: &str) -> Response {
        self.post("/forgot-password", json!({"email": email}))
    }

    /// Asks for a link, and takes its token out of the mail.
    #[track_caller]
    pub fn token(&self, email: &str) -> String {
        self.forgot(email).is(200);
        self.smtp.link_mail().token()
    }

    pub fn open(&self, token: &str) -> Response {
        self.get(&format!("/reset-password?token={token}"))
    }

    pub fn reset(&self, token: &str, email: &str, password: &str) -> Response {
        self.post("/reset-password", reset_body(token, email, password))
    }

    /// The whole flow, to `NEW_PASSWORD`.
    #[track_caller]
    pub fn reset_by_mail(&self, email: &str) {
        self.reset(&self.token(email), email, NEW_PASSWORD).is(200);
    }

    /// Signs in with `OLD_PASSWORD`, and returns the session cookie and the remember-me cookie.
    pub fn remembered(&self) -> [String; 2] {
        let credentials = json!({"email": EMAIL, "password": OLD_PASSWORD, "remember": true});
        let response = self.post("/login", credentials).is(204);
        ["rekey_session", "rekey_remember"].map(|name| response.cookie(name).unwrap())
    }

    /// Asks who is signed in with this cookie.
    pub fn user(&self, cookie: &str) -> Response {
        self.send("GET", "/api/user", &[("cookie", cookie)], "")
    }

    pub fn sign_in(&self, email: &str, password: &str) -> Response {
        self.post("/login", json!({"email": email, "password": password}))
    }
}

pub fn reset_body(token: &str, email: &str, password: &str) -> Value {
    json!({"token": token, "email": email, "password": password, "password_confirmation": password})
}

impl Drop for Rekey {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
        if std::thread::panicking() {
            let log = self.log();
            eprintln!(
                "--- the end of Rekey's log\n{}",
                &log[log.floor_char_boundary(log.len().saturating_sub(2000))..]
            );
        }
    }
}
