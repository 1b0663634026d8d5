//! Finds the files in the templates folder that would never be sent.

use anyhow::ensure;
use unic_langid::LanguageIdentifier;

use super::folder::{File, Folder, Part};
use crate::i18n::Catalog;
use crate::mail::content::Kind;
use crate::types::Finding;
use crate::util::{files, text};

/// Fails if a template is for a language without texts. If `REKEY_LANGUAGES` may have ruled that
/// language out, it only warns.
pub fn check_language(
    folder: &Folder,
    file: &File,
    catalog: &Catalog,
) -> anyhow::Result<Option<Finding>> {
    let language = file.role.as_ref().and_then(|role| role.language.as_ref());
    let is_offered = |own: &LanguageIdentifier| {
        catalog.languages.iter().any(|texts| own.matches(texts.language(), true, false))
    };
    let Some(language) = language.filter(|own| !is_offered(own)) else { return Ok(None) };
    let path = folder.path(&file.name);
    ensure!(
        catalog.is_limited,
        "{path}: Rekey has no language {language}. Add {language}.ftl to REKEY_LOCALES_DIR"
    );
    Ok(Some(Finding {
        problem: format!("{path} is never sent, because {language} is not on offer."),
        fix: format!("Add {language} to REKEY_LANGUAGES, or remove the file."),
    }))
}

/// Warns of text files that are named after a mail, but are not read. One that stands beside the
/// template made from it, such as `link.mjml`, is fine.
pub fn ignored_files(folder: &Folder) -> Vec<Finding> {
    let ignored = |name: &String| {
        let lowercase = name.rsplit('/').next()?.to_lowercase();
        let kind: Kind = lowercase.split('.').next()?.parse().ok()?;
        let is_text = lowercase.contains(".txt") || lowercase.contains(".text");
        let part = if is_text { Part::Txt } else { Part::Html };
        let stem = name.split('.').next()?;
        let stands_in = |file: &File| {
            file.role.as_ref().is_some_and(|role| role.part == part)
                && name.starts_with(file.name.trim_end_matches(&format!(".{part}")))
                && file.name.starts_with(stem)
        };
        let is_used = folder.files.iter().any(stands_in) || folder.mentions(name);
        let bytes = files::read(folder.dir.join(name), files::SETTINGS).ok()?;
        let content = text::decode(&bytes, encoding_rs::UTF_8);
        let is_image = content.contains('\0') || lowercase.ends_with(".svg");
        (!is_used && !is_image).then(|| Finding {
            problem: format!("{} is ignored, so the built-in mail is sent.", folder.path(name)),
            fix: format!(
                "Save it as {}, or as {kind}.LANGUAGE.{part} beside that.",
                folder.path(&format!("{kind}.{part}"))
            ),
        })
    };
    folder.other_files.iter().filter_map(ignored).collect()
}
