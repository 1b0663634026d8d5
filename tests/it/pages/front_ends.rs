//! Apps whose links and forms go through a library: the real one, in Chromium, on one origin with Rekey.

use std::process::Command;

use crate::prelude::*;
use crate::support::chromium::Chromium;
use crate::support::mock::Mock;
use crate::support::postgres::{Server, ServerDir};

struct Site {
    browser: Chromium,
    rekey: Rekey,
    origin: String,
    _proxy: (Server, ServerDir),
}

fn from_npm(path: &str) -> String {
    std::fs::read_to_string(tools("tests/tools").join("node_modules").join(path)).unwrap()
}

impl Site {
    fn with(library: String, settings: &[(&str, &str)]) -> Self {
        let page = r#"<!doctype html><head><script src="/library.js"></script></head>
            <body hx-boost="true" hx-boost:inherited="true"><main class="card">The app's sign-in</main>
            <a href="/forgot-password">Forgot?</a>
            <form method="post" action="/forgot-password"><input id="address" name="email"><button>Send</button></form>"#;
        let app = Mock::new(move |request, _| match request.path.as_str() {
            "/library.js" => {
                Some(("200 OK\r\ncontent-type: text/javascript; charset=utf-8", library.clone()))
            }
            _ => Some(("200 OK\r\ncontent-type: text/html", page.to_owned())),
        });
        let (port, dir) = (free_port(), ServerDir::new());
        let origin = format!("http://localhost:{port}");
        let mut rekey = Rekey::laravel(settings);
        rekey.set(&[("APP_URL", &origin)]);
        rekey.start();
        let lines = read("deploy/Caddyfile").replace("8000", &rekey.port.to_string());
        let proxy = crate::support::proxies::caddy(
            &lines,
            &format!("reverse_proxy {}", app.url),
            port,
            &dir,
        );
        Self { browser: Chromium::with_back_forward_cache(), rekey, origin, _proxy: (proxy, dir) }
    }

    fn at_the_app(&self) -> &Chromium {
        self.browser.open(&format!("{}/login", self.origin));
        self.browser.eval("window.app = true");
        &self.browser
    }

    #[track_caller]
    fn has_loaded(&self, text: &str) {
        self.browser.waits_for("!window.app && document.readyState == 'complete'").sees(text);
        let width = "getComputedStyle(document.querySelector('.card')).borderRadius";
        assert_ne!(self.browser.eval(width), "0px", "Rekey's styles apply");
        assert!(!self.browser.eval("location.href").to_string().contains("plum"));
    }

    fn links_and_forms_load_in_full(&self) {
        self.at_the_app().click("a");
        self.has_loaded("Forgot your password?");
        self.browser.back().sees("The app's sign-in");
        assert_eq!(self.browser.eval("document.querySelector('[href*=rekey]')"), Value::Null);

        self.at_the_app().fill("#address", "no@example.com").click("button");
        self.has_loaded(UNKNOWN_ACCOUNT);
        assert_eq!(self.browser.eval("email.value"), "no@example.com");
        self.at_the_app().fill("#address", EMAIL).click("button");
        self.has_loaded("Check your email");
        self.rekey.smtp.link_mail();
    }
}

#[test]
fn turbo_loads_rekeys_pages_in_full_and_keeps_none_of_their_styles() {
    Site::with(from_npm("@hotwired/turbo/dist/turbo.es2017-umd.js"), &[])
        .links_and_forms_load_in_full();
}

#[test]
fn htmx_loads_rekeys_pages_in_full() {
    for package in ["htmx2", "htmx.org"] {
        Site::with(from_npm(&format!("{package}/dist/htmx.js")), &[])
            .links_and_forms_load_in_full();
    }
}

#[test]
fn an_inertia_form_leads_to_the_fitting_page_with_its_address_and_error() {
    let folder = tools("tests/tools");
    let entry = "import {router} from '@inertiajs/core';
        const initialPage = {component: 'Login', props: {errors: {}}, url: '/login', version: null};
        router.init({initialPage, resolveComponent: () => ({}), swapComponent: async () => {}});
        window.router = router;";
    let mut esbuild = Command::new(folder.join("node_modules/.bin/esbuild"));
    let bundle = run(esbuild.arg("--bundle").current_dir(folder), entry).success();
    let site = Site::with(bundle, &[("REKEY_RATE_LIMIT", "6/1h")]);
    let post = |path: &str, data: Value| {
        site.at_the_app().script(&format!("router.post('{path}', {data})"))
    };

    site.at_the_app().script("router.visit('/forgot-password')");
    site.has_loaded("Forgot your password?");
    post("/forgot-password", json!({"email": "no@example.com"}));
    site.has_loaded(UNKNOWN_ACCOUNT);
    assert_eq!(site.browser.eval("email.value"), "no@example.com");
    post("/forgot-password", json!({"email": EMAIL}));
    site.has_loaded("Check your email");

    let token = site.rekey.smtp.link_mail().token();
    post("/reset-password", reset_body(&token, EMAIL, "plum"));
    site.has_loaded("Choose a new password");
    assert_has(
        &site.browser.eval("document.querySelector('#password-errors').innerText").to_string(),
        &["8 characters"],
    );
    post("/reset-password", reset_body(&token, EMAIL, "plum tractor"));
    site.has_loaded("has been reset");
    post("/reset-password", reset_body(&token, EMAIL, "plum tractor"));
    site.has_loaded("already saved");

    (0..6).for_each(|_| drop(site.rekey.forgot(EMAIL)));
    post("/forgot-password", json!({"email": EMAIL}));
    site.has_loaded("Too many requests");
}

#[test]
fn the_page_to_load_keeps_the_prefix_and_never_names_another_host() {
    let rekey = Rekey::laravel(&[("APP_URL", "http://localhost/auth")]).started();
    for path in ["/forgot-password?email=a", "/auth/forgot-password?email=a"] {
        let answer = rekey.send("GET", path, &[("x-inertia", "true")], "").is(409);
        assert_eq!(answer.header("x-inertia-location"), "/auth/forgot-password?email=a");
    }
    let rekey = Rekey::laravel(&[]).started();
    for (path, target) in [("//example.com", "/example.com"), ("/\\example.com", "/%5Cexample.com")]
    {
        assert_eq!(
            rekey.send("GET", path, &[("hx-request", "true")], "").header("hx-redirect"),
            target
        );
    }
}

#[test]
fn livewire_gets_a_page_that_reloads_and_brings_no_styles() {
    let rekey = Rekey::laravel(&[]).started();
    let page = rekey.send("GET", "/forgot-password", &[("x-livewire-navigate", "")], "");
    page.is(200).has("http-equiv=\"refresh\"").lacks("stylesheet");
}

#[test]
fn back_returns_to_a_livewire_page() {
    // What `wire:navigate` does with a link. Livewire itself is not on npm.
    let navigate = "addEventListener('click', async (event) => {
        event.preventDefault();
        const answer = await fetch(event.target.href, {headers: {'X-Livewire-Navigate': ''}});
        const page = new DOMParser().parseFromString(await answer.text(), 'text/html');
        history.replaceState({alpine: {}}, '');
        history.pushState({alpine: {}}, '', answer.url);
        document.head.append(...page.head.children);
        document.body.replaceWith(page.body);
    })";
    let site = Site::with(navigate.to_owned(), &[]);
    site.at_the_app().click("a");
    site.has_loaded("Forgot your password?");
    site.browser.back().waits_for("document.body.innerText.includes(`The app's sign-in`)");
}
