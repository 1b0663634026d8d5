//! The variables from which settings are read, and the error that names a wrong one.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::fmt::Display;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use itertools::Itertools;

use super::declared;
use super::dotenv::{self, BrokenLine, Loader, Variables};
use super::in_file::{InFile, SUFFIX};
use crate::profile::Profile;
use crate::util::files;
use crate::util::text::nearest;

/// An invalid setting. The message never repeats the value, which may be a secret.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{name} {problem}.\nExample: {name}={}", declared::example_of(name))]
pub struct WrongSetting {
    name: &'static str,
    problem: String,
}

pub type Setting<T> = Result<T, WrongSetting>;

pub fn wrong(name: &'static str, problem: impl Display) -> WrongSetting {
    WrongSetting { name, problem: problem.to_string() }
}

/// What Rekey may have misread in another app's `.env` file.
pub struct Doubts {
    pub skipped: Vec<BrokenLine>,
    /// The variables with a `#` that some loaders keep, and others take for a comment.
    pub with_hash: Vec<String>,
    /// The variables with a `$VAR` or `${VAR:-default}`, which some loaders expand and Rekey does not.
    pub with_reference: Vec<String>,
}

pub struct Source {
    variables: Variables,
    in_files: HashMap<String, InFile>,
    asked_for: RefCell<BTreeSet<&'static str>>,
    /// The wrong settings found so far. They count as unset, so that reading can go on to the others.
    wrong: RefCell<Vec<WrongSetting>>,
    pub file: Option<PathBuf>,
    /// Stands in for the file that `REKEY_PROFILE` names, before that is written.
    pub unsaved_profile: Option<Profile>,
}

