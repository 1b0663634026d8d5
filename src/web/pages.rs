//! The pages, and what each needs to know.

use std::sync::Arc;
use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use askama::Template;
use jiff::Timestamp;

use super::caller::Caller;
use super::carried_fields::CarriedFields;
use super::error::{HandlerResult, HttpError};
use super::guessable::GuessableWarning;
use super::notice::Notice;
use super::validation::Text;
use crate::config::Settings;
use crate::form_error::{Field, FormError};
use crate::i18n::Texts;
use crate::mapping::TableMapping;
use crate::profile::CharacterClass;
use crate::reset::limits::MAILS_AN_HOUR;

/// What the layout and the field macros draw on.
pub struct Page<'a> {
    caller: &'a Caller,
    t: &'a Texts,
    settings: &'a Settings,
    mapping: Arc<TableMapping>,
    errors: &'a [FormError],
    notice: Option<Notice>,
}

impl Caller {
    pub fn page(&self) -> Page<'_> {
        self.page_with(&[])
    }

    pub fn page_with<'a>(&'a self, errors: &'a [FormError]) -> Page<'a> {
        Page {
            caller: self,
            t: &self.texts,
            settings: self.settings(),
            mapping: self.app().mapping.last_good(),
            errors,
            notice: None,
        }
    }
}

impl Page<'_> {
    pub fn with_notice(self, notice: impl Into<Option<Notice>>) -> Self {
        Self { notice: notice.into(), ..self }
    }

    fn notice(&self) -> Option<String> {
        self.notice.map(|notice| self.t.get(notice.into()))
    }

    fn path(&self, path: &str) -> String {
        self.caller.path(path)
    }

    fn asset(&self, name: &str) -> Option<String> {
        self.caller.state.assets.path(name).map(|path| self.settings.urls.path(&path))
    }

    fn email_errors(&self) -> Vec<String> {
        self.errors(|error| error.field() == Field::Email)
    }

    fn how_long_to_wait(&self, wait: &Duration) -> String {
        let seconds = wait.as_secs().max(1);
        let rounded = if seconds > 90 { seconds.next_multiple_of(60) } else { seconds };
        self.t.lasting("page-resend-wait", Duration::from_secs(rounded))
    }

    /// Returns whether the address has an error that cannot be the password's instead.
    fn needs_another_address(&self) -> bool {
        let may_be_password = |error: &FormError| {
            matches!(error, FormError::WrongCredentials | FormError::TooManyAttempts(_))
        };
        self.errors.iter().any(|error| error.field() == Field::Email && !may_be_password(error))
    }

    fn password_errors(&self) -> Vec<String> {
        self.errors(|error| {
            error.field() == Field::Password && *error != FormError::ConfirmationMismatch
        })
    }

    fn current_password_errors(&self) -> Vec<String> {
        self.errors(|error| error.field() == Field::CurrentPassword)
    }

    fn warns_of_guessable(&self) -> bool {
        self.errors.contains(&FormError::Guessable)
    }

    fn confirmation_errors(&self) -> Vec<String> {
        self.errors(|error| *error == FormError::ConfirmationMismatch)
    }

    fn errors(&self, belongs: impl Fn(&FormError) -> bool) -> Vec<String> {
        let errors = self.errors.iter().filter(|error| belongs(error));
        errors.map(|error| error.page_text(self.t)).collect()
    }
}

pub fn render(status: StatusCode, page: &impl Template) -> HandlerResult {
    let html = page.render().map_err(|_| HttpError::Internal)?;
    Ok(HttpResponse::build(status).content_type("text/html; charset=utf-8").body(html))
}

pub fn show(page: &impl Template) -> HandlerResult {
    render(StatusCode::OK, page)
}

#[derive(Template)]
#[template(path = "pages/forgot_password.html")]
pub struct ForgotPassword<'a> {
    pub page: Page<'a>,
    pub carried: CarriedFields<'a>,
    /// How long the throttle has left, if it has refused the request.
    pub wait: Option<Duration>,
}

#[derive(Template)]
#[template(path = "pages/sent.html")]
pub struct Sent<'a> {
    page: Page<'a>,
    carried: CarriedFields<'a>,
    /// When the link was asked for, in Unix time.
    asked_at: Option<i64>,
    pub until_resend: Duration,
    pub is_resent: bool,
}

impl<'a> Sent<'a> {
    /// Takes the time of the request from the page before, so that it reveals nothing about any account.
    pub fn new(page: Page<'a>, carried: CarriedFields<'a>, at: &Text) -> Self {
        let (asked_at, until_resend) =
            (at.as_str().parse().ok(), Self::time_left(page.settings, at));
        Self { page, carried, asked_at, until_resend, is_resent: false }
    }

    pub fn time_left(settings: &Settings, at: &Text) -> Duration {
        let waited =
            at.as_str().parse().map_or(u64::MAX, |at| Timestamp::now().as_second().abs_diff(at));
        settings.throttle.saturating_sub(Duration::from_secs(waited))
    }

    fn action(&self, path: &str) -> String {
        let at = self
            .asked_at
            .filter(|_| !self.until_resend.is_zero())
            .map(|at| format!("&at={at}"))
            .unwrap_or_default();
        self.page.path(&(self.carried.url(path) + &at))
    }

