//! What a profile cannot say about Laravel.

mod links;
pub mod sanctum;

pub use links::Links;
