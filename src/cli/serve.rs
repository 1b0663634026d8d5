//! `rekey serve`

use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, ensure};

use super::output::{Exit, say};
use super::startup::{self, Running};
use super::warnings;
use crate::accounts::standalone::NewUser;
use crate::admin::operations::create::{WithoutPassword, create};
use crate::admin::{api, help_desk};
use crate::config::Settings;
use crate::types::{Actor, Password};
use crate::util::runtime::block_on;
use crate::web;
use crate::workers::Workers;

/// How long work in flight may take after SIGTERM.
const GRACE: Duration = Duration::from_secs(13);
const DEMO_EMAIL: &str = "demo@example.com";
const DEMO_PASSWORD: &str = "demo-password";

pub fn run(settings: Arc<Settings>) -> anyhow::Result<Exit> {
    let listener = listen(settings.bind, "REKEY_BIND")?;
    let metrics =
        settings.metrics_bind.map(|address| listen(address, "REKEY_METRICS_BIND")).transpose()?;
    let desk =
        settings.desk.as_ref().map(|desk| listen(desk.bind, "REKEY_DESK_BIND")).transpose()?;
    let admin_api =
        settings.admin_api.as_ref().map(|api| listen(api.bind, "REKEY_ADMIN_BIND")).transpose()?;
    let running = startup::start(Arc::clone(&settings))?;
    if settings.is_demo() {
        ensure!(running.database.embedded.is_some(), startup::in_use(&settings.data_dir));
        add_demo_account(&running)?;
    }
    for warning in warnings::about(&settings)
        .iter()
        .chain(&warnings::link_to_localhost(&settings))
        .chain(&warnings::about_texts(
            &settings,
            &running.app.catalog,
            running.app.mailer.renderer(),
        ))
        .chain(&running.warnings)
    {
        tracing::warn!("{warning}");
    }

    let (working, stopped) = crossbeam_channel::bounded(0);
    let workers = Workers::start(&running.app, stopped)?;
    let on_ready = || {
        if let Some(listener) = desk {
            help_desk::start(Arc::clone(&running.app), listener)?;
        }
        if let Some(listener) = admin_api {
            api::start(Arc::clone(&running.app), listener)?;
        }
        let table = &running.app.mapping.last_good().accounts.layout.table;
        tracing::info!(address = %settings.bind, way = ?settings.mode, schema = settings.database.schema, %table, "listening");
        if settings.is_demo() {
            let _ = welcome(&settings);
        }
        Ok(())
    };
    let on_signal = move || {
        drop(working);
        std::thread::spawn(exit_after_grace);
    };
    web::serve(Arc::clone(&running.app), listener, metrics, on_ready, on_signal)?;
    workers.join();
    tracing::info!("stopped");
    Ok(Exit::Done)
}

/// Exits once the grace period is over. That is always safe: transactions roll back, and leased
/// jobs fall due again.
fn exit_after_grace() {
    std::thread::sleep(GRACE);
    tracing::warn!("stopped without waiting any longer for the work in flight");
    std::process::exit(0);
}

fn listen(address: SocketAddr, setting: &str) -> anyhow::Result<TcpListener> {
    let listener = TcpListener::bind(address).map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => anyhow!(
            "port {} is already in use. Stop what uses it, or set {setting} to another port",
            address.port()
        ),
        _ => anyhow!("cannot listen on {address} ({setting}): {error}"),
    })?;
    // The standard library's backlog of 128 would drop connections in a burst.
    rustix::net::listen(&listener, 2048)?;
    Ok(listener)
}

fn add_demo_account(running: &Running) -> anyhow::Result<()> {
    let (app, email) = (&running.app, DEMO_EMAIL.parse()?);
    let mapping = app.mapping.current()?;
    if app.db.with(|conn| mapping.accounts.find_any(conn, &email))?.is_empty() {
        let hash = mapping.hasher.make(&Password::new(DEMO_PASSWORD))?;
        let verified_at = Some(jiff::Timestamp::now());
        let demo = NewUser { verified_at, ..NewUser::new(email, "Demo".parse()?, Some(hash)) };
        block_on(create(
            app,
            running.standalone()?,
            &Actor::Rekey,
            demo,
            WithoutPassword::NoMail,
        ))???;
    }
    Ok(())
}

fn welcome(settings: &Settings) -> std::io::Result<()> {
    let base = &settings.urls.base;
    let mail = if settings.has_inbox() {
        format!("{base}/_rekey/inbox")
    } else {
        settings.mail_dir().display().to_string()
    };
    say!(
        "
Rekey is running in demo mode. Ctrl-C stops it.

  Open      {base}/forgot-password
  Account   {DEMO_EMAIL} (first password: {DEMO_PASSWORD})
  Mail      {mail}
  Data      {}

  curl {base}/forgot-password -H 'Content-Type: application/json' -d '{{\"email\":\"{DEMO_EMAIL}\"}}'
",
        settings.data_dir.display()
    );
    Ok(())
}