    fn heading(&self) -> &'static str {
        match (self.is_resent, self.page.settings.private) {
            (false, _) => "page-sent",
            (true, false) => "page-sent-again",
            // The address may be unknown or throttled, so nothing may have been sent.
            (true, true) => "page-sent-again-private",
        }
    }

    fn hourly_limit(&self) -> String {
        self.page.t.counted("page-sent-limit", MAILS_AN_HOUR as usize)
    }

    fn resend_errors(&self) -> Vec<String> {
        let errors = self.page.errors(|error| *error == FormError::Throttled).into_iter();
        errors.flat_map(|text| [text, self.page.how_long_to_wait(&self.until_resend)]).collect()
    }

    fn code_errors(&self) -> Vec<String> {
        let keys = ["error-code", "page-code-ask-again"];
        let is_wrong = self.page.errors.contains(&FormError::InvalidToken);
        keys.into_iter().filter(|_| is_wrong).map(|key| self.page.t.get(key)).collect()
    }
}

#[derive(Template)]
#[template(path = "pages/reset_password.html")]
pub struct ResetPassword<'a> {
    pub page: Page<'a>,
    pub token: &'a str,
    pub email: &'a str,
    /// The name with which the account signs in. It is empty if that is the address.
    pub username: &'a str,
    pub is_first_password: bool,
    pub guessable: GuessableWarning,
}

impl ResetPassword<'_> {
    fn email_autocomplete(&self) -> &'static str {
        if self.username.is_empty() { "username" } else { "off" }
    }
    fn heading(&self) -> &'static str {
        if self.is_first_password { "page-first" } else { "page-choose" }
    }

    fn label(&self) -> &'static str {
        if self.is_first_password { "page-password" } else { "page-new-password" }
    }

    fn button(&self) -> &'static str {
        if self.is_first_password { "page-first-button" } else { "page-choose-button" }
    }
}

#[derive(Template)]
#[template(path = "pages/change_password.html")]
pub struct ChangePassword<'a> {
    pub page: Page<'a>,
    pub opened_as: String,
    pub carried: CarriedFields<'a>,
    pub guessable: GuessableWarning,
}

#[derive(Template)]
#[template(path = "pages/password_changed.html")]
pub struct PasswordChanged<'a> {
    pub page: Page<'a>,
    pub destination: String,
}

impl Page<'_> {
    /// Lists the rules that the page's script can tick off, each with its name in the script and
    /// its text.
    fn rules(&self) -> Vec<(&'static str, String)> {
        let (t, policy) = (self.t, &self.mapping.policy);
        let classes = policy.classes.iter().map(|class| {
            let text = t.get(match class {
                CharacterClass::MixedCase => "page-rule-mixed-case",
                CharacterClass::Letters => "page-rule-letters",
                CharacterClass::Symbols => "page-rule-symbols",
                CharacterClass::Numbers => "page-rule-numbers",
            });
            (class.into(), text)
        });
        [("length", t.counted("page-rule-length", policy.min_length))]
            .into_iter()
            .chain(classes)
            .collect()
    }

    /// Returns the policy in the syntax that password managers read.
    fn password_rules(&self) -> String {
        let policy = &self.mapping.policy;
        let required = policy.classes.iter().map(|class| match class {
            CharacterClass::MixedCase => " required: lower; required: upper;",
            CharacterClass::Letters => " required: lower, upper;",
            CharacterClass::Symbols => " required: special;",
            CharacterClass::Numbers => " required: digit;",
        });
        let max = policy.max_bytes.map(|max| format!(" maxlength: {max};")).unwrap_or_default();
        format!(
            "minlength: {};{max}{} allowed: ascii-printable;",
            policy.min_length,
            required.collect::<String>()
        )
    }
}

#[derive(Template)]
#[template(path = "pages/invalid_link.html")]
pub struct InvalidLink<'a> {
    pub page: Page<'a>,
    pub carried: CarriedFields<'a>,
    pub signed_in: bool,
}

/// The answer to a repeat of a submission that has set a password.
#[derive(Template)]
#[template(path = "pages/already_saved.html")]
pub struct AlreadySaved<'a> {
    pub page: Page<'a>,
    pub carried: CarriedFields<'a>,
    pub signed_in: bool,
}

#[derive(Template)]
#[template(path = "pages/sign_out_first.html")]
pub struct SignOutFirst<'a> {
    pub page: Page<'a>,
    pub signed_in_as: &'a str,
    /// The address of the link's account, if that is not the one that is signed in.
    pub other_account: Option<&'a str>,
    pub token: &'a str,
}

#[derive(Template)]
#[template(path = "pages/done.html")]
pub struct Done<'a> {
    pub page: Page<'a>,
    pub heading: &'a str,
    pub intro: &'a str,
    pub sign_in_name: Option<String>,
    pub carried: CarriedFields<'a>,
}

#[derive(Template)]
#[template(path = "pages/sign_in.html")]
pub struct SignIn<'a> {
    pub page: Page<'a>,
    pub carried: CarriedFields<'a>,
    pub remember: bool,
}

#[derive(Template)]
#[template(path = "pages/sign_out.html")]
pub struct SignOut<'a> {
    pub page: Page<'a>,
    pub carried: CarriedFields<'a>,
}

#[derive(Template)]
#[template(path = "pages/home.html")]
pub struct Home<'a> {
    pub page: Page<'a>,
    pub carried: CarriedFields<'a>,
}

#[derive(Template)]
#[template(path = "pages/failed.html")]
pub struct Failed<'a> {
    pub page: Page<'a>,
    pub heading: &'a str,
    pub message: String,
    /// The Fluent key of a second paragraph.
    pub advice: Option<&'static str>,
    /// The Fluent key of the link at the end, and its URL.
    pub way_out: (&'static str, String),
}

#[derive(Template)]
#[template(path = "pages/inbox.html")]
pub struct Inbox<'a> {
    pub page: Page<'a>,
    pub mails: Vec<InboxMail>,
}

pub struct InboxMail {
    pub name: String,
    pub subject: String,
    pub to: String,
    pub sent_at: Timestamp,
    pub text: String,
}
