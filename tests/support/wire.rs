//! The network between Rekey and PostgreSQL: it can be slow, cut, or go dead without a word.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

pub struct Wire {
    pub port: u16,
    sockets: Arc<Mutex<Vec<TcpStream>>>,
    dead: Arc<AtomicBool>,
}

impl Wire {
    pub fn to(target: u16, one_way: Duration) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let wire = Self {
            port: listener.local_addr().unwrap().port(),
            sockets: Arc::default(),
            dead: Arc::default(),
        };
        let (sockets, dead) = (Arc::clone(&wire.sockets), Arc::clone(&wire.dead));
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(("127.0.0.1", target)) else { continue };
                for (from, to) in [(&client, &server), (&server, &client)] {
                    carry(
                        from.try_clone().unwrap(),
                        to.try_clone().unwrap(),
                        one_way,
                        Arc::clone(&dead),
                    );
                }
                sockets.lock().unwrap().push(client);
            }
        });
        wire
    }

    pub fn cut(&self) {
        self.sockets
            .lock()
            .unwrap()
            .drain(..)
            .for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
    }

    /// Counts the connections that were made since the last cut.
    pub fn connections(&self) -> usize {
        self.sockets.lock().unwrap().len()
    }

    pub fn set_dead(&self, dead: bool) {
        self.dead.store(dead, SeqCst);
    }
}

fn carry(mut from: TcpStream, mut to: TcpStream, delay: Duration, dead: Arc<AtomicBool>) {
    let (send, in_flight) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = [0; 8192];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            if !dead.load(SeqCst) {
                let _ = send.send((Instant::now() + delay, buffer[..count].to_vec()));
            }
        }
    });
    thread::spawn(move || {
        let _ = to.set_nodelay(true);
        for (due, bytes) in in_flight {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            let _ = to.write_all(&bytes);
        }
        to.shutdown(Shutdown::Both)
    });
}
