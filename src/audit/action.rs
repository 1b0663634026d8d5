//! What an audit entry says has happened. The names are stored.

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr, strum::EnumString,
)]
#[strum(serialize_all = "snake_case")]
pub enum Action {
    Requested,
    Throttled,
    #[strum(serialize = "barred")]
    Ineligible,
    Mailed,
    MailFailed,
    Opened,
    #[strum(serialize = "refused")]
    InvalidLink,
    Reset,
    ResetFailed,
    Forced,
    SessionsEnded,
    SessionsInDoubt,
    Rehearsal,
    Retried,
    LinksEnded,
    PasswordChanged,
    PasswordImported,
    Created,
    AddressChanged,
    NameChanged,
    Verified,
    Unverified,
    Disabled,
    Enabled,
    Removed,
    HookRefused,
    HookFailed,
}

impl Action {
    pub const SET_PASSWORD: &[Self] = &[Self::Reset, Self::Forced, Self::PasswordChanged];

    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Requested => "Link requested",
            Self::Throttled => "Throttled: asked again too soon, so no mail was sent",
            Self::Ineligible => "Asked for a link, and may not reset",
            Self::Mailed => "Mailed",
            Self::MailFailed => "Mail failed",
            Self::Opened => "Link opened",
            Self::InvalidLink => "Link refused",
            Self::Reset => "Password reset",
            Self::ResetFailed => "Reset failed, and nothing was changed",
            Self::Forced => "Reset forced",
            Self::SessionsEnded => "Sessions ended in the app's store",
            Self::SessionsInDoubt => "Sessions may live on in the app's store",
            Self::Rehearsal => "Rehearsal",
            Self::Retried => "Mail retried",
            Self::LinksEnded => "Links ended",
            Self::PasswordChanged => "Password changed while signed in",
            Self::PasswordImported => "Password replaced from an import",
            Self::Created => "Account created",
            Self::AddressChanged => "Address changed",
            Self::NameChanged => "Name changed",
            Self::Verified => "Address marked as verified",
            Self::Unverified => "Address marked as not verified",
            Self::Disabled => "Account disabled",
            Self::Enabled => "Account enabled",
            Self::Removed => "An account was removed",
            Self::HookRefused => "The app refused the new password",
            Self::HookFailed => "The password hook failed",
        }
    }
}
