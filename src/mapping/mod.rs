//! The table mapping: a profile bound to the app's tables, checked at start-up and watched for
//! changes.

mod backend;
pub mod binding;
mod inspect;
pub mod refuse_columns;
mod stored_hashes;
mod watcher;

pub use backend::Backend;
pub use inspect::TableMapping;
pub use stored_hashes::{record_own_hash, without_own_hashes};
pub use watcher::MappingWatcher;
