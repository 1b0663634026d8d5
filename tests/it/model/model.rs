//! What Rekey does, as the manual describes it. The limits are left out.

use std::collections::BTreeSet;

use super::vocabulary::*;

const LINK_MINUTES: u32 = 60;
const CODE_MINUTES: u32 = 10;
const INVITATION_MINUTES: u32 = 7 * 24 * 60;
const IDLE_SESSION_MINUTES: u32 = 120;

#[derive(Clone, Debug)]
pub struct Model {
    pub setup: Setup,
    /// Every account that there ever was, in order. An erased one is `None`.
    pub accounts: Vec<Option<Account>>,
    pub links: Vec<Link>,
    pub cookies: Vec<Cookie>,
    /// The addresses for which the relay has no mailbox.
    pub refused: BTreeSet<Email>,
    /// The requests that private mode has answered, and not yet looked at.
    lookups: Vec<Email>,
    outbox: Vec<Job>,
    events: Vec<Sent>,
    /// The mails and events that have left Rekey since this was last emptied.
    pub sent: Vec<Sent>,
}

#[derive(Clone, Debug)]
pub struct Account {
    pub email: Email,
    /// `None` if it has none, or one that nobody knows.
    pub password: Option<Password>,
    /// How many hashes it has had.
    hashes: u32,
    /// Whether it was invited, and has no password yet.
    is_invited: bool,
    is_disabled: bool,
    /// What last became of its password, or of a mail with a link.
    news: News,
}

/// A link and its code, with the minutes for which each still works.
#[derive(Clone, Debug)]
pub struct Link {
    pub account: Id,
    pub to: Email,
    minutes: u32,
    pub code_minutes: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct Cookie {
    pub account: Id,
    remembers: bool,
    works: bool,
}

#[derive(Clone, Debug)]
struct Job {
    account: Id,
    to: Email,
    /// For a link: which of the account's hashes it is to replace, its minutes, and its code's.
    link: Option<(u32, u32, Option<u32>)>,
    state: JobState,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum JobState {
    Queued,
    Retried,
    Failed,
    Cancelled,
}

#[derive(Clone, Copy, Debug)]
enum News {
    Mailed { link: usize },
    Refused { to: Email },
    Other(Headline),
}

impl Model {
    /// Starts with two accounts, which have the same password.
    pub fn new(setup: Setup) -> Self {
        let mut model = Self {
            setup,
            accounts: Vec::new(),
            links: Vec::new(),
            cookies: Vec::new(),
            refused: BTreeSet::new(),
            lookups: Vec::new(),
            outbox: Vec::new(),
            events: Vec::new(),
            sent: Vec::new(),
        };
        (0..2).for_each(|email| _ = model.create(email, Some(0)));
        model
    }

    /// Carries out an operation, but delivers nothing yet.
    pub fn apply(&mut self, operation: Operation) -> Answer {
        self.try_to(operation).map_or(Answer::Refused, |()| Answer::Done)
    }

