//! Finds the language of a template that has its own wording, so that the rest of the mail can be
//! in that language too.

use std::collections::HashSet;

use itertools::Itertools;
use minijinja::Value;

use super::folder::{File, Folder, Part};
use super::variables::text_of;
use super::{Sample, html};
use crate::i18n::{Catalog, Texts};
use crate::types::Finding;

/// The translated variables that also make sense beside a team's own sentences.
const PHRASES: [&str; 3] = ["subject", "lifetime", "code_lifetime"];

/// Returns the one language in which a template is written, or `None` if its wording follows the
/// reader's language. `outputs` holds one rendering for each language that the file serves, and
/// `usual` is the language to assume if it declares none.
pub fn of(
    part: Part,
    outputs: &[(&Sample, &str)],
    usual: &Texts,
    catalog: &Catalog,
) -> Option<Texts> {
    let wordings = outputs.iter().map(|(sample, output)| wording(part, sample, output));
    let wording = wordings.into_iter().all_equal_value().ok()?;
    let (sample, _) = outputs.first()?;
    let is_untranslated = |(name, value): &(&&str, &Value)| {
        outputs.iter().all(|(other, _)| other.variables.get(**name) == Some(*value))
    };
    let data = sample.variables.iter().filter(is_untranslated).map(|(_, value)| value).join(" ");
    // A template that is only a link has no language.
    words(&wording).difference(&words(&data)).next()?;

    let declared =
        outputs.iter().map(|(_, output)| html::declared_language(output)).all_equal_value();
    let served = || outputs.iter().map(|(sample, _)| &sample.texts);
    let assumed = served().find(|texts| texts.language() == usual.language()).or(served().next());
    catalog.find(declared.ok().flatten()).or(assumed).cloned()
}

/// Warns if a template's words are clearly more like another language's built-in mail than like that
/// of the language which it is taken to be in.
pub fn warn_of_mismatch(
    folder: &Folder,
    file: &File,
    part: Part,
    outputs: &[(&Sample, &str)],
    taken: &Texts,
) -> Option<Finding> {
    let (first, output) = outputs.first()?;
    let own = words(&wording(part, first, output));
    let likeness = |sample: &Sample| {
        let built_in = ["heading", "greeting", "intro", "lead", "button", "closing"];
        let built_in = built_in.map(|name| text_of(&sample.variables, name)).join(" ");
        words(&built_in).intersection(&own).count()
    };
    let samples = || outputs.iter().map(|(sample, _)| *sample);
    let as_taken = samples().find(|sample| sample.texts.language() == taken.language());
    let likeliest = samples().max_by_key(|sample| likeness(sample))?;
    let (language, taken) = (likeliest.texts.language(), taken.language());
    (likeness(likeliest) > 2 * as_taken.map_or(0, likeness) + 1).then(|| {
        folder.problem(
            file,
            "<html",
            &format!(
                "this mail reads like the language {language}, but its built-in parts, such \
                 as the subject, are sent in {taken}."
            ),
            &format!(
                "Write <html lang=\"{language}\">, or set APP_LOCALE={language} if it has no lang."
            ),
        )
    })
}

fn wording(part: Part, sample: &Sample, output: &str) -> String {
    let text = if part == Part::Html { html::shown_text(output) } else { output.to_owned() };
    let phrases = PHRASES.map(|name| text_of(&sample.variables, name));
    phrases
        .iter()
        .filter(|phrase| !phrase.is_empty())
        .fold(text, |text, phrase| text.replace(phrase, ""))
}

fn words(text: &str) -> HashSet<String> {
    text.split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}
