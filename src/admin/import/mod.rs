//! Imports standalone accounts from a file, in two phases. [`check`] reads and validates the whole
//! file without the database. [`store`] then adds its accounts in one transaction.

mod account;
pub mod check;
pub mod columns;
mod existing;
mod file;
mod hashes;
mod json;
mod json_object;
pub mod report;
mod row_error;
mod secret;
mod shut_out;
mod staging;
pub mod store;
mod table;
pub mod times;
mod update;
mod values;
