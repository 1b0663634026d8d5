//! An operator's folder of Fluent files. Any mistake in it stops the start, with file and line.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use fluent_bundle::{FluentArgs, FluentBundle, FluentResource};
use fluent_syntax::ast::Entry;

use super::texts::keys;
use super::{ENGLISH, File};
use crate::util::{files, text};

#[derive(Debug)]
pub struct Mistake {
    line: usize,
    problem: String,
}

/// A key that is not Rekey's. It is either for the team's mail templates, or misspelt.
pub struct CustomKey {
    pub key: String,
    /// The file and line of its definition.
    pub place: String,
}

pub fn read(dir: &Path) -> anyhow::Result<(Vec<File>, Vec<CustomKey>)> {
    let entries = files::list(dir).context("REKEY_LOCALES_DIR")?;
    let (mut files, mut custom_keys) = (Vec::new(), Vec::new());
    for entry in entries {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let Some(tag) = name.strip_suffix(".ftl").filter(|_| !name.starts_with('.')) else {
            continue;
        };
        let shown = path.display();
        let language = tag
            .parse()
            .map_err(|_| anyhow!("{shown}: name the file after its language, such as nl.ftl"))?;
        let source = files::read_text(&path)?;
        let resource = check(&source)
            .map_err(|Mistake { line, problem }| anyhow!("{shown}:{line}: {problem}"))?;
        for key in keys(&resource).filter(|key| definition(ENGLISH, key).is_none()) {
            let line = text::line_at(&source, definition(&source, key).unwrap_or_default().0);
            custom_keys.push(CustomKey { key: key.to_owned(), place: format!("{shown}:{line}") });
        }
        files.push(File { language, resource });
    }
    // General before regional, so that `fr-CA` overrides `fr`.
    files.sort_by_key(|file| file.language.to_string().len());
    Ok((files, custom_keys))
}

pub fn check(source: &str) -> Result<Arc<FluentResource>, Mistake> {
    let at =
        |offset: usize, problem: String| Mistake { line: text::line_at(source, offset), problem };
    let resource = FluentResource::try_new(source.to_owned()).map_err(|(_, errors)| {
        let first = &errors[0];
        at(first.slice.as_ref().unwrap_or(&first.pos).start, first.to_string())
    })?;
    let resource = Arc::new(resource);
    let mut bundle = FluentBundle::new(vec![Default::default()]);
    bundle.add_resource_overriding(Arc::clone(&resource));

    for entry in resource.entries() {
        let Entry::Message(message) = entry else { continue };
        let key = message.id.name;
        let (offset, text) = definition(source, key).unwrap_or_default();
        // A team's own text is checked where a template uses it.
        let Some((_, english)) = definition(ENGLISH, key) else { continue };
        let pattern =
            message.value.as_ref().ok_or_else(|| at(offset, format!("{key} has no text")))?;

        let known: Vec<_> = variables(english).chain(["app"]).collect();
        if let Some(unknown) = variables(text).find(|name| !known.contains(name)) {
            return Err(at(
                offset,
                format!("{key} has no ${unknown}; it has ${}", known.join(", $")),
            ));
        }
        let mut errors = Vec::new();
        bundle.format_pattern(
            pattern,
            Some(&FluentArgs::from_iter(known.iter().map(|name| (*name, 1)))),
            &mut errors,
        );
        if let Some(error) = errors.first() {
            return Err(at(offset, error.to_string()));
        }
    }
    Ok(resource)
}

/// Finds the line number and text of a key's definition. Fluent's syntax tree keeps no positions.
fn definition<'a>(source: &'a str, key: &str) -> Option<(usize, &'a str)> {
    let mut line_starts =
        std::iter::once(0).chain(source.match_indices('\n').map(|(offset, _)| offset + 1));
    let defines_key = |start: &usize| {
        source[*start..].strip_prefix(key).is_some_and(|rest| rest.trim_start().starts_with('='))
    };
    let start = line_starts.find(defines_key)?;
    let end = line_starts
        .find(|start| !source[*start..].starts_with([' ', '\n', '}']))
        .unwrap_or(source.len());
    Some((start, &source[start..end]))
}

fn variables(definition: &str) -> impl Iterator<Item = &str> {
    let placeables = definition.split('{').skip(1);
    placeables.filter_map(|placeable| {
        placeable.trim_start().strip_prefix('$')?.split([' ', '}', '\n']).next()
    })
}
