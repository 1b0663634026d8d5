//! Small helpers that know nothing of Rekey.

pub mod deadline;
pub mod digest;
pub mod files;
pub mod http_client;
pub mod pattern;
pub mod process;
pub mod runtime;
pub mod signature;
pub mod text;
