//! The files in `REKEY_TEMPLATES_DIR`, and which mail each is for.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use itertools::Itertools;
use strum::VariantArray;
use unic_langid::LanguageIdentifier;

use crate::i18n::Texts;
use crate::mail::content::Kind;
use crate::types::Finding;
use crate::util::files;
use crate::util::text::line_at;

/// How many levels of subfolders are searched. Templates are only read from the first.
const DEPTH: u8 = 4;

pub struct Folder {
    pub dir: PathBuf,
    /// The templates, sorted by name.
    pub files: Vec<File>,
    /// The names of all other files, such as images.
    pub other_files: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Part {
    Html,
    Txt,
}

#[derive(Clone)]
pub struct File {
    /// The path within the folder, as `{% include %}` names it.
    pub name: String,
    pub source: String,
    /// The mail that it renders. It is `None` for a file that others include or extend.
    pub role: Option<Role>,
}

#[derive(Clone)]
pub struct Role {
    pub kind: Kind,
    pub part: Part,
    /// The language that it is for, or `None` for all.
    pub language: Option<LanguageIdentifier>,
}

impl File {
    pub fn is_for_one_language(&self) -> bool {
        self.role.as_ref().is_some_and(|role| role.language.is_some())
    }
}

impl Folder {
    pub fn read(dir: &Path) -> anyhow::Result<Self> {
        let is_template = |name: &String| {
            (name.ends_with(".html") || name.ends_with(".txt")) && name.matches('/').count() <= 1
        };
        let (templates, other_files) = names(dir, "", DEPTH)?.into_iter().partition(is_template);
        Ok(Self { dir: dir.to_owned(), files: read_templates(dir, templates)?, other_files })
    }

    pub fn path(&self, name: &str) -> String {
        self.dir.join(name).display().to_string()
    }

    pub fn mentions(&self, text: &str) -> bool {
        self.files.iter().any(|file| file.source.contains(text))
    }

    /// Picks the most specific template. The one for `fr` also serves `fr-CA`, unless that has its own.
    pub fn file_for(&self, kind: Kind, part: Part, texts: &Texts) -> Option<&File> {
        let fits = |role: &&Role| {
            let speaks = |own: &LanguageIdentifier| own.matches(texts.language(), true, false);
            role.kind == kind && role.part == part && role.language.as_ref().is_none_or(speaks)
        };
        let fitting =
            self.files.iter().filter_map(|file| Some((file, file.role.as_ref().filter(fits)?)));
        let best =
            fitting.max_by_key(|(_, role)| role.language.as_ref().map(|own| own.to_string().len()));
        best.map(|(file, _)| file)
    }

    /// Describes a problem at the line that has the text `near`, in `file` or else in a file that
    /// templates include.
    pub fn problem(&self, file: &File, near: &str, problem: &str, fix: &str) -> Finding {
        let included = self.files.iter().filter(|other| other.role.is_none());
        let mut candidates = [file].into_iter().chain(included);
        let found = candidates.find_map(|file| Some((file, file.source.find(near)?)));
        let (file, offset) = found.unwrap_or((file, 0));
        let place = format!("{}:{}", self.path(&file.name), line_at(&file.source, offset));
        Finding::new(format!("{place}: {problem}"), fix)
    }
}

fn read_templates(dir: &Path, names: Vec<String>) -> anyhow::Result<Vec<File>> {
    let mut found = Vec::new();
    for name in names {
        let source = files::read_text(&dir.join(&name))?;
        found.push(File { role: role_of(&name), source: protect_styles(&source), name });
    }
    // A misspelt name would otherwise leave the built-in mail in use, without a word.
    let is_used = |file: &&File| {
        file.role.is_some() || found.iter().any(|other| other.source.contains(&file.name))
    };
    if let Some(stray) = found.iter().find(|file| !is_used(file)) {
        bail!(
            "{} is no mail's template, and no other includes it. The mails are {}, each as NAME.html, NAME.txt or NAME.LANGUAGE.html",
            dir.join(&stray.name).display(),
            Kind::VARIANTS.iter().join(", ")
        );
    }
    Ok(found)
}

fn names(dir: &Path, inside: &str, depth: u8) -> anyhow::Result<Vec<String>> {
    let entries = files::list(&dir.join(inside)).context("REKEY_TEMPLATES_DIR")?;
    let mut found = Vec::new();
    for entry in entries {
        let own_name = entry?.file_name().to_string_lossy().into_owned();
        let name = format!("{inside}{own_name}");
        if own_name.starts_with('.') {
            continue;
        } else if dir.join(&name).is_dir() && depth > 0 {
            match names(dir, &format!("{name}/"), depth - 1) {
                Err(error) if depth == DEPTH => return Err(error),
                // A deeper folder holds no templates, and may be unreadable.
                listed => found.extend(listed.unwrap_or_default()),
            }
        } else {
            found.push(name);
        }
    }
    found.sort();
    Ok(found)
}

/// Parses a file name such as `link.html`, `link.de.html` or `de/link.html`.
fn role_of(name: &str) -> Option<Role> {
    let (rest, part) = name.rsplit_once('.')?;
    let (kind, language) = match (rest.split_once('/'), rest.split_once('.')) {
        (Some((language, kind)), _) | (_, Some((kind, language))) => (kind, Some(language)),
        _ => (rest, None),
    };
    // Longer words are valid tags too, but no language has one.
    let language = language.map(|tag| {
        tag.parse::<LanguageIdentifier>().ok().filter(|tag| tag.language.as_str().len() <= 3)
    });
    Some(Role {
        kind: kind.parse().ok()?,
        part: part.parse().ok()?,
        language: language.map_or(Some(None), |tag| tag.map(Some))?,
    })
}

/// Escapes `{#` inside styles. Minified CSS has `{#id`, which would begin a Jinja comment.
fn protect_styles(source: &str) -> String {
    let protect = |piece: &str| match piece.to_ascii_lowercase().find("<style") {
        Some(start) => {
            let after_braces =
                piece[start..].split("{#").enumerate().map(|(index, rest)| match index {
                    0 => rest.to_owned(),
                    _ if rest.starts_with(|c: char| c.is_whitespace() || c == '-') => {
                        format!("{{#{rest}")
                    }
                    _ => format!("{{{{ '{{' }}}}#{rest}"),
                });
            piece[..start].to_owned() + &String::from_iter(after_braces)
        }
        None => piece.to_owned(),
    };
    source.split_inclusive("</style>").map(protect).collect()
}
