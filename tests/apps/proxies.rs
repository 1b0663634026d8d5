//! The printed proxy lines before real Laravel and Symfony, in the server blocks that those document.

use crate::frameworks::{laravel, symfony};
use crate::site::Site;
use crate::support::certificates::CERTIFICATES;
use crate::support::http::{self, FORM};
use crate::support::postgres::{Server, ServerDir};
use crate::support::proxies::{caddy, nginx_with};
use crate::support::rekey::EMAIL;
use crate::support::{assert_has, free_port, project};

const LARAVELS_BLOCK: &str = r"
    index index.php;
    location / { try_files $uri $uri/ /index.php?$query_string; }
    error_page 404 /index.php;
    location ~ ^/index\.php(/|$) { PHP }
    location ~ /\.(?!well-known).* { deny all; }";
const SYMFONYS_BLOCK: &str = r"
    location / { try_files $uri /index.php$is_args$args; }
    location ~ ^/index\.php(/|$) { fastcgi_split_path_info ^(.+\.php)(/.*)$; PHP internal; }
    location ~ \.php$ { return 404; }";

struct Front {
    site: Site,
    port: u16,
    dir: ServerDir,
    block: &'static str,
}

impl Front {
    fn before(mut site: Site, app: &str, block: &'static str) -> Self {
        let (port, dir) = (free_port(), ServerDir::new());
        // The proxies run as another user, who may not be able to read the project.
        let real = project(&format!("tests/apps/{app}/public/index.php"));
        dir.write("index.php", &format!("<?php require '{}';", real.display()));
        let authority = site.rekey.file("ca.pem", &CERTIFICATES.ca);
        site.rekey.set(&[("SSL_CERT_FILE", &authority)]);
        site.rekey.cli(&["attach", "app", "--write", ".env"]).success();
        site.rekey.start();
        Self { site, port, dir, block }
    }

    fn lines(&self, proxy: &str) -> String {
        self.site.rekey.cli(&["attach", "app", "--json"]).json()[proxy].as_str().unwrap().to_owned()
    }

    fn start(&mut self, proxy: &str, lines: &str) -> Server {
        let (root, php, port) = (self.dir.path.display(), self.site.port, self.port);
        let scheme = if proxy == "nginx" { "https" } else { "http" };
        self.site.rekey.set(&[("APP_URL", &format!("{scheme}://localhost:{port}"))]);
        if proxy == "caddy" {
            return caddy(
                lines,
                &format!("root * {root}\nphp_fastcgi 127.0.0.1:{php}"),
                port,
                &self.dir,
            );
        }
        let fastcgi = format!(
            "fastcgi_pass 127.0.0.1:{php}; include /etc/nginx/fastcgi_params;
             fastcgi_param SCRIPT_FILENAME $realpath_root$fastcgi_script_name;"
        );
        nginx_with(
            &format!("root {root}; {} {lines}", self.block.replace("PHP", &fastcgi)),
            port,
            &self.dir,
        )
    }

    fn send(&self, method: &str, path: &str, body: &str) -> http::Response {
        http::send(method, &format!("{}{path}", self.site.rekey.env["APP_URL"]), &[FORM], body)
            .unwrap()
    }

    /// The spellings at which the app itself makes a link.
    fn open_doors(&self, route: &str) -> Vec<String> {
        let starts = [
            "/",
            "//",
            "/index.php/",
            "/index.php",
            "/index.php//",
            "/%69ndex.php/",
            "/%69ndex.php",
            "/INDEX.PHP/",
            "/index.php%2F",
        ];
        let paths = starts
            .iter()
            .flat_map(|start| ["", "/", "%0A"].map(|end| format!("{start}{route}{end}")));
        let makes_link = |path: &String| {
            self.send("POST", path, &format!("email={EMAIL}"));
            std::fs::remove_file(self.site.rekey.dir.path().join("app/link")).is_ok()
        };
        paths.filter(makes_link).collect()
    }

    fn is_closed_by_the_lines_alone(&mut self, route: &str) {
        for proxy in ["nginx", "caddy"] {
            let server = self.start(proxy, "");
            assert!(self.open_doors(route).len() > 1, "{proxy}");
            drop(server);

            let _server = self.start(proxy, &self.lines(proxy));
            assert_eq!(self.open_doors(route), [""; 0], "{proxy}");
            self.send("GET", "/login", "").has("the app");
            assert_ne!(self.send("GET", "/index.php", "").status, 410);
            self.site.rekey.cli(&["doctor", "--probe"]).success();
        }
    }
}

#[test]
fn laravels_own_reset_is_closed_in_every_spelling_and_the_probe_sees_through_a_404() {
    let mut front = Front::before(laravel(&[("FASTCGI", "1")]), "laravel", LARAVELS_BLOCK);
    front.is_closed_by_the_lines_alone("forgot-password");

    let weak =
        front.lines("nginx").replace("if ($uri", "location ^~ /index.php/ { return 404; } #");
    let _nginx = front.start("nginx", &weak);
    assert_has(
        &front.site.rekey.cli(&["doctor", "--probe"]).exits(1).stdout,
        &["/index.phpforgot-password does not reach", "/index.php/forgot-password does not reach"],
    );
}

#[test]
fn symfonys_own_reset_is_closed_in_every_spelling() {
    Front::before(symfony(&[("FASTCGI", "1")]), "symfony", SYMFONYS_BLOCK)
        .is_closed_by_the_lines_alone("reset-password");
}
