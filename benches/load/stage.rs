//! The database, accounts and workloads that the sections share.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use serde_json::json;

use crate::client::{Run, load, post_json, quantile};
use crate::sized;
use crate::support::certificates::{CERTIFICATES, openssl};
use crate::support::postgres::{Cluster, Database};
use crate::support::rekey::{NEW_PASSWORD, Rekey, Settings, old_hash, reset_body};
use crate::support::smtp::{Mail, Options, Smtp, Tls};
use crate::support::{read, wait_until};

pub const ACCOUNTS: usize = sized(10_000, 300);
pub const BCRYPT_COST: u32 = 12;

pub struct Stage {
    /// Another build of Rekey, to run in place of this one.
    binary: Option<PathBuf>,
    cluster: Arc<Cluster>,
    /// In seconds, on an idle machine.
    pub one_hash: f64,
}

pub fn cores() -> usize {
    std::thread::available_parallelism().unwrap().get()
}

impl Stage {
    /// `fsync` and `synchronous_commit` stay on.
    pub fn new() -> Self {
        let hash = |_| {
            let started = Instant::now();
            bcrypt::hash(NEW_PASSWORD, BCRYPT_COST).unwrap();
            started.elapsed().as_secs_f64()
        };
        let one_hash = quantile((0..5).map(hash).collect(), 0.5);
        Self {
            binary: None,
            cluster: Cluster::new(
                "shared_buffers = 1GB\nmax_wal_size = 8GB\nmaintenance_work_mem = 1GB",
            ),
            one_hash,
        }
    }

    pub fn with_binary(&self, binary: PathBuf) -> Self {
        Self { binary: Some(binary), cluster: Arc::clone(&self.cluster), ..*self }
    }

    pub fn database(&self) -> Database {
        Database::on(&self.cluster)
    }

    /// Running with its defaults, but for a client limit too high to refuse.
    pub fn rekey(&self, accounts: usize, settings: Settings) -> Rekey {
        self.prepare(accounts, Options::default(), settings).started()
    }

    /// As docs/operating.md recommends: private mode, and TLS to the relay. Not yet started.
    pub fn recommended(&self, settings: Settings) -> Rekey {
        self.recommended_for(ACCOUNTS, settings)
    }

    pub fn recommended_for(&self, accounts: usize, settings: Settings) -> Rekey {
        let relay = Options { tls: Tls::Implicit, ..Options::default() };
        let mut rekey = self.prepare(accounts, relay, &[("REKEY_PRIVATE", "true")]);
        let authority = rekey.file("ca.pem", &CERTIFICATES.ca);
        rekey.set(&[
            ("MAIL_HOST", "localhost"),
            ("MAIL_SCHEME", "smtps"),
            ("REKEY_MAIL_CA_FILE", &authority),
        ]);
        rekey.set(settings);
        rekey
    }

    pub fn signing(&self) -> Rekey {
        let mut rekey = self.recommended(&[]);
        openssl(rekey.dir.path(), "genrsa -out dkim.pem 2048");
        rekey.set(&[("REKEY_DKIM_KEY_FILE", "dkim.pem"), ("REKEY_DKIM_SELECTOR", "rekey")]);
        rekey.started()
    }

    pub fn prepare(&self, accounts: usize, relay: Options, settings: Settings) -> Rekey {
        let defaults = [("BCRYPT_ROUNDS", ""), ("REKEY_RATE_LIMIT", "1000000000/m")];
        let mut rekey = Rekey::on(self.database(), relay, &defaults);
        rekey.set(settings);
        rekey.binary = self.binary.clone().unwrap_or(rekey.binary.clone());
        rekey.cli(&["migrate"]).success();
        // Building the indexes afterwards is many times faster.
        rekey.db.sql(&format!(
            "ALTER TABLE rekey.users DROP CONSTRAINT users_email_key; DROP INDEX rekey.users_lower_idx;
             INSERT INTO rekey.users (name, email, password) SELECT 'Name', 'user' || n || '@example.com', '{}' FROM generate_series(0, {accounts} - 1) n;
             ALTER TABLE rekey.users ADD UNIQUE (email); CREATE INDEX ON rekey.users (lower(email))",
            old_hash()
        ));
        rekey.db.sql("VACUUM ANALYZE rekey.users");
        rekey.db.sql("CHECKPOINT");
        rekey
    }
}

