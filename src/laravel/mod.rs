//! What a profile cannot say about Laravel.

pub mod folder;
mod links;
pub mod sanctum;
pub mod sessions;

pub use links::Links;
