//! Set-up only: runs a real reset on one account, and asks the running app what came of it.

mod advice;
mod commands;
mod interrupt;
mod loan;
mod passwords;
mod rows;
mod steps;
mod trace;
mod witness;

pub use commands::Commands;
pub use interrupt::Interrupt;
pub use loan::{Return, put_back_after_a_kill};
pub use steps::{Rehearsal, Verdict};
pub use witness::{Attempt, Witness};
