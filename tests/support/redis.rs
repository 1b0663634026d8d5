//! A real Redis on loopback.

use super::certificates::CERTIFICATES;
use super::free_port;
use super::postgres::{Server, ServerDir};

/// Its one user is `app`, with the password `p@ss`.
pub struct Redis {
    pub port: u16,
    pub tls_port: u16,
    server: Option<Server>,
    dir: ServerDir,
}

impl Redis {
    pub fn new() -> Self {
        let mut redis =
            Self { port: free_port(), tls_port: free_port(), server: None, dir: ServerDir::new() };
        redis.start();
        redis
    }

    pub fn start(&mut self) {
        let Self { port, tls_port, dir, .. } = &self;
        let (certificate, key) = (
            dir.write("cert.pem", &CERTIFICATES.certificate),
            dir.write("key.pem", &CERTIFICATES.key),
        );
        let configuration = format!(
            "bind 127.0.0.1\nport {port}\ndir {}\nsave 9999 1\nuser default off\nuser app on >p@ss ~* +@all\n\
             tls-port {tls_port}\ntls-cert-file {certificate}\ntls-key-file {key}\ntls-auth-clients no\n",
            dir.path.display()
        );
        self.server = Some(Server::start(
            "redis-server",
            &[&dir.write("redis.conf", &configuration)],
            "TERM",
            dir,
            *port,
        ));
    }

    /// It keeps its data.
    pub fn stop(&mut self) {
        self.server = None;
    }

    pub fn url(&self) -> String {
        format!("redis://app:p%40ss@127.0.0.1:{}", self.port)
    }

    pub fn connect(&self, database: u64) -> redis::Connection {
        redis::Client::open(format!("{}/{database}", self.url())).unwrap().get_connection().unwrap()
    }
}
