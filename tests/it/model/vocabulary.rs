//! The operations that the model and the real Rekey both carry out, and what is compared afterwards.

pub use Backend::*;
pub use Operation::*;

/// Addresses and passwords are numbers, and accounts, links and cookies are counted as they appear.
pub type Email = u8;
pub type Password = u32;
pub type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Backend {
    Standalone,
    AppTables,
    Hook,
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub backend: Backend,
    pub is_private: bool,
}

/// The surface that staff use, and how it names the account.
#[derive(Clone, Copy, Debug)]
pub enum Via {
    Command(Email),
    Desk(Email),
    Api(Id),
}

#[derive(Clone, Copy, Debug)]
pub enum Creator {
    Command,
    Api,
}

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Ask(Email),
    Open(usize),
    Reset(usize, Password),
    /// Submits a link's code in place of its token.
    ResetByCode(usize, Password),
    /// Types a link's code into the page, which leads to a link of its own.
    TypeCode(usize),
    SignIn {
        email: Email,
        password: Password,
        remember: bool,
    },
    SignOut(usize),
    ChangePassword {
        cookie: usize,
        current: Password,
        new: Password,
    },
    /// Lets this many minutes pass.
    Wait(u32),
    RelayRefuses(Email),
    RelayAccepts(Email),
    /// Kills Rekey, and starts it again.
    Restart,

    Create(Creator, Email, Password),
    Invite(Creator, Email),
    Import(Email, Option<Password>),
    Readdress(Via, Email),
    SetDisabled(Via, bool),
    Delete(Via),
    SendLink(Via),
    EndLinks(Email),
    /// Retries the newest link mail that was given up.
    RetryLinkMail(Via),
    ForceReset(Via),

    AppSetsPassword(Id, Password),
    AppSetsAddress(Id, Email),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    Done,
    Refused,
    /// A 503, which only a race can get. Nothing has changed.
    Busy,
}

#[derive(Clone, Copy, Debug)]
pub enum Lane {
    Lookups,
    Mail,
    Events,
}

pub const LANES: [Lane; 3] = [Lane::Lookups, Lane::Mail, Lane::Events];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    Requested,
    Reset,
    Changed,
    Forced,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sent {
    Link(Email),
    Notice(Email),
    Event(Id, Event),
}

/// The help desk's answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Headline {
    Disabled,
    LinkWorks,
    LinkIsDead,
    MailRefused,
    LinksEnded,
    Password(Event),
    /// Any answer that says that no link is on its way, for another reason.
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct View {
    pub accounts: Vec<Option<AccountView>>,
    /// Whether each link works, and whether its code does.
    pub links: Vec<(bool, Option<bool>)>,
    pub cookies: Vec<bool>,
    pub sent: Vec<Sent>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AccountView {
    pub email: Email,
    pub password: Option<Password>,
    pub signs_in: bool,
    pub headline: Headline,
    /// How many links work, according to the help desk.
    pub links: usize,
}

impl View {
    /// Puts into one order what may arrive in any: the mails, the events, and the links after the first `known`.
    pub fn sorted(mut self, known: usize) -> Self {
        self.sent.sort();
        self.links[known..].sort();
        self
    }
}
