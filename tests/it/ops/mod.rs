//! Running Rekey: settings, hosts, failures, upgrades and the docs.

mod database_failures;
mod docs;
mod faults;
mod hosts;
mod infrastructure;
mod late_commits;
mod layers;
mod observability;
mod recovery;
mod released;
mod schema;
mod secrets;
mod settings;
mod webhooks;
