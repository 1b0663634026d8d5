//! Set-up only: finds the profile for a database. The server never uses it.

mod discover;
mod infer;
mod inventory;

pub use discover::{Discovery, Origin, discover};
pub use infer::{Hints, doubts, left_alone};
pub use inventory::Inventory;
