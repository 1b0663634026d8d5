//! Set-up only: finds the profile for a database. The server never uses it.

mod discover;
pub mod folder;
mod infer;
mod inventory;
pub mod probe;
pub mod proxy;
pub mod write;

pub use discover::{Discovery, Origin, discover};
pub use infer::{Hints, doubts, left_alone};
pub use inventory::Inventory;
