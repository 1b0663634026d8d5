//! The recipes of docs/standalone.md, as they are written there.

use itertools::Itertools;

use crate::prelude::*;
use crate::support::axe::examine;
use crate::support::chromium::Chromium;
use crate::support::mock::Mock;
use crate::support::postgres::{Server, ServerDir};
use crate::support::proxies::{caddy_with, nginx_with};

const GUIDE: &str = "docs/standalone.md";

#[test]
fn a_team_imports_its_users_and_they_reach_its_app() {
    let (mut rekey, app_port, dir) = (Rekey::prepare(&[]), free_port(), ServerDir::new());
    let (app, auth) = (
        format!("http://app.example.localhost:{app_port}"),
        format!("http://auth.example.localhost:{}", rekey.port),
    );
    let on_this_machine = |block: String| {
        (block.replace("https://app.example.com", &app).replace("https://auth.example.com", &auth))
            .replace("=example.com", "=example.localhost")
            .replace("127.0.0.1:8000", &format!("127.0.0.1:{}", rekey.port))
            .replace("3000),", &format!("{app_port}),"))
    };
    let script =
        dir.write("app.py", &on_this_machine(block_from_docs(GUIDE, "ThreadingHTTPServer")));
    rekey.file(".env", on_this_machine(block_from_docs(GUIDE, "SESSION_DOMAIN=")));
    let _app = Server::start("/usr/bin/python3", &[&script], "TERM", &dir, app_port);
    let users = rekey
        .file("users.csv", format!("id,email,name,password\n7,{EMAIL},Tess <b>,{}", old_hash()));
    rekey.cli(&["user", "import", &users]).success();
    rekey.start();

    let (browser, orders) = (Chromium::new(), format!("{app}/orders?a=1&b=2"));
    let sign_in = |password| browser.fill("#password", password).submit();
    browser.open(&orders).fill("#email", EMAIL);
    sign_in("a wrong guess").sees("is wrong");
    sign_in(OLD_PASSWORD).sees("Hello, Tess <b>");
    assert_eq!(browser.eval("location.href"), orders);

    browser.follow("a").fill("#current_password", OLD_PASSWORD).choose_password(NEW_PASSWORD);
    browser.sees("has been changed").submit().sees("Hello, Tess");
    assert_eq!(browser.eval("location.href"), orders);
    let take_back = rekey.smtp.notice().link();

    browser.follow("a[href*=logout]").sees(EMAIL);
    examine(&browser, "sign-out");
    browser.submit().sees("Password");
    assert_has(browser.eval("location.href").as_str().unwrap(), &["/login?return_to=", "orders"]);
    browser.open(&take_back).fill("#email", EMAIL).submit();
    browser.open(&rekey.smtp.link_mail().link()).choose_password("a third password");
    examine(browser.sees("Go to Rekey"), "done-with-home");
    browser.submit().focuses("password");
    sign_in("a third password").sees("Hello, Tess");

    rekey.cli(&["user", "update", EMAIL, "--disable"]).success();
    browser.reload().fill("#email", EMAIL);
    sign_in("a third password").sees("is wrong");
    assert_eq!(browser.console_errors(), Vec::<Value>::new());
}

const RECIPES: [(&str, &str); 2] = [("auth_request ", "https"), ("forward_auth ", "http")];

/// Starts the proxy whose recipe holds `marker`, in front of the app at `app`. Caddy also serves Rekey's pages.
fn proxy(
    marker: &str,
    rekey: &Rekey,
    app: &str,
    [port, auth_port]: [u16; 2],
    dir: &ServerDir,
) -> Server {
    let recipe = block_from_docs(GUIDE, marker)
        .replace("127.0.0.1:8000", &format!("127.0.0.1:{}", rekey.port))
        .replace("127.0.0.1:3000", app.trim_start_matches("http://"));
    match marker {
        "auth_request " => nginx_with(&recipe, port, dir),
        _ => {
            let site = |port: u16| format!("http://localhost:{port} {{\nbind 127.0.0.1");
            caddy_with(
                &recipe
                    .replace("app.example.com {", &site(port))
                    .replace("auth.example.com {", &site(auth_port)),
                port,
                dir,
            )
        }
    }
}

