//! Limits that all instances share through PostgreSQL.

mod client;
mod sliding;

pub use client::{ClientLimiter, network_of};
pub use sliding::Limit;
