//! Headless Chromium, driven without `await`.

use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use base64::prelude::*;
use fantoccini::actions::{InputSource, KeyAction, KeyActions};
use fantoccini::wd::WindowHandle;
use fantoccini::{Client, ClientBuilder, Locator};
use rustix::process::{Pid, geteuid, kill_process_group};
use tokio::runtime::{Builder, Runtime};

use super::is_listening;
use super::prelude::*;

pub const TAB: &str = "\u{E004}";
pub const ENTER: &str = "\u{E007}";

pub struct Chromium {
    client: Client,
    runtime: Runtime,
    session_url: String,
    driver: Child,
    _profile: tempfile::TempDir,
}

impl Chromium {
    /// Starts the headless shell where it is installed. It has Chromium's engine, and starts in about half the time.
    pub fn new() -> Self {
        let path = std::env::var_os("PATH").unwrap();
        let mut shells =
            std::env::split_paths(&path).map(|dir| dir.join("chromium-headless-shell"));
        Self::start(shells.find(|shell| shell.is_file()), &[])
    }

    /// Starts the whole browser, for a test that goes back. The shell has no back/forward cache.
    pub fn with_back_forward_cache() -> Self {
        Self::start(None, &[])
    }

    /// Turns off `javascript` or `cookies`. Only the whole browser has settings for that.
    pub fn blocking(features: &[&str]) -> Self {
        if features.is_empty() { Self::new() } else { Self::start(None, features) }
    }

