//! What a profile cannot say about Laravel.

mod links;
pub mod sanctum;
pub mod sessions;

pub use links::Links;