    fn try_to(&mut self, operation: Operation) -> Option<()> {
        match operation {
            Ask(email) if self.setup.is_private => self.lookups.push(email),
            Ask(email) => self.ask(email)?,
            Open(link) => require(self.links[link].minutes > 0)?,
            Reset(link, new) => {
                require(self.links[link].minutes > 0)?;
                self.set_password(self.links[link].account, new, Event::Reset);
            }
            ResetByCode(link, new) => {
                require(self.links[link].code_minutes? > 0)?;
                self.set_password(self.links[link].account, new, Event::Reset);
            }
            TypeCode(link) => {
                require(self.links[link].code_minutes? > 0)?;
                self.links[link].code_minutes = Some(0);
                self.links.push(Link {
                    minutes: CODE_MINUTES,
                    code_minutes: None,
                    ..self.links[link]
                });
            }
            SignIn { email, password, remember } => {
                let account = self.enabled(self.find(email)?)?;
                require(self.account(account).password == Some(password))?;
                self.cookies.push(Cookie { account, remembers: false, works: true });
                self.cookies.extend(remember.then_some(Cookie {
                    account,
                    remembers: true,
                    works: true,
                }));
            }
            SignOut(cookie) => {
                let Cookie { account, works, .. } = self.cookies[cookie];
                self.cookies[cookie].works = false;
                self.end_cookies(|other| works && other.account == account && other.remembers);
            }
            ChangePassword { cookie, current, new } => {
                let Cookie { account, works, .. } = self.cookies[cookie];
                require(works && self.account(account).password == Some(current))?;
                self.set_password(account, new, Event::Changed);
                self.cookies.push(Cookie { account, remembers: false, works: true });
            }
            Wait(minutes) => {
                for link in &mut self.links {
                    link.minutes = link.minutes.saturating_sub(minutes);
                    link.code_minutes = link.code_minutes.map(|left| left.saturating_sub(minutes));
                }
                let expires = self.setup.backend == Standalone && minutes >= IDLE_SESSION_MINUTES;
                self.end_cookies(|cookie| expires && !cookie.remembers);
            }
            RelayRefuses(email) => _ = self.refused.insert(email),
            RelayAccepts(email) => _ = self.refused.remove(&email),
            Restart => {}

            Create(_, email, password) => _ = self.create(email, Some(password))?,
            Import(email, password) => _ = self.create(email, password)?,
            Invite(_, email) => {
                let id = self.create(email, None)?;
                self.account(id).is_invited = true;
                self.request_link(id, INVITATION_MINUTES, None);
            }
            Readdress(via, email) => {
                let id = self.target(via)?;
                if self.account(id).email != email {
                    require(self.find(email).is_none())?;
                    self.queue(id, None);
                    self.account(id).email = email;
                    self.shut_out(id);
                }
            }
            SetDisabled(via, is_disabled) => {
                let id = self.target(via)?;
                if std::mem::replace(&mut self.account(id).is_disabled, is_disabled) != is_disabled
                {
                    self.shut_out(id);
                }
            }
            Delete(via) => {
                let id = self.target(via)?;
                self.shut_out(id);
                let email = self.accounts[id].take()?.email;
                self.lookups.retain(|asked| *asked != email);
                self.outbox.retain(|job| job.account != id);
                self.events.retain(|event| !matches!(event, Sent::Event(of, _) if *of == id));
            }
            SendLink(via) => {
                let id = self.enabled(self.target(via)?)?;
                let account = self.account(id);
                account.is_invited = account.hashes == 0;
                let is_long = account.is_invited && !matches!(via, Via::Desk(_));
                let code_minutes = (!account.is_invited).then_some(CODE_MINUTES);
                self.request_link(
                    id,
                    if is_long { INVITATION_MINUTES } else { LINK_MINUTES },
                    code_minutes,
                );
            }
            EndLinks(email) => {
                let id = self.find(email)?;
                let was_working = self.end_links(id);
                require(self.cancel_link_mail(id) || was_working)?;
                self.account(id).news = News::Other(Headline::LinksEnded);
            }
            RetryLinkMail(via) => {
                let id = self.target(via)?;
                let is_given_up = |job: &&mut Job| {
                    job.account == id && job.link.is_some() && job.state != JobState::Queued
                };
                let Account { email, hashes, .. } = *self.account(id);
                let job = self.outbox.iter_mut().rfind(is_given_up)?;
                let is_needed = job.to == email && job.link?.0 == hashes;
                require(
                    job.state != JobState::Cancelled && (is_needed || !matches!(via, Via::Desk(_))),
                )?;
                job.state = JobState::Retried;
            }
            ForceReset(via) => {
                let id = self.target(via)?;
                self.replace_hash(id, None, Event::Forced);
                let minutes =
                    if self.account(id).is_invited { INVITATION_MINUTES } else { LINK_MINUTES };
                if self.enabled(id).is_some() {
                    self.queue(id, Some((minutes, None)));
                }
            }

            AppSetsPassword(id, password) => {
                self.account(id).password = Some(password);
                self.account(id).hashes += 1;
                self.end_links(id);
            }
            AppSetsAddress(id, email) => {
                require(self.find(email).is_none())?;
                self.account(id).email = email;
                self.end_links(id);
            }
        }
        Some(())
    }

    /// Does one lane's background work.
    pub fn deliver(&mut self, lane: Lane) {
        match lane {
            Lane::Lookups => {
                std::mem::take(&mut self.lookups).into_iter().for_each(|email| _ = self.ask(email))
            }
            Lane::Events => self.sent.append(&mut self.events),
            Lane::Mail => {
                let jobs = std::mem::take(&mut self.outbox).into_iter();
                self.outbox = jobs.filter_map(|job| self.mail(job)).collect();
            }
        }
    }

    /// Tries to send a mail, and returns its job unless it has left.
    fn mail(&mut self, job: Job) -> Option<Job> {
        let Job { account: id, to, link, state: JobState::Queued | JobState::Retried } = job else {
            return Some(job);
        };
        let (is_refused, next_link) = (self.refused.contains(&to), self.links.len());
        let account = self.account(id);
        match link {
            Some((hashes, ..)) if (hashes, to) != (account.hashes, account.email) => {
                account.news = News::Other(Headline::Other);
            }
            Some(_) if is_refused => account.news = News::Refused { to },
            None if is_refused => {}
            Some((_, minutes, code_minutes)) => {
                account.news = News::Mailed { link: next_link };
                self.links.push(Link { account: id, to, minutes, code_minutes });
                self.sent.push(Sent::Link(to));
                return None;
            }
            None => {
                self.sent.push(Sent::Notice(to));
                return None;
            }
        }
        Some(Job { state: JobState::Failed, ..job })
    }