#[test]
fn no_spelling_of_a_header_names_another_user_to_wsgi_or_php() {
    let rekey = Rekey::with(&[]);
    let [session, _] = rekey.remembered();
    let mut spellings = Vec::new();
    for words in
        [&["X", "User", "Id"][..], &["x", "user", "email"], &["X", "USER", "External", "Id"]]
    {
        let separators = (1..words.len()).map(|_| ["-", "_", "."]).multi_cartesian_product();
        spellings
            .extend(separators.map(|between| words.iter().copied().interleave(between).join("")));
    }

    let (dirs, [wsgi, php]) = ([(); 2].map(|()| ServerDir::new()), [(); 2].map(|()| free_port()));
    let script = dirs[0].write("app.py", &read("tests/tools/echo_user.py"));
    let _wsgi =
        Server::start("/usr/bin/python3", &[&script, &wsgi.to_string()], "TERM", &dirs[0], wsgi);
    let script = dirs[1].write(
        "app.php",
        r#"<?php echo json_encode(array_map(fn ($name) => $_SERVER["HTTP_X_USER_$name"] ?? '', ['ID', 'EMAIL', 'EXTERNAL_ID']));"#,
    );
    let _php =
        Server::start("php", &["-S", &format!("127.0.0.1:{php}"), &script], "TERM", &dirs[1], php);

    for ((marker, scheme), app) in RECIPES.into_iter().cartesian_product([wsgi, php]) {
        let (port, dir, app) = (free_port(), ServerDir::new(), format!("http://127.0.0.1:{app}"));
        let unguarded = http::send("GET", &app, &[("X_User_Id", "99")], "").unwrap();
        assert_eq!(unguarded.json()[0], "99");
        let _proxy = proxy(marker, &rekey, &app, [port, free_port()], &dir);
        for name in &spellings {
            let headers = [("cookie", session.as_str()), (name, "99")];
            let seen = http::send("GET", &format!("{scheme}://localhost:{port}/"), &headers, "");
            assert_eq!(seen.unwrap().json(), json!(["1", EMAIL, ""]), "{marker}{name}");
        }
    }
}

#[test]
fn nginx_and_caddy_let_only_the_signed_in_through_and_name_them() {
    for (marker, scheme) in RECIPES {
        let (port, dir) = (free_port(), ServerDir::new());
        let site = format!("{scheme}://localhost:{port}");
        let mut rekey = Rekey::with(&[("REKEY_HOME_URL", &site)]);
        let app = Mock::new(|_, _| Some(("200 OK", "the app".to_owned())));
        let auth_port = free_port();
        let _proxy = proxy(marker, &rekey, &app.url, [port, auth_port], &dir);
        let forged = [("x-user-id", "99"), ("x-user-external-id", "99"), ("hx-request", "true")];
        let visit = |method, cookie: &str| {
            let headers = [&forged[..], &[("cookie", cookie)]].concat();
            http::send(method, &format!("{site}/orders?a=1&b=%26"), &headers, "a body").unwrap()
        };

        let turned_away = visit("GET", "").is(302);
        let back = rekey.form(
            turned_away.header("location").strip_prefix(&rekey.url("")).unwrap(),
            &[("email", EMAIL), ("password", OLD_PASSWORD)],
        );
        assert_eq!(back.header("location"), format!("{site}/orders?a=1&b=%26"));
        let session = back.cookie("rekey_session").unwrap();
        visit("POST", &session).is(200).has("the app");
        rekey.db.sql("UPDATE rekey.users SET external_id = 'auth0|ü'");
        visit("GET", &session).is(200);
        let seen = app.requests();
        let named = |n: usize| {
            ["x-user-id", "x-user-email", "x-user-external-id"]
                .map(|name| seen[n].headers.get(name).map_or("", String::as_str))
        };
        assert_eq!((named(0), seen[0].body.as_str()), (["1", EMAIL, ""], "a body"), "{marker}");
        assert_eq!(named(1), ["1", EMAIL, "auth0|%C3%BC"]);

        assert_eq!(seen[0].headers["host"], format!("localhost:{port}"));

        for repeats in [100, 700, 950, 3000] {
            let long = format!("{site}/?{}", "1,".repeat(repeats));
            let turned_away = http::send("GET", &long, &[], "").unwrap().is(302);
            let sign_in = turned_away.header("location").strip_prefix(&rekey.url("")).unwrap();
            let back = rekey.form(sign_in, &[("email", EMAIL), ("password", OLD_PASSWORD)]);
            let expected = if repeats <= 700 { long } else { format!("{site}/") };
            assert_eq!(back.header("location"), expected, "{marker}{repeats}");
        }

        let home = rekey.form("/login", &[("email", EMAIL), ("password", OLD_PASSWORD)]);
        assert_eq!(home.header("location"), site);
        if marker == "forward_auth " {
            http::send("GET", &format!("http://localhost:{auth_port}/login"), &[], "")
                .unwrap()
                .is(200);
        }
        rekey.stop(Signal::TERM);
        assert!(visit("GET", &session).status >= 500);
        assert_eq!(app.requests().len(), 2);
    }
}

