//! Which passwords are allowed, and how they are hashed.

mod choice;
mod hash;
pub mod policy;
mod pool;
mod pwned;

pub use choice::{choose, commonest};
pub use hash::{Excess, Hasher, Scheme, Verdict};
pub use pool::{Hashers, HashersError};
pub use pwned::Pwned;
