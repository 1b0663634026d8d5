//! Django's stock reset views under gunicorn.

use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;

use rustix::process::{Pid, Signal, kill_process};

use crate::client::{Connection, get, load, post};
use crate::sized;
use crate::stage::{self, ACCOUNTS, collect_mail, cores, scattered};
use crate::support::postgres::Database;
use crate::support::smtp::Smtp;
use crate::support::{free_port, http, is_listening, project, run, tools, wait_until};

/// A run of the same length as Rekey's would take minutes.
const REQUESTS: usize = sized(1000, 30);
const CSRF: &str = "abcdefghijklmnopqrstuvwxyzABCDEF";

pub struct Peer {
    port: u16,
    smtp: Arc<Smtp>,
    gunicorn: Child,
}

pub fn program(name: &str) -> PathBuf {
    tools("benches/peer").join("venv/bin").join(name)
}

pub fn versions() -> String {
    let script = "import django, gunicorn, platform as p; print(f'Django {django.__version__}, gunicorn {gunicorn.__version__}, Python {p.python_version()}', end='')";
    run(Command::new(program("python")).args(["-c", script]), "").success()
}

fn ask(connection: &mut Connection, email: &str) {
    let headers =
        format!("content-type: application/x-www-form-urlencoded\r\ncookie: csrftoken={CSRF}");
    let fields = format!("csrfmiddlewaretoken={CSRF}&email={email}");
    connection.send(&post("/password_reset/", &headers, &fields), 302);
}

impl Peer {
    pub fn start(db: Database, smtp: &Arc<Smtp>) -> Self {
        let command = |name| {
            let mut command = Command::new(program(name));
            command
                .current_dir(project("benches/peer"))
                .env("PYTHONDONTWRITEBYTECODE", "1")
                .env("SMTP_PORT", smtp.port.to_string());
            command.env("PGPORT", db.cluster.port.to_string()).env("PGDATABASE", &db.name);
            command
        };
        run(command("python").arg("peer.py"), "").success();
        // Django has no index for its own lookup. Without this one it would scan the table.
        db.sql(&format!(
            "INSERT INTO auth_user (username, email, password, first_name, last_name, is_superuser, is_staff, is_active, date_joined)
             SELECT n, 'user' || n || '@example.com', 'hash', '', '', false, false, true, now() FROM generate_series(0, {ACCOUNTS} - 1) n;
             CREATE INDEX ON auth_user (upper(email)); ANALYZE"
        ));
        let port = free_port();
        let options = format!(
            "peer:application --bind 127.0.0.1:{port} --workers {} --threads 2 --keep-alive 60",
            2 * cores()
        );
        let gunicorn =
            command("gunicorn").args(options.split(' ')).stderr(Stdio::null()).spawn().unwrap();
        wait_until("gunicorn", || is_listening(port));
        Self { port, smtp: Arc::clone(smtp), gunicorn }
    }

    /// Django sends the mail before it answers, so this is also the rate through to the sink.
    pub fn link_requests(&self) -> f64 {
        let run =
            load(self.port, REQUESTS, |connection, n| ask(connection, &scattered(n, ACCOUNTS)));
        collect_mail(&self.smtp, &run);
        run.per_second
    }

    pub fn unknown_addresses(&self) -> f64 {
        load(self.port, REQUESTS, |connection, n| ask(connection, &format!("user{n}@example.org")))
            .per_second
    }

    /// Signs in this many accounts, and returns their cookies.
    pub fn sessions(&self, count: usize) -> Vec<String> {
        let sign_in = |id| {
            http::send("GET", &format!("http://localhost:{}/sign-in/{id}", self.port), &[], "")
        };
        (1..=count).map(|id| sign_in(id).unwrap().cookie("sessionid").unwrap()).collect()
    }

    pub fn session_checks(&self, cookies: &[String]) -> f64 {
        stage::session_checks(self.port, REQUESTS, cookies)
    }

    /// Django checks a token when its link is opened. `MQ` is the first account.
    pub fn wrong_tokens(&self) -> f64 {
        let request = |n| get(&format!("/reset/MQ/d00000-{n:032}/"));
        load(self.port, REQUESTS, |connection, n| {
            assert!(connection.send(&request(n), 200).1.contains("link was invalid"))
        })
        .per_second
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        let _ = kill_process(Pid::from_child(&self.gunicorn), Signal::INT);
        let _ = self.gunicorn.wait();
    }
}
