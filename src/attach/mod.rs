//! Finds the profile for a database, and judges whether a profile fits one.

mod evidence;
mod fit;
mod watch;

pub use evidence::record_own_hash;
pub use fit::Fit;
pub use watch::Watch;
