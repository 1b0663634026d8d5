//! Real processes for the tests and the benchmark: Rekey, PostgreSQL, SMTP and HTTP servers.

pub mod admin_api;
pub mod axe;
pub mod certificates;
pub mod chromium;
pub mod desk;
pub mod frameworks;
pub mod hooked_app;
pub mod http;
pub mod mock;
pub mod postgres;
pub mod prelude;
pub mod proxies;
pub mod races;
pub mod redis;
pub mod rekey;
pub mod scenarios;
pub mod smtp;
pub mod sql_login;
pub mod wire;

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

/// A bound on a hang, not a measure of speed.
const PATIENCE: Duration = Duration::from_secs(90);

#[track_caller]
pub fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = found() {
            return value;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(15));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

/// Below the ephemeral range, so that no outgoing connection takes it while its server is down.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    wait_for("a free port", || {
        let port = 11_000
            + ((std::process::id() * 997 + NEXT.fetch_add(1, Ordering::Relaxed)) % 20_000) as u16;
        let probe = (!is_listening(port)).then(|| TcpListener::bind(("127.0.0.1", port)))?;
        stop_listening(probe.ok()?);
        Some(port)
    })
}

/// Frees a listener's port at once. Closing it is not enough: a process that another test is just
/// starting holds a copy of every socket until it has loaded its program.
pub fn stop_listening(listener: TcpListener) {
    // Only Linux can shut a listener down.
    let _ = rustix::net::shutdown(listener, rustix::net::Shutdown::Read);
}

pub fn is_listening(port: u16) -> bool {
    TcpStream::connect(("127.0.0.1", port)).is_ok()
}

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn read(path: &str) -> String {
    std::fs::read_to_string(project(path)).unwrap()
}

/// Returns the text of a file, or of all files in a folder and below.
pub fn text_under(path: &Path) -> String {
    if !path.is_dir() {
        return std::fs::read_to_string(path).unwrap();
    }
    std::fs::read_dir(path).unwrap().map(|entry| text_under(&entry.unwrap().path())).collect()
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in {text}");
    }
}

/// The fenced block in a Markdown file that holds `marker`.
pub fn block_from_docs(path: &str, marker: &str) -> String {
    let text = read(path);
    let block = text.split("```").skip(1).step_by(2).find(|block| block.contains(marker));
    block
        .unwrap_or_else(|| panic!("{path} has no block with {marker}"))
        .split_once('\n')
        .unwrap()
        .1
        .to_owned()
}

/// Where `scripts/tools` has installed the packages that `folder` lists.
pub fn tools(folder: &str) -> PathBuf {
    let lock =
        std::fs::File::create(Path::new(env!("CARGO_TARGET_TMPDIR")).join("tools.lock")).unwrap();
    lock.lock().unwrap();
    run(Command::new(project("scripts/tools")).arg(folder), "").success().trim().into()
}

pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command, stdin: impl AsRef<[u8]>) -> Finished {
    let spawned =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child =
        spawned.unwrap_or_else(|error| panic!("{command:?}: {error}; scripts/test installs it"));
    // A program that fails early does not read its input.
    let _ = child.stdin.take().unwrap().write_all(stdin.as_ref());
    let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
    Finished { code: status.code(), stdout: text(stdout), stderr: text(stderr) }
}

impl Finished {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn success(self) -> String {
        self.exits(0).stdout
    }

    #[track_caller]
    pub fn failure(self) -> String {
        self.exits(1).stderr
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
