//! Every test here drives the real binary, on a database and an SMTP server of its own.

#[expect(dead_code, reason = "the benchmark uses the rest")]
#[path = "../support/mod.rs"]
mod support;

use support::prelude;

mod admin;
mod attached;
mod hook;
mod mail;
mod model;
mod ops;
mod pages;
mod reset;
mod setup;
mod standalone;
