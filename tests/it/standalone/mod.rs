//! Rekey with its own table of users.

mod back_end;
mod change_password;
mod demo;
mod export;
mod guide;
mod import;
mod import_doubts;
mod import_update;
mod invitations;
mod signin;
mod users;
