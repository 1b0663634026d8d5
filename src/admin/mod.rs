//! Tools for operators and support staff.

pub mod api;
pub mod erasure;
pub mod export;
pub mod force_reset;
pub mod help_desk;
pub mod import;
pub mod operations;
mod shared_secret;
pub mod table_file;
pub mod users;