    /// Returns everything that can be seen from outside.
    pub fn view(&self) -> View {
        let account = |(id, account): (Id, &Option<Account>)| {
            let Account { email, password, is_disabled, news, .. } = *account.as_ref()?;
            let headline = match news {
                _ if is_disabled => Headline::Disabled,
                News::Mailed { link } if self.links[link].to != email => Headline::Other,
                News::Mailed { link } if self.links[link].minutes > 0 => Headline::LinkWorks,
                News::Mailed { .. } => Headline::LinkIsDead,
                News::Refused { to } if to != email => Headline::Other,
                News::Refused { .. } => Headline::MailRefused,
                News::Other(headline) => headline,
            };
            let links =
                self.links.iter().filter(|link| link.account == id && link.minutes > 0).count();
            let signs_in = password.is_some() && !is_disabled;
            Some(AccountView { email, password, signs_in, headline, links })
        };
        View {
            accounts: self.accounts.iter().enumerate().map(account).collect(),
            links: self
                .links
                .iter()
                .map(|link| (link.minutes > 0, link.code_minutes.map(|left| left > 0)))
                .collect(),
            cookies: self.cookies.iter().map(|cookie| cookie.works).collect(),
            sent: self.sent.clone(),
        }
    }

    fn create(&mut self, email: Email, password: Option<Password>) -> Option<Id> {
        require(self.find(email).is_none())?;
        let (hashes, news) = (password.is_some().into(), News::Other(Headline::Other));
        self.accounts.push(Some(Account {
            email,
            password,
            hashes,
            is_invited: false,
            is_disabled: false,
            news,
        }));
        Some(self.accounts.len() - 1)
    }

    fn ask(&mut self, email: Email) -> Option<()> {
        let id = self.enabled(self.find(email)?)?;
        self.request_link(id, LINK_MINUTES, Some(CODE_MINUTES));
        Some(())
    }

    fn request_link(&mut self, id: Id, minutes: u32, code_minutes: Option<u32>) {
        self.queue(id, Some((minutes, code_minutes)));
        self.events.push(Sent::Event(id, Event::Requested));
    }

    fn queue(&mut self, id: Id, link: Option<(u32, Option<u32>)>) {
        let Account { email: to, hashes, .. } = *self.account(id);
        let link = link.map(|(minutes, code_minutes)| (hashes, minutes, code_minutes));
        self.outbox.push(Job { account: id, to, link, state: JobState::Queued });
    }

    /// Stores a password that its owner has chosen, and tells them unless it accepts an invitation.
    pub fn set_password(&mut self, id: Id, password: Password, event: Event) {
        let was_invited = self.account(id).is_invited;
        self.replace_hash(id, Some(password), event);
        if !was_invited {
            self.queue(id, None);
        }
    }

    fn replace_hash(&mut self, id: Id, password: Option<Password>, event: Event) {
        let account = self.account(id);
        account.password = password;
        // A forced reset gives no hash to an account that has none.
        if password.is_some() || account.hashes > 0 {
            account.hashes += 1;
            account.is_invited = false;
        }
        account.news = News::Other(Headline::Password(event));
        self.end_links(id);
        self.end_cookies(|cookie| cookie.account == id);
        self.events.push(Sent::Event(id, event));
    }

    fn shut_out(&mut self, id: Id) {
        self.end_links(id);
        self.cancel_link_mail(id);
        self.end_cookies(|cookie| cookie.account == id);
        self.account(id).news = News::Other(Headline::Other);
    }

    /// Returns whether any link worked.
    fn end_links(&mut self, id: Id) -> bool {
        let working = self.links.iter_mut().filter(|link| link.account == id && link.minutes > 0);
        working
            .map(|link| (link.minutes, link.code_minutes) = (0, link.code_minutes.and(Some(0))))
            .count()
            > 0
    }

    /// Returns whether any such mail could still have been sent.
    fn cancel_link_mail(&mut self, id: Id) -> bool {
        let jobs = self.outbox.iter_mut().filter(|job| job.account == id && job.link.is_some());
        jobs.filter(|job| job.state != JobState::Cancelled)
            .map(|job| job.state = JobState::Cancelled)
            .count()
            > 0
    }

    fn end_cookies(&mut self, ends: impl Fn(&Cookie) -> bool) {
        self.cookies.iter_mut().for_each(|cookie| cookie.works &= !ends(cookie));
    }

    pub fn find(&self, email: Email) -> Option<Id> {
        self.accounts
            .iter()
            .position(|account| account.as_ref().is_some_and(|account| account.email == email))
    }

    pub fn target(&self, via: Via) -> Option<Id> {
        match via {
            Via::Command(email) | Via::Desk(email) => self.find(email),
            Via::Api(id) => self.accounts[id].as_ref().and(Some(id)),
        }
    }

    fn enabled(&self, id: Id) -> Option<Id> {
        (!self.accounts[id].as_ref()?.is_disabled).then_some(id)
    }

    fn account(&mut self, id: Id) -> &mut Account {
        self.accounts[id].as_mut().unwrap()
    }
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}