impl Source {
    /// Loads `env_file`, or `./.env` if it exists. The process's environment overrides both.
    pub fn load(env_file: Option<&Path>) -> anyhow::Result<Self> {
        let path = env_file.unwrap_or(Path::new(".env"));
        let file = match files::read(path, files::SETTINGS) {
            Err(error) if env_file.is_none() && error.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let variables = dotenv::read(&file, &Self::environment().variables);
        Ok(Self {
            file: path.exists().then(|| path.to_owned()),
            ..Self::new(variables.context(path.display().to_string())?)
        })
    }

    pub fn environment() -> Self {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        });
        Self::new(variables.collect())
    }

    pub fn new(variables: Variables) -> Self {
        Self {
            in_files: InFile::all_of(&variables),
            variables,
            asked_for: RefCell::default(),
            wrong: RefCell::default(),
            file: None,
            unsaved_profile: None,
        }
    }

    /// Adds the variables of another app's file, without overriding any that are set.
    pub fn add_foreign_file(&mut self, path: &Path, loader: Loader) -> std::io::Result<Doubts> {
        let file = files::read(path, files::SETTINGS)?;
        let (variables, skipped) = dotenv::read_leniently(&file, &self.variables, loader);
        let other = Loader { cuts_at_any_hash: !loader.cuts_at_any_hash, ..loader };
        let (otherwise, _) = dotenv::read_leniently(&file, &self.variables, other);
        let differs = |name: &&String| otherwise.get(*name) != variables.get(*name);
        let with_hash = variables.keys().filter(differs).cloned().sorted().collect();
        let is_new = |(name, _): &(&String, &String)| !self.variables.contains_key(*name);
        let referring = variables.iter().filter(is_new).filter(|(_, value)| has_reference(value));
        let with_reference = referring.map(|(name, _)| name.clone()).sorted().collect();
        self.in_files = InFile::all_of(&variables);
        self.variables = variables;
        Ok(Doubts { skipped, with_hash, with_reference })
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.in_files.remove(name);
        self.variables.insert(name.to_owned(), value.to_owned());
    }

    /// Sets a variable unless it is already set.
    pub fn suggest(&mut self, name: &str, value: &str) {
        if self.peek(name).is_none() && !self.in_files.contains_key(name) {
            self.set(name, value);
        }
    }

    /// Formats every variable that a setting has read as a `.env` file. That includes secrets, but
    /// not the app's other variables.
    pub fn to_env_file(&self) -> String {
        let line = |name: &&str| match self.in_files.get(*name) {
            Some(InFile { path, .. }) => {
                let path = std::path::absolute(path).unwrap_or(path.into());
                Some(dotenv::line(&format!("{name}{SUFFIX}"), &path.to_string_lossy()))
            }
            None => Some(dotenv::line(name, self.variables.get(*name)?)),
        };
        self.asked_for.borrow().iter().filter_map(line).collect()
    }

    /// Runs `read` again after each wrong setting, with that one set aside, so that [`Self::check`]
    /// can report them all.
    pub fn read_past_errors<T>(&self, read: impl Fn() -> Setting<T>) -> Setting<T> {
        loop {
            match read() {
                Err(error) if self.record_error(&error) => {}
                result => return result,
            }
        }
    }

    /// Records a wrong setting, and returns whether it is new. An error that only follows from an
    /// earlier one is dropped.
    pub fn record_error(&self, error: &WrongSetting) -> bool {
        let mut wrong = self.wrong.borrow_mut();
        let explains = |earlier: &WrongSetting| {
            earlier.name == error.name
                || error.problem.split([' ', ',', ':']).any(|word| word == earlier.name)
        };
        let is_new = !wrong.iter().any(explains);
        wrong.extend(is_new.then(|| error.clone()));
        is_new
    }

    /// Fails with every wrong setting found so far, and forgets them.
    pub fn check(&self) -> anyhow::Result<()> {
        let broken_files = self.broken_files();
        // A setting whose file is unreadable has looked unset.
        let mut wrong = self.wrong.take();
        wrong.retain(|error| broken_files.iter().all(|(name, _)| *name != error.name));
        let errors = broken_files.into_iter().map(|(_, problem)| problem);
        let errors = Vec::from_iter(errors.chain(wrong.iter().map(ToString::to_string)));
        match errors.as_slice() {
            [] => Ok(()),
            [one] => bail!("{one}"),
            all => bail!("{} settings are wrong.\n\n{}", all.len(), all.join("\n\n")),
        }
    }

    /// Returns all variables, and the names of the settings read so far that are in files.
    pub(super) fn names_in_files(&self) -> (&Variables, Vec<&'static str>) {
        let is_in_file = |name: &&str| self.in_files.contains_key(*name);
        (&self.variables, self.asked_for.borrow().iter().copied().filter(is_in_file).collect())
    }

    /// Lists the settings read so far whose `_FILE` cannot be used, each with the reason.
    fn broken_files(&self) -> Vec<(&'static str, String)> {
        let problem = |name: &'static str| {
            let file = self.in_files.get(name)?;
            if self.variable(name).is_some() {
                return Some((
                    name,
                    format!("{name} and {name}{SUFFIX} are both set: set only one"),
                ));
            }
            // Without the path, which may be the secret itself, put there by mistake.
            Some((name, format!("{name}{SUFFIX} {}", file.value().as_ref().err()?)))
        };
        self.asked_for.borrow().iter().copied().filter_map(problem).collect()
    }

    /// Returns a variable's value, with Laravel's literals applied. `null` and empty values count
    /// as unset.
    pub fn text(&self, name: &'static str) -> Option<&str> {
        self.asked_for.borrow_mut().insert(name);
        self.peek(name).filter(|_| self.wrong.borrow().iter().all(|error| error.name != name))
    }

    /// Like `text`, but keeps an empty value. Laravel treats a few settings differently when they
    /// are empty and when they are absent.
    pub fn text_or_empty(&self, name: &'static str) -> Option<&str> {
        self.text(name).or(self.peek_or_empty(name))
    }

    pub fn peek_or_empty(&self, name: &str) -> Option<&str> {
        self.peek(name).or(self.variables.contains_key(name).then_some(""))
    }

    /// Returns the folder of the settings file, which is the app's folder if that file is its
    /// `.env`.
    pub fn folder(&self) -> &Path {
        self.file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""))
    }

    pub fn names(&self) -> BTreeSet<String> {
        self.variables.keys().cloned().collect()
    }

    /// Like `text`, for a variable that is no setting of Rekey's.
    pub fn peek(&self, name: &str) -> Option<&str> {
        match self.in_files.get(name) {
            Some(file) => file.value().as_deref().ok(),
            None => self.variable(name),
        }
    }

    fn variable(&self, name: &str) -> Option<&str> {
        after_literals(self.variables.get(name)?.trim_end_matches(['\r', '\n']))
    }

    /// Like `text`, but a variable keeps its final newline: hashes or cookies may rest on every byte.
    pub fn key_material(&self, name: &'static str) -> Option<&str> {
        let whole = self.variables.get(name).and_then(|value| after_literals(value));
        self.text(name).map(|text| whole.unwrap_or(text))
    }

    pub fn optional<T, E: Display>(
        &self,
        name: &'static str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Setting<Option<T>> {
        self.text(name).map(parse).transpose().map_err(|problem| wrong(name, problem))
    }

    /// Parses a setting, or the default that `settings.toml` declares for it.
    pub fn or_default<T, E: Display>(
        &self,
        name: &'static str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Setting<T> {
        let default = declared::default_of(name).ok_or_else(|| wrong(name, "has no default"))?;
        parse(self.text(name).unwrap_or(default)).map_err(|problem| wrong(name, problem))
    }

    /// Returns the first of these names that is set, or the first of all if none is.
    pub fn first_set(&self, names: &[&'static str]) -> &'static str {
        names.iter().find(|name| self.text(name).is_some()).unwrap_or(&names[0])
    }

    /// Returns a variable's value, or fails with "NAME is required" followed by `when`.
    pub fn required(&self, name: &'static str, when: &str) -> Setting<&str> {
        self.text(name).ok_or_else(|| wrong(name, format!("is required {when}")))
    }

    pub fn flag(&self, name: &'static str) -> Setting<bool> {
        self.or_default(name, super::parse::flag)
    }

    /// Like `flag`, for a setting whose default depends on others.
    pub fn flag_or(&self, name: &'static str, default: bool) -> Setting<bool> {
        Ok(self.optional(name, super::parse::flag)?.unwrap_or(default))
    }

    /// Lists the variables that begin with `REKEY_`, or nearly so, and were never read. They are
    /// misspelt, or meant for another mode.
    pub fn unused(&self) -> Vec<String> {
        let asked_for = self.asked_for.borrow();
        let is_used = |name: &str| {
            asked_for.contains(name)
                || name.strip_suffix(SUFFIX).is_some_and(|name| asked_for.contains(name))
        };
        let is_ours = |name: &str| {
            name.split_once('_').is_some_and(|(prefix, _)| nearest(prefix, ["REKEY"]).is_some())
        };
        let is_unused = |name: &&String| is_ours(name) && !is_used(name);
        self.variables.keys().filter(is_unused).cloned().sorted().collect()
    }
}

fn has_reference(value: &str) -> bool {
    let starts_name = |c: char| c == '{' || c == '_' || c.is_ascii_alphabetic();
    value.split('$').skip(1).any(|rest| rest.starts_with(starts_name))
}

fn after_literals(value: &str) -> Option<&str> {
    let inside = |open: char, close: char| value.strip_prefix(open)?.strip_suffix(close);
    let value = match inside('(', ')').unwrap_or(value).to_ascii_lowercase().as_str() {
        "null" | "empty" => "",
        "true" => "true",
        "false" => "false",
        _ => inside('"', '"').or(inside('\'', '\'')).unwrap_or(value),
    };
    (!value.is_empty()).then_some(value)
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
