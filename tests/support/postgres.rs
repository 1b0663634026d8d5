//! PostgreSQL clusters that end with the test process, however that ends.

#[expect(dead_code)]
#[path = "../../src/db/embedded/installation.rs"]
mod installation;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, LazyLock, Mutex};

use postgres::{Client, NoTls, SimpleQueryMessage};

use super::certificates::CERTIFICATES;
use super::{free_port, is_listening, run, wait_for, wait_until};
use installation::Installation;

/// The programs in the folder that `TEST_POSTGRES_BIN` names, or else those that the demo would use.
pub static POSTGRES: LazyLock<Installation> = LazyLock::new(|| {
    let named = std::env::var_os("TEST_POSTGRES_BIN");
    named.map_or_else(Installation::find, |bin| Installation::first_of([bin.into()])).unwrap()
});
/// The cluster of most tests. Its data need not survive a crash, and autovacuum would keep visiting
/// the databases of all the tests that have ended.
static SHARED: LazyLock<Arc<Cluster>> = LazyLock::new(|| {
    Cluster::new(
        "max_connections = 500\nautovacuum = off\nfsync = off\nfull_page_writes = off\n\
         wal_level = minimal\nmax_wal_senders = 0\nshared_buffers = 32MB\nsynchronous_commit = off",
    )
});

/// A folder for a server that does not run as root. It is removed even if nobody drops this.
pub struct ServerDir {
    pub path: PathBuf,
    _janitor: Child,
}

impl ServerDir {
    pub fn new() -> Self {
        let path =
            tempfile::Builder::new().prefix("rekey-test-").tempdir_in("/tmp").unwrap().keep();
        POSTGRES.hand_over(&path).unwrap();
        let mut janitor = Command::new("sh");
        janitor.args(["-c", "read -r _; sleep 2; rm -rf \"$0\""]).arg(&path).process_group(0);
        janitor.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Self { _janitor: janitor.spawn().unwrap(), path }
    }

    pub fn write(&self, name: &str, content: &str) -> String {
        let path = self.path.join(name);
        fs::write(&path, content).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        POSTGRES.hand_over(&path).unwrap();
        path.display().to_string()
    }
}

/// A server process that gets `signal` when this is dropped.
pub struct Server(Child);

impl Server {
    pub fn start(
        program: impl Into<PathBuf>,
        arguments: &[&str],
        signal: &str,
        dir: &ServerDir,
        port: u16,
    ) -> Self {
        let log_path = dir.path.join("server.log");
        let log = fs::File::options().create(true).append(true).open(&log_path).unwrap();
        let mut command = POSTGRES.watched(program.into(), signal);
        command
            .env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()))
            .env("HOME", &dir.path);
        let mut child =
            command.args(arguments).stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap();
        wait_until("a server to listen", || {
            assert!(
                child.try_wait().unwrap().is_none(),
                "{}",
                fs::read_to_string(&log_path).unwrap()
            );
            is_listening(port)
        });
        Self(child)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.wait();
    }
}

pub struct Cluster {
    pub port: u16,
    server: Mutex<Option<Server>>,
    dir: ServerDir,
}

impl Cluster {
    /// The superuser `rekey` needs no password. Every other role does.
    pub fn new(configuration: &str) -> Arc<Self> {
        let (dir, port) = (ServerDir::new(), free_port());
        POSTGRES.init(&dir.path.join("data")).unwrap();
        dir.write("data/server.crt", &CERTIFICATES.certificate);
        dir.write("data/server.key", &CERTIFICATES.key);
        dir.write(
            "data/pg_hba.conf",
            "host all rekey 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256",
        );
        let listen =
            format!("port = {port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''");
        dir.write(
            "data/postgresql.auto.conf",
            &format!("{listen}\npassword_encryption = scram-sha-256\n{configuration}\n"),
        );
        let cluster = Self { port, server: Mutex::new(None), dir };
        cluster.start();
        Arc::new(cluster)
    }

    pub fn start(&self) {
        let data = self.dir.path.join("data").display().to_string();
        let server = Server::start(
            POSTGRES.program("postgres"),
            &["-D", &data],
            "QUIT",
            &self.dir,
            self.port,
        );
        *self.server.lock().unwrap() = Some(server);
        wait_for("PostgreSQL", || Client::connect(&self.url("postgres"), NoTls).ok());
    }

    /// An immediate shutdown: the next start is a crash recovery.
    pub fn crash(&self) {
        *self.server.lock().unwrap() = None;
    }

    fn url(&self, database: &str) -> String {
        format!("postgres://rekey@127.0.0.1:{}/{database}", self.port)
    }
}

pub struct Database {
    pub cluster: Arc<Cluster>,
    pub name: String,
    client: Mutex<Option<Client>>,
}

impl Database {
    pub fn new() -> Self {
        Self::on(&SHARED)
    }

    pub fn on(cluster: &Arc<Cluster>) -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let name = format!("test_{}", NEXT.fetch_add(1, Ordering::Relaxed));
        let mut admin = Client::connect(&cluster.url("postgres"), NoTls).unwrap();
        // Copying the files takes half the time. PostgreSQL 14 and earlier always do that, and lack the option.
        let has_option = "SELECT current_setting('server_version_num')::int >= 150000";
        let has_option: bool = admin.query_one(has_option, &[]).unwrap().get(0);
        let strategy = if has_option { "STRATEGY FILE_COPY" } else { "" };
        admin.batch_execute(&format!("CREATE DATABASE {name} {strategy}")).unwrap();
        Self { cluster: Arc::clone(cluster), name, client: Mutex::new(None) }
    }

    pub fn url(&self) -> String {
        self.cluster.url(&self.name)
    }

    pub fn connect(&self) -> Client {
        Client::connect(&format!("{}?options=-csearch_path%3Dpublic", self.url()), NoTls).unwrap()
    }

    /// The first column of each row, as text.
    #[track_caller]
    pub fn sql(&self, sql: &str) -> Vec<String> {
        let mut kept = self.client.lock().unwrap();
        let mut client = kept
            .take()
            .and_then(|mut client| client.batch_execute("").is_ok().then_some(client))
            .unwrap_or_else(|| self.connect());
        let messages = client.simple_query(sql).unwrap_or_else(|error| panic!("{sql}: {error:?}"));
        *kept = Some(client);
        let values = messages.iter().filter_map(|message| match message {
            SimpleQueryMessage::Row(row) => Some(row.get(0).unwrap_or("NULL").to_owned()),
            _ => None,
        });
        values.collect()
    }

    #[track_caller]
    pub fn value(&self, sql: &str) -> String {
        let [value] = self.sql(sql).try_into().unwrap();
        value
    }

    #[track_caller]
    pub fn count(&self, rows: &str) -> usize {
        self.value(&format!("SELECT count(*) FROM {rows}")).parse().unwrap()
    }

    pub fn dump(&self, options: &[&str]) -> String {
        let dump = run(Command::new(POSTGRES.program("pg_dump")).args(options).arg(self.url()), "")
            .success();
        // These lines hold a random key.
        dump.lines().filter(|line| !line.contains("restrict ")).collect::<Vec<_>>().join("\n")
    }
}