/// Turns Rekey's table into a stock Laravel one, which has no index on `lower(email)`.
pub fn attach(rekey: &mut Rekey) {
    rekey.db.sql(&read("tests/fixtures/laravel/schema.sql"));
    rekey.db.sql("DROP TABLE public.users; DROP INDEX rekey.users_lower_idx; ALTER TABLE rekey.users SET SCHEMA public");
    rekey.set(&[("DB_CONNECTION", "pgsql"), ("REKEY_USERS_SCHEMA", "public")]);
}

pub fn address(n: usize) -> String {
    format!("user{n}@example.com")
}

/// A different account for each `n` below `accounts`, scattered over the whole table.
pub fn scattered(n: usize, accounts: usize) -> String {
    address(n * 7_368_787 % accounts)
}

pub fn ask(email: &str) -> String {
    post_json("/forgot-password", &json!({"email": email}))
}

pub fn reset(token: &str, email: &str) -> String {
    post_json("/reset-password", &reset_body(token, email, NEW_PASSWORD))
}

/// Waits for one mail for each request. Returns them, and the rate from the run's start to the last.
pub fn collect_mail(smtp: &Smtp, run: &Run) -> (Vec<Mail>, f64) {
    wait_until("every mail", || smtp.count() >= run.done);
    let mails = smtp.take_all();
    assert_eq!(mails.len(), run.done);
    let last = mails.iter().map(|mail| mail.arrived).max().unwrap();
    (mails, run.done as f64 / (last - run.started).as_secs_f64())
}

/// From request to sink, a second. `first` picks the stretch of accounts.
pub fn links(rekey: &Rekey, first: usize, accounts: usize) -> f64 {
    rekey.db.sql("TRUNCATE rekey.limits");
    let run = load(rekey.port, ACCOUNTS, |connection, n| {
        drop(connection.send(&ask(&scattered(first + n, accounts)), 200))
    });
    let (_, mailed) = collect_mail(&rekey.smtp, &run);
    rekey.drain();
    mailed
}

pub fn unknown_addresses(rekey: &Rekey, first: usize, accounts: usize) -> f64 {
    let request = |n| ask(&scattered(first + n, accounts).replace(".com", ".org"));
    load(rekey.port, ACCOUNTS, |connection, n| {
        assert!(connection.send(&request(n), 422).1.contains("can't find"))
    })
    .per_second
}

pub fn wrong_tokens(rekey: &Rekey, first: usize, accounts: usize) -> f64 {
    let request = |n| reset(&format!("{n:064}"), &scattered(first + n, accounts));
    load(rekey.port, ACCOUNTS, |connection, n| {
        assert!(connection.send(&request(n), 422).1.contains("is invalid"))
    })
    .per_second
}

/// Requests, ready to send, that each reset one of the first `count` accounts.
pub fn resets(rekey: &Rekey, count: usize) -> Vec<String> {
    rekey.db.sql("TRUNCATE rekey.limits");
    let run =
        load(rekey.port, count, |connection, n| drop(connection.send(&ask(&address(n)), 200)));
    let (mails, _) = collect_mail(&rekey.smtp, &run);
    mails.iter().map(|mail| reset(&mail.token(), &mail.to)).collect()
}

/// Asks who is signed in, with each of the cookies in turn.
pub fn session_checks(port: u16, count: usize, cookies: &[String]) -> f64 {
    let request =
        |cookie| format!("GET /api/user HTTP/1.1\r\nhost: localhost\r\ncookie: {cookie}\r\n\r\n");
    let requests = Vec::from_iter(cookies.iter().map(request));
    load(port, count, |connection, n| drop(connection.send(&requests[n % requests.len()], 200)))
        .per_second
}
