//! Real nginx and Caddy.

use super::certificates::CERTIFICATES;
use super::postgres::{Server, ServerDir};

/// With TLS. Whatever the snippet leaves is answered with 418.
pub fn nginx(snippet: &str, port: u16, dir: &ServerDir) -> Server {
    nginx_with(&format!("location / {{ return 418; }}\n{snippet}"), port, dir)
}

pub fn nginx_with(server: &str, port: u16, dir: &ServerDir) -> Server {
    let (certificate, key) =
        (dir.write("cert.pem", &CERTIFICATES.certificate), dir.write("key.pem", &CERTIFICATES.key));
    let temp_paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .join(" ");
    let configuration = format!(
        "daemon off; pid nginx.pid; events {{}}
         http {{ access_log off; {temp_paths} server {{
             listen 127.0.0.1:{port} ssl; ssl_certificate {certificate}; ssl_certificate_key {key};
             {server}
         }} }}"
    );
    let file = dir.write("nginx.conf", &configuration);
    Server::start(
        "nginx",
        &["-p", dir.path.to_str().unwrap(), "-e", "error.log", "-c", &file],
        "TERM",
        dir,
        port,
    )
}

pub fn caddy(snippet: &str, otherwise: &str, port: u16, dir: &ServerDir) -> Server {
    let site = format!(
        "bind 127.0.0.1\nroot * {}\n{snippet}\nhandle {{\n{otherwise}\n}}",
        dir.path.display()
    );
    caddy_with(&format!("http://localhost:{port} {{\n{site}\n}}\n"), port, dir)
}

pub fn caddy_with(sites: &str, port: u16, dir: &ServerDir) -> Server {
    let file = dir.write("Caddyfile", &format!("{{\nadmin off\n}}\n{sites}"));
    Server::start("caddy", &["run", "--adapter", "caddyfile", "--config", &file], "TERM", dir, port)
}