#[test]
fn breezes_front_end_gets_from_a_forgotten_password_to_its_dashboard() {
    const FRONT_END: &str = "http://localhost:3000";
    let rekey = Rekey::with(&[("FRONTEND_URL", FRONT_END)]);
    // As axios sends them.
    let request = |method, path: &str, cookie: &str, body: Value| {
        let accept = ("accept", "application/json, text/plain, */*");
        let headers = [
            JSON,
            accept,
            ("x-requested-with", "XMLHttpRequest"),
            ("origin", FRONT_END),
            ("cookie", cookie),
        ];
        let response = rekey.send(method, path, &headers, body.to_string());
        assert_eq!(response.header("access-control-allow-origin"), FRONT_END, "{path}");
        response
    };
    let submit = |path, body| {
        request("GET", "/sanctum/csrf-cookie", "", json!({})).is(204);
        request("POST", path, "", body)
    };
    request("GET", "/api/user", "", json!({})).is(401);
    submit("/forgot-password", json!({"email": EMAIL})).is(200);
    let mail = rekey.smtp.link_mail();
    assert!(mail.link().starts_with(&format!("{FRONT_END}/password-reset/")));
    submit("/reset-password", reset_body(&mail.token(), EMAIL, NEW_PASSWORD)).is(200);
    let signed_in =
        submit("/login", json!({"email": EMAIL, "password": NEW_PASSWORD, "remember": false}))
            .is(204);
    let session = signed_in.cookie("rekey_session").unwrap();
    assert!(
        request("GET", "/api/user", &session, json!({})).is(200).json()["email_verified_at"]
            .is_string()
    );
    request("POST", "/email/verification-notification", &session, json!({})).is(404);
    request("POST", "/logout", &session, json!({})).is(204);
    request("GET", "/api/user", &session, json!({})).is(401);
    submit("/register", json!({})).is(404);
}

#[test]
fn the_statements_for_after_a_restore_end_all_access_and_skip_ids() {
    let rekey = Rekey::with(&[]);
    let (cookies, token) = (rekey.remembered(), rekey.token(EMAIL));
    rekey.db.sql(&block_from_docs("docs/operating.md", "setval"));
    assert_eq!(cookies.map(|cookie| rekey.user(&cookie).status), [401; 2]);
    rekey.open(&token).is(410);
    rekey.add("new@example.com");
    assert_eq!(rekey.db.count("rekey.users WHERE id > 1000000"), 1);
}