    fn start(binary: Option<PathBuf>, features: &[&str]) -> Self {
        let (port, profile) = (free_port(), tempfile::tempdir().unwrap());
        let mut driver = Command::new("chromedriver");
        driver
            .arg(format!("--port={port}"))
            .env("TMPDIR", profile.path())
            .process_group(0)
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let driver = driver.spawn().expect("chromedriver; scripts/test installs it");
        wait_until("chromedriver", || is_listening(port));

        let mut arguments = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-dev-shm-usage",
            "--no-first-run",
            "--hide-scrollbars",
            // The browser's own toolbar and address box are web pages, and rendering them is slow.
            "--disable-features=InitialWebUI,PreloadTopChromeWebUI,WebUIReloadButton,WebUIOmniboxPopup,\
             WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,SpareRendererForSitePerProcess",
            // Starting processes and optimising scripts cost more than they save in a test's few seconds.
            "--disable-site-isolation-trials",
            "--disable-software-rasterizer",
            "--enable-features=NetworkServiceInProcess2",
            "--in-process-gpu",
            "--renderer-process-limit=1",
            "--js-flags=--no-opt,--no-maglev",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1",
        ];
        arguments.extend(geteuid().is_root().then_some("--no-sandbox"));
        let blocked = features
            .iter()
            .map(|feature| (format!("profile.default_content_setting_values.{feature}"), json!(2)));
        let mut options = json!({
            "goog:chromeOptions": {"args": arguments, "prefs": serde_json::Map::from_iter(blocked)},
            "goog:loggingPrefs": {"browser": "ALL"},
        });
        if let Some(binary) = binary {
            options["goog:chromeOptions"]["binary"] = json!(binary);
        }
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let url = format!("http://127.0.0.1:{port}");
        let (client, session) = runtime.block_on(async {
            let client = ClientBuilder::native()
                .capabilities(options.as_object().unwrap().clone())
                .connect(&url)
                .await
                .unwrap();
            let session = client.session_id().await.unwrap().unwrap();
            (client, session)
        });
        Self {
            client,
            runtime,
            session_url: format!("{url}/session/{session}"),
            driver,
            _profile: profile,
        }
    }

    pub fn open(&self, url: &str) -> &Self {
        self.runtime.block_on(self.client.goto(url)).unwrap();
        self
    }

    pub fn reload(&self) -> &Self {
        self.runtime.block_on(self.client.refresh()).unwrap();
        self
    }

    pub fn back(&self) -> &Self {
        self.runtime.block_on(self.client.back()).unwrap();
        self
    }

    #[track_caller]
    pub fn fill(&self, selector: &str, text: &str) -> &Self {
        let filled = self.runtime.block_on(async {
            let field = self.client.find(Locator::Css(selector)).await?;
            field.clear().await?;
            field.send_keys(text).await
        });
        filled.unwrap();
        self
    }

    #[track_caller]
    pub fn click(&self, selector: &str) -> &Self {
        self.runtime
            .block_on(async { self.client.find(Locator::Css(selector)).await?.click().await })
            .unwrap();
        self
    }

    /// Clicks the page's main button, and waits for the next page.
    #[track_caller]
    pub fn submit(&self) -> &Self {
        self.follow(".button")
    }

    #[track_caller]
    pub fn follow(&self, selector: &str) -> &Self {
        self.eval("window.oldPage = true");
        self.click(selector);
        self.waits_for("!window.oldPage && document.readyState == 'complete'")
    }

    #[track_caller]
    pub fn waits_for(&self, condition: &str) -> &Self {
        wait_until(condition, || self.try_eval(condition) == Some(json!(true)));
        self
    }

    pub fn choose_password(&self, password: &str) -> &Self {
        self.fill("#password", password).fill("#password_confirmation", password).submit()
    }

    /// Types into whatever has the focus.
    pub fn keys(&self, text: &str) -> &Self {
        let presses =
            text.chars().flat_map(|value| [KeyAction::Down { value }, KeyAction::Up { value }]);
        let actions = presses.fold(KeyActions::new("keyboard".into()), KeyActions::then);
        self.runtime.block_on(self.client.perform_actions(actions)).unwrap();
        self
    }

    #[track_caller]
    pub fn sees(&self, text: &str) -> &Self {
        wait_until(text, || {
            self.try_eval("document.body.innerText")
                .is_some_and(|page| page.as_str().unwrap().contains(text))
        });
        self
    }

    #[track_caller]
    pub fn focuses(&self, id: &str) -> &Self {
        wait_until(id, || self.try_eval("document.activeElement.id") == Some(json!(id)));
        self
    }

    /// The expression's value. A promise is awaited.
    #[track_caller]
    pub fn eval(&self, expression: &str) -> Value {
        self.script(&format!("return ({expression})"))
    }

    #[track_caller]
    pub fn script(&self, source: &str) -> Value {
        self.runtime.block_on(self.client.execute(source, Vec::new())).unwrap()
    }

    fn try_eval(&self, expression: &str) -> Option<Value> {
        self.runtime
            .block_on(self.client.execute(&format!("return ({expression})"), Vec::new()))
            .ok()
    }

    pub fn enter_frame(&self) -> &Self {
        self.runtime
            .block_on(async { self.client.find(Locator::Css("iframe")).await?.enter_frame().await })
            .unwrap();
        self
    }

    pub fn leave_frames(&self) -> &Self {
        self.command("frame", json!({"id": null}));
        self
    }

    pub fn new_tab(&self) -> WindowHandle {
        let tab = self.runtime.block_on(self.client.new_window(true)).unwrap().handle;
        self.switch_to(&tab);
        tab
    }

    pub fn switch_to(&self, tab: &WindowHandle) -> &Self {
        self.runtime.block_on(self.client.switch_to_window(tab.clone())).unwrap();
        self
    }

    pub fn display(&self, width: u32, height: u64, scheme: &str) -> &Self {
        self.devtools(
            "Emulation.setDeviceMetricsOverride",
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false}),
        );
        self.devtools(
            "Emulation.setEmulatedMedia",
            json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]}),
        );
        self
    }

    pub fn speak(&self, language: &str) -> &Self {
        let agent = self.eval("navigator.userAgent");
        self.devtools(
            "Emulation.setUserAgentOverride",
            json!({"userAgent": agent, "acceptLanguage": language}),
        );
        self
    }

    pub fn screenshot(&self) -> Vec<u8> {
        let shot = self.devtools("Page.captureScreenshot", json!({}));
        BASE64_STANDARD.decode(shot["data"].as_str().unwrap()).unwrap()
    }

    /// Script errors and CSP violations since the last call.
    pub fn console_errors(&self) -> Vec<Value> {
        let Value::Array(entries) = self.command("se/log", json!({"type": "browser"})) else {
            panic!("no log")
        };
        entries
            .into_iter()
            .filter(|entry| entry["level"] == "SEVERE" && entry["source"] != "network")
            .collect()
    }

    pub fn devtools(&self, method: &str, parameters: Value) -> Value {
        self.command("goog/cdp/execute", json!({"cmd": method, "params": parameters}))
    }

    fn command(&self, path: &str, body: Value) -> Value {
        http::send("POST", &format!("{}/{path}", self.session_url), &[JSON], body.to_string())
            .unwrap()
            .is(200)
            .json()["value"]
            .take()
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        let _ = self.runtime.block_on(self.client.clone().close());
        let _ = kill_process_group(Pid::from_child(&self.driver), Signal::KILL);
        let _ = self.driver.wait();
    }
}
