//! `NAME_FILE`, by which Docker, Kubernetes and systemd hand over a secret.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::dotenv::Variables;
use super::parse::{self, Parsed};

pub const SUFFIX: &str = "_FILE";

/// A file is opened only once its setting is asked for: other programs' variables end so too.
pub struct InFile {
    pub path: String,
    value: OnceCell<Parsed<String>>,
}

impl InFile {
    /// By the name of the setting.
    pub fn all_of(variables: &Variables) -> HashMap<String, Self> {
        let named = variables.iter().filter(|(_, path)| !path.trim().is_empty());
        let files = named.filter_map(|(name, path)| {
            let file = Self { path: path.trim().to_owned(), value: OnceCell::new() };
            Some((name.strip_suffix(SUFFIX)?.to_owned(), file))
        });
        files.collect()
    }

    /// As it stands, but for what editors put around it.
    pub fn value(&self) -> &Parsed<String> {
        self.value.get_or_init(|| {
            let text = String::from_utf8(parse::file(&self.path)?)
                .map_err(|_| "names a file that is not UTF-8 text")?;
            match text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']) {
                "" => Err("names an empty file".into()),
                value => Ok(value.to_owned()),
            }
        })
    }
}
