//! What the person was doing, so that a page which says why it failed can fit it.

use actix_web::{HttpMessage, HttpRequest};
use serde::{Deserialize, Serialize};

use super::notice::Notice;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Flow {
    Ask,
    EnterCode,
    Reset,
    Change,
    SignIn,
    SignOut,
}

impl Flow {
    /// Returns the flow that the route table gives for this request's route.
    pub fn of(request: &HttpRequest) -> Option<Self> {
        request.extensions().get().copied()
    }

    /// Returns the notice that this flow's form had no effect.
    pub fn not_done(self) -> Notice {
        match self {
            Self::Ask => Notice::NoMail,
            Self::EnterCode | Self::Reset | Self::Change => Notice::NotSaved,
            Self::SignIn => Notice::NotSignedIn,
            Self::SignOut => Notice::StillSignedIn,
        }
    }
}
