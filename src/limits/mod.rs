//! Limits that all instances share through PostgreSQL.

mod client;
mod sliding;

pub use client::{ClientLimiter, client_key, network_of};
pub use sliding::Limit;
