//! An SMTP server on loopback that keeps what it gets, and can misbehave.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use base64::prelude::*;
use mail_parser::{Message, MessageParser};
use native_tls::{Identity, TlsAcceptor};

use super::certificates::CERTIFICATES;
use super::{free_port, wait_for};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tls {
    #[default]
    None,
    Offered,
    Implicit,
}

#[derive(Clone, Copy, Default, Debug, PartialEq)]
pub enum Mood {
    #[default]
    Healthy,
    /// Stops answering at `RCPT` until the client gives up.
    Hangs,
    HangsFor(&'static str),
    RefusesRecipient(&'static str),
    /// Refuses the mail, and quotes its link.
    FiltersContent,
    /// Keeps the mail, and closes the connection without saying so.
    DropsAfterData,
}

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub tls: Tls,
    pub smtputf8: bool,
    pub auth: bool,
    /// The last byte of the address to listen on, if not 127.0.0.1.
    pub host: Option<u8>,
}

#[derive(Clone, Debug)]
pub struct Mail {
    pub hello: String,
    pub from: String,
    pub to: String,
    pub encrypted: bool,
    pub raw: Vec<u8>,
    pub arrived: Instant,
}

#[derive(Default)]
pub struct State {
    pub mails: Mutex<Vec<Mail>>,
    /// As `user:password`, with whether the connection was encrypted.
    pub logins: Mutex<Vec<(String, bool)>>,
    pub connections: AtomicUsize,
    mood: Mutex<Mood>,
    stopped: AtomicBool,
    /// Connections up to this number are closed at their next command.
    hung_up_to: AtomicUsize,
}

pub struct Smtp {
    pub port: u16,
    pub state: Arc<State>,
    options: Options,
    acceptor: Mutex<Option<JoinHandle<()>>>,
}

impl Smtp {
    pub fn new(options: Options) -> Self {
        let smtp =
            Self { port: free_port(), state: Arc::default(), options, acceptor: Mutex::new(None) };
        smtp.start();
        smtp
    }

    pub fn host(&self) -> String {
        format!("127.0.0.{}", self.options.host.unwrap_or(1))
    }

    pub fn start(&self) {
        let listener = TcpListener::bind((self.host(), self.port)).unwrap();
        let (state, options) = (Arc::clone(&self.state), self.options);
        state.stopped.store(false, SeqCst);
        *self.acceptor.lock().unwrap() = Some(thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !state.stopped.load(SeqCst))
            {
                let number = state.connections.fetch_add(1, SeqCst) + 1;
                let state = Arc::clone(&state);
                thread::spawn(move || converse(stream, number, options, &state));
            }
        }));
    }

    pub fn stop(&self) {
        if let Some(acceptor) = self.acceptor.lock().unwrap().take() {
            self.state.stopped.store(true, SeqCst);
            let _wake = TcpStream::connect((self.host(), self.port));
            acceptor.join().unwrap();
            self.hang_up();
        }
    }

    pub fn hang_up(&self) {
        self.state.hung_up_to.store(self.state.connections.load(SeqCst), SeqCst);
    }

    pub fn set_mood(&self, mood: Mood) {
        *self.state.mood.lock().unwrap() = mood;
    }

    pub fn count(&self) -> usize {
        self.state.mails.lock().unwrap().len()
    }

    pub fn take_all(&self) -> Vec<Mail> {
        std::mem::take(&mut self.state.mails.lock().unwrap())
    }

    /// Waits for a mail that is `wanted`, and takes it.
    #[track_caller]
    pub fn take(&self, wanted: impl Fn(&Mail) -> bool) -> Mail {
        wait_for("a mail", || {
            let mut mails = self.state.mails.lock().unwrap();
            mails.iter().position(&wanted).map(|index| mails.remove(index))
        })
    }

    #[track_caller]
    pub fn link_mail(&self) -> Mail {
        self.take(|mail| mail.find_token().is_some())
    }

    #[track_caller]
    pub fn notice(&self) -> Mail {
        self.take(|mail| mail.find_token().is_none())
    }
}

impl Drop for Smtp {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Mail {
    /// By mail-parser, which shares no code with the library that wrote the mail.
    pub fn parsed(&self) -> Message<'_> {
        MessageParser::new().parse(&self.raw).unwrap()
    }

    pub fn subject(&self) -> String {
        self.parsed().subject().unwrap().to_owned()
    }

    pub fn header(&self, name: &str) -> Option<String> {
        self.parsed().header_raw(name).map(|value| value.trim().to_owned())
    }

    pub fn text(&self) -> String {
        self.parsed().body_text(0).unwrap().into_owned()
    }

    pub fn html(&self) -> String {
        self.parsed().body_html(0).unwrap().into_owned()
    }

