//! The work behind `rekey attach`: finds or infers the profile for an app's database.

mod attachment;
mod discover;
mod env_files;
pub mod folder;
mod infer;
mod other_names;
pub mod proxy;
pub mod write;

pub use attachment::{Attachment, find};
pub use discover::Choice;
