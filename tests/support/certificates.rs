//! A private CA, and a certificate from it that is good for `localhost` and nothing else.

use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

pub struct Certificates {
    pub ca: String,
    pub certificate: String,
    pub key: String,
}

pub static CERTIFICATES: LazyLock<Certificates> = LazyLock::new(|| {
    let dir = tempfile::tempdir().unwrap();
    let request = "req -x509 -newkey rsa:2048 -nodes -days 2";
    openssl(dir.path(), &format!("{request} -subj /CN=test-ca -keyout ca.key -out ca.pem"));
    let names = "-subj /CN=localhost -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:false";
    openssl(
        dir.path(),
        &format!("{request} {names} -CA ca.pem -CAkey ca.key -keyout key.pem -out certificate.pem"),
    );
    let read = |name| std::fs::read_to_string(dir.path().join(name)).unwrap();
    Certificates { ca: read("ca.pem"), certificate: read("certificate.pem"), key: read("key.pem") }
});

pub fn openssl(dir: &Path, arguments: &str) -> String {
    super::run(Command::new("openssl").current_dir(dir).args(arguments.split(' ')), "").success()
}
