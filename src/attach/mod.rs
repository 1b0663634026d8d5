//! Finds the profile for a database, and judges whether a profile fits one.

pub mod binding;
mod discover;
mod evidence;
mod fit;
mod infer;
mod inventory;
pub mod refusals;
mod watch;

pub use discover::{Discovery, Origin, discover};
pub use evidence::{record_own_hash, without_own_hashes};
pub use fit::Fit;
pub use infer::{Hints, doubts, left_alone};
pub use inventory::Inventory;
pub use watch::Watch;
