//! Runs a program that takes its input on standard input, within a time limit.

use std::io::{self, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{iter, thread};

use crossbeam_channel::Receiver;
use rustix::process::{Pid, Signal, kill_process_group};
use wait_timeout::ChildExt;

/// How long to wait for output after the program's end. A child of its own may keep the pipe open.
const OUTPUT_WAIT: Duration = Duration::from_millis(200);

pub struct Exited {
    pub status: ExitStatus,
    output: Receiver<u8>,
}

impl Exited {
    /// Returns the beginning of standard output or standard error, whichever the caller has piped.
    pub fn output(&self) -> String {
        let deadline = Instant::now() + OUTPUT_WAIT;
        let bytes = Vec::from_iter(iter::from_fn(|| self.output.recv_deadline(deadline).ok()));
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

/// Runs the program, and keeps up to `max_output` bytes of its output. Returns `None` if its time
/// ran out, after killing its process group.
pub fn run(
    command: &mut Command,
    input: Vec<u8>,
    max_output: u64,
    timeout: Duration,
) -> io::Result<Option<Exited>> {
    let mut child = command.process_group(0).stdin(Stdio::piped()).spawn()?;
    let stdin = child.stdin.take();
    let stdout = child.stdout.take().map(|pipe| Box::new(pipe) as Box<dyn Read + Send>);
    let pipe = stdout.or(child.stderr.take().map(|pipe| Box::new(pipe) as _));

    // On threads, because the program may neither read nor end.
    thread::spawn(move || stdin?.write_all(&input).ok());
    let (sender, output) = crossbeam_channel::unbounded();
    thread::spawn(move || {
        let mut pipe = BufReader::new(pipe?);
        // As it comes, because the pipe may never be closed.
        for byte in pipe.by_ref().take(max_output).bytes() {
            sender.send(byte.ok()?).ok();
        }
        drop(sender);
        io::copy(&mut pipe, &mut io::sink()).ok()
    });

    let Ok(Some(status)) = child.wait_timeout(timeout) else {
        // A setuid program cannot be killed, nor then waited for.
        if kill_process_group(Pid::from_child(&child), Signal::KILL).is_ok() {
            let _ = child.wait();
        }
        return Ok(None);
    };
    Ok(Some(Exited { status, output }))
}
