//! SMTP over pooled connections.
//!
//! lettre's own transport would sign in without TLS, and cannot say whether a failed mail may have
//! arrived. So this drives its connection type directly.

use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use lettre::Message;
use lettre::transport::smtp::Error;
use lettre::transport::smtp::authentication::Mechanism;
use lettre::transport::smtp::client::{SmtpConnection, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};

use super::SendError::{self, Permanent, Temporary, Unconfirmed};
use crate::config::{SmtpSettings, SmtpTls};

/// Firewalls drop idle connections silently, and finding that out would cost a whole time-out.
const MAX_IDLE: Duration = Duration::from_secs(30);

pub struct Smtp {
    settings: SmtpSettings,
    hello: ClientId,
    /// Built on first use: the system's certificates take megabytes.
    tls: OnceLock<Result<TlsParameters, String>>,
    idle: Mutex<Vec<(SmtpConnection, Instant)>>,
}

impl Smtp {
    pub fn new(settings: SmtpSettings, app_host: &str) -> Self {
        let name = settings.ehlo_domain.as_deref().unwrap_or(app_host);
        let hello = match name.trim_matches(['[', ']']).parse() {
            Ok(IpAddr::V4(ip)) => ClientId::Ipv4(ip),
            Ok(IpAddr::V6(ip)) => ClientId::Ipv6(ip),
            Err(_) => ClientId::Domain(name.to_owned()),
        };
        Self { settings, hello, tls: OnceLock::new(), idle: Mutex::default() }
    }

    /// Returns the server's reply.
    pub fn send(&self, message: &Message) -> Result<String, SendError> {
        let mut conn = self.open_transaction(message)?;
        for recipient in message.envelope().to() {
            conn.command(Rcpt::new(recipient.clone(), Vec::new())).map_err(refusal)?;
        }
        conn.command(Data).map_err(refusal)?;
        // In one write. lettre sends the final dot in a second, which Nagle's algorithm holds for 40 ms.
        let text = String::from_utf8_lossy(&message.formatted()).replace("\r\n.", "\r\n..");
        let reply = conn
            .command(format_args!("{}\r\n.\r\n", text.trim_end_matches("\r\n")))
            .map_err(|error| match error.status() {
                Some(_) => refusal(error),
                None => Unconfirmed(error.to_string()),
            })?;
        self.idle().push((conn, Instant::now()));
        Ok(format!("{} {}", reply.code(), reply.message().collect::<Vec<_>>().join(" ")))
    }

    pub fn handshake(&self) -> Result<&'static str, SendError> {
        let mut conn = self.connect()?;
        let protection = match (conn.is_encrypted(), self.settings.tls) {
            (false, _) => "no TLS",
            (true, SmtpTls::Implicit) => "implicit TLS",
            (true, _) => "STARTTLS",
        };
        conn.abort();
        Ok(protection)
    }

    /// A connection on which `MAIL FROM` has been accepted.
    fn open_transaction(&self, message: &Message) -> Result<SmtpConnection, SendError> {
        let pooled = {
            let mut idle = self.idle();
            idle.retain(|(_, since)| since.elapsed() < MAX_IDLE);
            idle.pop()
        };
        // The server may have closed it, or allow it no more mail. Neither is this mail's fault.
        if let Some((mut conn, _)) = pooled
            && mail_from(&mut conn, message).is_ok()
        {
            return Ok(conn);
        }
        let mut conn = self.connect()?;
        mail_from(&mut conn, message)?;
        Ok(conn)
    }

    /// Every failure here is the server's or the settings', so the mail waits for the repair.
    fn connect(&self) -> Result<SmtpConnection, SendError> {
        let SmtpSettings { host, port, tls, credentials, timeout, .. } = &self.settings;
        let failed = |error: Error| Temporary(format!("{host}:{port}: {error}"));
        let implicit = (*tls == SmtpTls::Implicit).then(|| self.tls()).transpose()?;
        let mut conn = SmtpConnection::connect(
            (host.as_str(), *port),
            Some(*timeout),
            &self.hello,
            implicit,
            None,
        )
        .map_err(failed)?;
        if conn.can_starttls() {
            conn.starttls(self.tls()?, &self.hello).map_err(failed)?;
        }
        let on_this_machine = ["localhost", "127.0.0.1", "::1"].contains(&host.as_str());
        let needs_tls =
            *tls == SmtpTls::StartTlsRequired || (credentials.is_some() && !on_this_machine);
        if needs_tls && !conn.is_encrypted() {
            return Err(Temporary(format!(
                "{host}:{port} offers no TLS, and Rekey will not go on in plain text"
            )));
        }
        let mechanisms = [Mechanism::Plain, Mechanism::Login];
        // Like Laravel, go on without signing in where the server asks for nothing.
        if let Some(credentials) = credentials
            .as_ref()
            .filter(|_| conn.server_info().get_auth_mechanism(&mechanisms).is_some())
        {
            conn.auth(&mechanisms, credentials).map_err(failed)?;
        }
        Ok(conn)
    }

    fn tls(&self) -> Result<&TlsParameters, SendError> {
        let built = self.tls.get_or_init(|| {
            let builder = TlsParameters::builder(self.settings.host.clone());
            let roots = self.settings.extra_roots.iter().cloned();
            roots
                .fold(builder, |builder, root| builder.add_root_certificate(root))
                .build()
                .map_err(|error| error.to_string())
        });
        built.as_ref().map_err(|error| Temporary(error.clone()))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<(SmtpConnection, Instant)>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn mail_from(conn: &mut SmtpConnection, message: &Message) -> Result<(), SendError> {
    let envelope = message.envelope();
    let mut parameters = Vec::new();
    if envelope.to().iter().chain(envelope.from()).any(|address| !address.user().is_ascii()) {
        if !conn.server_info().supports_feature(Extension::SmtpUtfEight) {
            return Err(Permanent(
                "the address is not ASCII before the @, and the server lacks SMTPUTF8".into(),
            ));
        }
        parameters =
            vec![MailParameter::SmtpUtfEight, MailParameter::Body(MailBodyParameter::EightBitMime)];
    }
    conn.command(Mail::new(envelope.from().cloned(), parameters)).map(drop).map_err(refusal)
}

fn refusal(error: Error) -> SendError {
    if error.is_permanent() { Permanent(error.to_string()) } else { Temporary(error.to_string()) }
}
