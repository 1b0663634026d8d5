//! Named variables, and the errors that say which one is wrong.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt::Display;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::Context;

use super::dotenv::{self, Variables};

/// Never repeats the value, which may be a secret.
#[derive(Debug, thiserror::Error)]
#[error("{name} {problem}.\nExample: {name}={example}")]
pub struct WrongSetting {
    name: &'static str,
    problem: String,
    example: &'static str,
}

pub type Setting<T> = Result<T, WrongSetting>;

pub fn wrong(name: &'static str, problem: impl Display, example: &'static str) -> WrongSetting {
    WrongSetting { name, problem: problem.to_string(), example }
}

pub struct Source {
    variables: Variables,
    asked_for: RefCell<HashSet<&'static str>>,
}

impl Source {
    /// The environment over `env_file`, or over `./.env` if there is one.
    pub fn load(env_file: Option<&Path>) -> anyhow::Result<Self> {
        let environment: Variables = std::env::vars_os()
            .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
            .collect();
        let path = env_file.unwrap_or(Path::new(".env"));
        let file = match std::fs::read(path) {
            Err(error) if env_file.is_none() && error.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let variables = dotenv::read(&file, &environment).context(path.display().to_string())?;
        Ok(Self::new(variables))
    }

    pub fn new(variables: Variables) -> Self {
        Self { variables, asked_for: RefCell::default() }
    }

    /// The value after Laravel's literals. `null` and empty values count as unset.
    pub fn text(&self, name: &'static str) -> Option<&str> {
        self.asked_for.borrow_mut().insert(name);
        let value = self.variables.get(name)?;
        let inside = |open: char, close: char| value.strip_prefix(open)?.strip_suffix(close);
        let value = match inside('(', ')').unwrap_or(value).to_ascii_lowercase().as_str() {
            "null" | "empty" => "",
            "true" => "true",
            "false" => "false",
            _ => inside('"', '"').or(inside('\'', '\'')).unwrap_or(value),
        };
        (!value.is_empty()).then_some(value)
    }

    pub fn optional<T, E: Display>(
        &self,
        name: &'static str,
        example: &'static str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Setting<Option<T>> {
        self.text(name).map(parse).transpose().map_err(|problem| wrong(name, problem, example))
    }

    pub fn or<T, E: Display>(
        &self,
        name: &'static str,
        default: &'static str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Setting<T> {
        parse(self.text(name).unwrap_or(default)).map_err(|problem| wrong(name, problem, default))
    }

    pub fn flag(&self, name: &'static str, default: bool) -> Setting<bool> {
        Ok(self.optional(name, "true", super::parse::flag)?.unwrap_or(default))
    }

    /// `REKEY_` variables that nothing asked for: misspelt, or meant for another way of running.
    pub fn unused(&self) -> Vec<String> {
        let asked_for = self.asked_for.borrow();
        let is_unused =
            |name: &&String| name.starts_with("REKEY_") && !asked_for.contains(name.as_str());
        let mut names: Vec<_> = self.variables.keys().filter(is_unused).cloned().collect();
        names.sort();
        names
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_count_in_any_case_with_or_without_parentheses() {
        for (written, read) in [
            ("null", None),
            ("(NULL)", None),
            ("Empty", None),
            ("(empty)", None),
            ("TRUE", Some("true")),
            ("(False)", Some("false")),
            ("(other)", Some("(other)")),
            ("\"null\"", Some("null")),
        ] {
            let source = Source::new([("X".to_owned(), written.to_owned())].into());
            assert_eq!(source.text("X"), read, "{written}");
        }
    }
}
