//! One file for each step. An action reads its input, asks the product, and renders the outcome.

pub mod choose;
pub mod code;
pub mod forgot;
pub mod inbox;
pub mod signin;
pub mod system;
