//! Why a mail did not leave, classified once by whose fault that is.

#[derive(Debug, Clone, thiserror::Error)]
#[error("{reason}")]
pub struct SendError {
    pub kind: SendErrorKind,
    pub reason: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SendErrorKind {
    /// This mail or its recipient, for good.
    Rejected,
    /// This mail or its recipient, for now.
    Deferred,
    /// The relay is away, slow or broken. No mail can leave.
    Unreachable,
    /// The relay refuses our account, sender or volume. No mail can leave.
    AccountRefused,
    /// The mail was handed over, and no clear answer came.
    MayHaveArrived,
}

impl SendErrorKind {
    pub fn because(self, reason: impl ToString) -> SendError {
        SendError { kind: self, reason: reason.to_string() }
    }
}
