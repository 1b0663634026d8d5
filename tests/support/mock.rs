//! An HTTP server on loopback that records requests and answers as it is told.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use super::prelude::*;

#[derive(Clone, Debug)]
pub struct Request {
    pub path: String,
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

pub struct Mock {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
    /// Each connection that is being served holds a clone.
    serving: Arc<()>,
}

/// The status line's rest, with any headers, and the body. `None` never answers.
pub type Reply = Option<(&'static str, String)>;

impl Mock {
    /// `reply` also learns how many requests came before.
    pub fn new(reply: impl Fn(&Request, usize) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://127.0.0.1:{}", listener.local_addr().unwrap().port());
        let requests = Arc::<Mutex<Vec<Request>>>::default();
        let (seen, reply) = (Arc::clone(&requests), Arc::new(reply));
        let serving = Arc::new(());
        let weak = Arc::downgrade(&serving);
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (seen, reply) = (Arc::clone(&seen), Arc::clone(&reply));
                let serving = weak.upgrade();
                thread::spawn(move || {
                    let _until_answered = serving;
                    let request = read_request(&stream)?;
                    let before = {
                        let mut seen = seen.lock().unwrap();
                        seen.push(request.clone());
                        seen.len() - 1
                    };
                    let Some((head, body)) = reply(&request, before) else {
                        return stream.read(&mut [0]).ok().map(drop);
                    };
                    write!(
                        stream,
                        "HTTP/1.1 {head}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
                        body.len()
                    )
                    .ok()
                });
            }
        });
        Self { url, requests, serving }
    }

    pub fn is_idle(&self) -> bool {
        Arc::strong_count(&self.serving) == 1
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }

    pub fn take_all(&self) -> Vec<Request> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }

    pub fn wait_for(&self, count: usize) -> Vec<Request> {
        wait_for("requests at the mock", || {
            Some(self.requests()).filter(|requests| requests.len() >= count)
        })
    }
}

fn read_request(stream: &TcpStream) -> Option<Request> {
    let mut reader = BufReader::new(stream);
    let head: Vec<_> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let fields = head.iter().filter_map(|line| line.split_once(": "));
    let headers: BTreeMap<_, _> =
        fields.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
    let mut body = String::new();
    reader
        .take(headers.get("content-length").map_or(0, |length| length.parse().unwrap()))
        .read_to_string(&mut body)
        .ok()?;
    Some(Request { path: head.first()?.split(' ').nth(1)?.to_owned(), headers, body })
}
