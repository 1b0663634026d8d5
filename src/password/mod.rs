//! Which passwords are allowed, and how they are hashed.

pub mod hash;
pub mod policy;
mod pool;
mod pwned;

pub use pool::{Hashers, HashersError};
pub use pwned::Pwned;
