//! What a page says about the submission that led to it, if that did not do what was asked.

use actix_web::HttpResponse;
use serde::{Deserialize, Serialize};

use super::caller::Caller;
use super::forms::PageQuery;

/// Each notice is named as its Fluent key.
#[derive(Clone, Copy, Serialize, Deserialize, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case", prefix = "page-notice-")]
pub enum Notice {
    NotSaved,
    NoMail,
    NotSignedIn,
    StillSignedIn,
    AlreadySignedIn,
    SessionEnded,
    OtherAccount,
    MailedAlready,
    CodeUsed,
}

impl Notice {
    /// Redirects to a page that shows this notice.
    pub fn redirect(self, caller: &Caller, path: &str) -> HttpResponse {
        caller.see_other(&caller.with_parameter(path, "notice", &self))
    }

    pub fn in_url(caller: &Caller, query: &PageQuery) -> Option<Self> {
        caller.read_parameter(query, "notice")
    }
}