    /// The URL that stands alone on its line.
    pub fn link(&self) -> String {
        self.text()
            .lines()
            .find(|line| line.contains("://") && !line.contains(' '))
            .unwrap()
            .to_owned()
    }

    pub fn find_token(&self) -> Option<String> {
        self.text()
            .split(|c: char| !matches!(c, '0'..='9' | 'a'..='f'))
            .find(|word| word.len() == 64)
            .map(str::to_owned)
    }

    pub fn token(&self) -> String {
        self.find_token().unwrap()
    }

    pub fn code(&self) -> Option<String> {
        self.text()
            .lines()
            .find(|line| line.len() == 8 && line.bytes().all(|b| b.is_ascii_digit()))
            .map(str::to_owned)
    }
}

trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

fn converse(socket: TcpStream, number: usize, options: Options, state: &State) -> io::Result<()> {
    socket.set_nodelay(true)?;
    let open = |encrypted: bool| -> io::Result<BufReader<Box<dyn Stream>>> {
        if !encrypted {
            return Ok(BufReader::new(Box::new(socket.try_clone()?)));
        }
        let identity =
            Identity::from_pkcs8(CERTIFICATES.certificate.as_bytes(), CERTIFICATES.key.as_bytes());
        let accepted = TlsAcceptor::new(identity.unwrap()).unwrap().accept(socket.try_clone()?);
        Ok(BufReader::new(Box::new(accepted.map_err(|_| io::ErrorKind::ConnectionAborted)?)))
    };
    let mut encrypted = options.tls == Tls::Implicit;
    let mut stream = open(encrypted)?;
    let (mut hello, mut from, mut to) = <(String, String, String)>::default();
    let mut reply = "220 sink".to_owned();
    loop {
        if !reply.is_empty() {
            stream.get_mut().write_all(format!("{reply}\r\n").as_bytes())?;
        }
        let mut line = String::new();
        if stream.read_line(&mut line)? == 0 || number <= state.hung_up_to.load(SeqCst) {
            return Ok(());
        }
        let (verb, argument) = line.trim_end().split_once(' ').unwrap_or((line.trim_end(), ""));
        let mood = *state.mood.lock().unwrap();
        reply = match (verb.to_uppercase().as_str(), mood) {
            ("EHLO", _) => {
                hello = argument.to_owned();
                let offers = [
                    (options.tls == Tls::Offered && !encrypted, "250-STARTTLS\r\n"),
                    (options.smtputf8, "250-SMTPUTF8\r\n"),
                    (options.auth, "250-AUTH PLAIN\r\n"),
                ];
                let offered: String =
                    offers.into_iter().filter_map(|(on, text)| on.then_some(text)).collect();
                format!("250-sink\r\n{offered}250 8BITMIME")
            }
            ("STARTTLS", _) => {
                stream.get_mut().write_all(b"220 go on\r\n")?;
                (encrypted, stream) = (true, open(true)?);
                String::new()
            }
            ("AUTH", _) => {
                let plain = BASE64_STANDARD.decode(argument.trim_start_matches("PLAIN ")).unwrap();
                let login = String::from_utf8_lossy(&plain[1..]).replace('\0', ":");
                state.logins.lock().unwrap().push((login, encrypted));
                "235 welcome".into()
            }
            ("MAIL", _) => {
                from = argument.to_owned();
                "250 ok".into()
            }
            ("RCPT", Mood::Hangs) => String::new(),
            ("RCPT", Mood::HangsFor(address)) if argument.contains(address) => String::new(),
            ("RCPT", Mood::RefusesRecipient(refusal)) => refusal.into(),
            ("RCPT", _) => {
                to = argument.split(['<', '>']).nth(1).unwrap().to_owned();
                "250 ok".into()
            }
            ("DATA", _) => {
                stream.get_mut().write_all(b"354 go on\r\n")?;
                let raw = read_data(&mut stream)?;
                let mail = Mail {
                    hello: hello.clone(),
                    from: from.clone(),
                    to: to.clone(),
                    encrypted,
                    raw,
                    arrived: Instant::now(),
                };
                if mood == Mood::FiltersContent {
                    format!("554 5.7.1 blocked URL {}", mail.link())
                } else {
                    state.mails.lock().unwrap().push(mail);
                    if mood == Mood::DropsAfterData {
                        return Ok(());
                    }
                    "250 2.0.0 queued as 42".into()
                }
            }
            ("QUIT", _) => "221 bye".into(),
            _ => "250 ok".into(),
        };
    }
}

fn read_data(stream: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let (mut raw, mut line) = (Vec::new(), Vec::new());
    while stream.read_until(b'\n', &mut line)? > 0 {
        if line == b".\r\n" {
            return Ok(raw);
        }
        raw.extend_from_slice(line.strip_prefix(b".").unwrap_or(&line));
        line.clear();
    }
    Err(io::ErrorKind::UnexpectedEof.into())
}
