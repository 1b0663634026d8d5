//! Rekey's own parsers, compiled from its source files so that the library need not export them.

#[path = "../src/admin/force_reset/address_list/mod.rs"]
pub mod address_list;
#[path = "../src/web/input/body.rs"]
pub mod body;
#[path = "../src/admin/table_file/csv.rs"]
pub mod csv;
#[path = "../src/config/dotenv.rs"]
pub mod dotenv;
#[path = "../src/web/caller/forwarded.rs"]
pub mod forwarded;
#[path = "../src/laravel/sessions/payload.rs"]
pub mod payload;
#[path = "../src/laravel/sessions/php.rs"]
pub mod php;
#[path = "../src/mail/smtp/reply.rs"]
pub mod reply;
#[path = "../src/admin/table_file/row.rs"]
pub mod row;
#[path = "../src/config/service_url.rs"]
pub mod service_url;
#[path = "../src/util/text.rs"]
pub mod text;
#[path = "../src/types/address.rs"]
pub mod types;

use row::{Row, is_about_mail, plain_heading};

// The paths at which the parsers look for each other.
mod admin {
    pub mod table_file {
        pub use crate::csv;
        pub use crate::row::*;
    }
}
mod util {
    pub use crate::text;
}
