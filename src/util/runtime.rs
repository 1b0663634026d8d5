//! Runs async code from a command.

use std::io;

/// Runs the future to its end. It also waits for any blocking work that the future has left behind.
pub fn block_on<T>(future: impl Future<Output = T>) -> io::Result<T> {
    Ok(tokio::runtime::Builder::new_current_thread().enable_time().build()?.block_on(future))
}
