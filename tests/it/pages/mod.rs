//! The pages, with and without a browser.

mod accessibility;
mod brand;
mod browser;
mod front_ends;
mod html;
mod languages;

mod outcomes;
