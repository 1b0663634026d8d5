//! All text that people read, in their language.

mod overrides;
mod texts;

use std::sync::Arc;

use anyhow::{Context, anyhow};
use fluent_bundle::FluentResource;
use fluent_langneg::negotiate::{NegotiationStrategy, filter_matches};
use itertools::Itertools;
use unic_langid::LanguageIdentifier;

use crate::config::Settings;
use crate::types::{AccountSnapshot, Actor};
pub use overrides::CustomKey;
pub use texts::Texts;

const ENGLISH: &str = include_str!("../../locales/en.ftl");
const BUILT_IN: [(&str, &str); 7] = [
    ("en", ENGLISH),
    ("ar", include_str!("../../locales/ar.ftl")),
    ("de", include_str!("../../locales/de.ftl")),
    ("es", include_str!("../../locales/es.ftl")),
    ("fr", include_str!("../../locales/fr.ftl")),
    ("ja", include_str!("../../locales/ja.ftl")),
    ("pt-BR", include_str!("../../locales/pt-BR.ftl")),
];

#[derive(Clone)]
struct File {
    language: LanguageIdentifier,
    resource: Arc<FluentResource>,
}

pub struct Catalog {
    pub languages: Vec<Texts>,
    /// The texts in `APP_LOCALE`, or else in the first language.
    pub default: Texts,
    /// The built-in English texts without overrides, because JSON clients compare them.
    pub english_for_json: Texts,
    /// The keys in the team's Fluent files that are not Rekey's.
    pub custom_keys: Vec<CustomKey>,
    /// Whether `REKEY_LANGUAGES` limits the languages.
    pub is_limited: bool,
}

impl Catalog {
    pub fn load(settings: &Settings) -> anyhow::Result<Self> {
        let app_name = &settings.brand.name;
        let mut files = Vec::new();
        for (tag, source) in BUILT_IN {
            let resource = FluentResource::try_new(source.to_owned())
                .map_err(|(_, errors)| anyhow!("{tag}.ftl: {errors:?}"))?;
            files.push(File { language: tag.parse()?, resource: Arc::new(resource) });
        }
        let english = files[0].clone();
        let english_for_json = Texts::new(&english.language, app_name, [&english]);
        let overrides = settings.locales_dir.as_deref().map(overrides::read).transpose()?;
        let (overrides, custom_keys) = overrides.unwrap_or_default();
        // Under the built-in English, these files contribute only the team's own keys.
        let fallbacks = [&english.language, &settings.locale].map(|language| {
            overrides.iter().filter(|file| file.language.matches(language, true, false))
        });
        let base = Vec::from_iter(fallbacks.into_iter().flatten().chain([&english]));
        files.extend(overrides.iter().cloned());

        let mut languages: Vec<Texts> = Vec::new();
        for File { language, .. } in &files {
            if !languages.iter().any(|texts| texts.language() == language) {
                // `fr-CA` builds on `fr`, and every language on English.
                let layers =
                    files.iter().filter(|file| file.language.matches(language, true, false));
                languages.push(Texts::new(language, app_name, base.iter().copied().chain(layers)));
            }
        }
        let is_limited = !settings.languages.is_empty();
        if is_limited {
            languages = only(&languages, &settings.languages)?;
        }
        let default = closest(&languages, &settings.locale).unwrap_or(&languages[0]).clone();
        Ok(Self { languages, default, english_for_json, custom_keys, is_limited })
    }

    /// Picks the first of the `wanted` languages that is available in any region.
    pub fn find<'a>(&self, wanted: impl IntoIterator<Item = &'a str>) -> Option<&Texts> {
        let mut wanted = wanted.into_iter().filter_map(|tag| tag.parse().ok());
        wanted.find_map(|language| closest(&self.languages, &language))
    }

    /// Picks a mail's language. The account's own comes first, because anyone can ask for a link in
    /// any language. Returns `None` if nobody chose one and English is only the fallback.
    pub fn chosen_for_mail(&self, account: &AccountSnapshot, actor: &Actor) -> Option<&Texts> {
        let stored = account.language.as_deref().filter(|language| !language.trim().is_empty());
        let is_chosen = self.default.language() != self.english_for_json.language();
        let asked = actor.visitor().and_then(|client| client.language.as_deref());
        self.find(stored.or(asked)).or(is_chosen.then_some(&self.default))
    }
}

/// Picks the languages that `REKEY_LANGUAGES` lists, in its order.
fn only(languages: &[Texts], listed: &[LanguageIdentifier]) -> anyhow::Result<Vec<Texts>> {
    let find = |tag| {
        closest(languages, tag).cloned().with_context(|| {
            format!(
                "REKEY_LANGUAGES lists {tag}, but there are texts only for {}. Add {tag}.ftl to REKEY_LOCALES_DIR",
                languages.iter().map(Texts::language).join(", ")
            )
        })
    };
    listed
        .iter()
        .map(find)
        .process_results(|found| found.unique_by(|texts| texts.language().clone()).collect())
}

/// Finds the best match for a language, preferring its script: `zh-TW` is written in `Hant`.
/// Another script is still better than another language.
fn closest<'a>(languages: &'a [Texts], wanted: &LanguageIdentifier) -> Option<&'a Texts> {
    let likely_script = |language: &LanguageIdentifier| {
        let mut full = language.clone();
        full.maximize();
        full.script
    };
    let related = languages.iter().filter(|texts| texts.language().language == wanted.language);
    let readable =
        related.max_set_by_key(|texts| likely_script(texts.language()) == likely_script(wanted));
    let best =
        filter_matches(std::slice::from_ref(wanted), &readable, NegotiationStrategy::Lookup).pop();
    best.or(readable.first()).copied()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn keys(source: &str) -> BTreeSet<&str> {
        let starts_message = |line: &&str| line.starts_with(|c: char| c.is_ascii_lowercase());
        source.lines().filter(starts_message).filter_map(|line| line.split(' ').next()).collect()
    }

    #[test]
    fn every_language_has_every_text_with_the_same_variables() {
        for (tag, source) in BUILT_IN {
            // Only the English answers are worded for programs.
            let needed = |key: &&str| tag == "en" || !key.contains("-error-");
            assert_eq!(keys(source), keys(ENGLISH).into_iter().filter(needed).collect(), "{tag}");
            overrides::check(source).unwrap_or_else(|error| panic!("{tag}: {error:?}"));
        }
    }

    #[test]
    fn every_key_in_the_templates_and_the_source_has_a_text() {
        let mut folders = vec![std::path::PathBuf::from("src"), "templates".into()];
        let mut used = 0;
        while let Some(folder) = folders.pop() {
            for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                if path.is_dir() {
                    folders.push(path);
                    continue;
                }
                let source = std::fs::read_to_string(&path).unwrap();
                // A prefix, which ends with a dash, is no key.
                let is_key = |quoted: &&str| {
                    quoted.split_once('-').is_some_and(|(group, rest)| {
                        ["page", "mail", "error", "status"].contains(&group)
                            && rest.ends_with(|c| c != '-')
                            && rest.chars().all(|c| c.is_ascii_lowercase() || c == '-')
                    })
                };
                for key in source.split('"').filter(is_key) {
                    assert!(keys(ENGLISH).contains(key), "{} uses {key}", path.display());
                    used += 1;
                }
            }
        }
        assert!(used > 50);
    }
}
