//! After a breach: read who is affected, and force them to choose a new password.

pub mod address_list;
pub mod affected_accounts;
pub mod run;
