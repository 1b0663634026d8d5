//! The address and the place to return to, which the pages pass on to each other in their URLs.

use super::caller::Caller;
use super::domain_typos;
use super::forms::PageQuery;
use super::validation::Text;
use crate::config::with_parameter;
use crate::types::{Address, ReturnTo};

pub struct CarriedFields<'a> {
    pub email: &'a str,
    pub return_to: Option<ReturnTo>,
}

impl<'a> CarriedFields<'a> {
    pub fn new(caller: &Caller, email: &'a str, return_to: &Text) -> Self {
        let allowed = &caller.settings().urls.allowed_origins;
        Self { email, return_to: ReturnTo::checked(return_to.as_str(), allowed) }
    }

    pub fn of_page(caller: &Caller, query: &'a PageQuery) -> Self {
        Self::new(caller, query.email.as_str(), &query.return_to)
    }

    /// Takes the `return_to` that was stored with a link, if it has one.
    pub fn preferring(self, stored: Option<ReturnTo>) -> Self {
        Self { return_to: stored.or(self.return_to), ..self }
    }

    pub fn suggestion(&self) -> Option<Address> {
        domain_typos::suggestion(self.email)
    }

    /// Returns `path` with this state in its query. A text that is no address is left out, because it may
    /// be a password that was typed into the wrong field.
    pub fn url(&self, path: &str) -> String {
        self.url_with(path, if Address::typed(self.email).is_ok() { self.email } else { "" })
    }

    pub fn sign_in_url(&self, caller: &Caller) -> String {
        let urls = &caller.settings().urls;
        if urls.sign_in_takes_fields {
            caller.in_language(self.url(&urls.sign_in))
        } else {
            urls.sign_in.clone()
        }
    }

    /// Returns where a person who is signed in goes next.
    pub fn destination(&self, caller: &Caller) -> String {
        (self.return_to.as_ref().map(ReturnTo::in_ascii))
            .or(caller.settings().urls.after_sign_in.clone())
            .unwrap_or_else(|| caller.path("/"))
    }

    pub fn url_with(&self, path: &str, email: &str) -> String {
        let return_to = self.return_to.as_ref().map_or("", ReturnTo::as_str);
        with_parameter(&with_parameter(path, "email", email), "return_to", return_to)
    }
}
