//! What a profile cannot say about Laravel.

mod links;

pub use links::Links;
