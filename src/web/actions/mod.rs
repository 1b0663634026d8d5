//! One file for each step. An action reads its input, asks the product, and renders the outcome.

pub mod assets;
pub mod choose;
pub mod code;
pub mod forgot;
pub mod inbox;
pub mod openapi;
pub mod signin;
pub mod system;
