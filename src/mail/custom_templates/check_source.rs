//! Finds the mistakes that show in a template's source: its syntax, and its variables.

use std::sync::LazyLock;

use itertools::Itertools;
use minijinja::Environment;
use regex_lite::Regex;

use super::folder::{File, Folder};
use super::variables::Variables;
use crate::util::pattern::pattern;
use crate::util::text::{line_at, nearest};

/// What other template languages look like, and how the same is written here.
static OTHER_SYNTAX: LazyLock<[(Regex, &str); 5]> = LazyLock::new(|| {
    [
        (
            r"\{\{-?\s*(\.\w|(if|range|template|end)\b)",
            "This looks like a Go template. Write {{ link }} for {{ .URL }}, and {% if name %}...{% endif %} for {{ if }}...{{ end }}",
        ),
        (
            r"\{\{([{#/^>!]|else\b|insert\b)",
            "This looks like Handlebars or Mustache. Write {{ link }} for {{{ url }}}, and {% if name %}...{% endif %} for {{#if}}...{{/if}}",
        ),
        (
            r"\{[{%][^}]*(\xA0|&#?\w+;)",
            "An editor has put a non-breaking space or an HTML entity between the braces. Retype that part",
        ),
        (r"\{\{\s*\$|\{!!", "This looks like Blade. Write {{ link }} for {{ $url }}"),
        (
            r"\|\s*\w+\s*:|\{%-?\s*(assign|unless|elsif|load)\b",
            "This looks like Liquid or a Django template. Write {{ name|default(\"there\") }} for {{ name|default:\"there\" }}",
        ),
    ]
    .map(|(syntax, hint)| (pattern(syntax), hint))
});

/// Says how to rewrite a line, if it is in another template language.
pub fn syntax_hint(line: &str) -> Option<&'static str> {
    OTHER_SYNTAX.iter().find(|(syntax, _)| syntax.is_match(line)).map(|(_, hint)| *hint)
}

/// Reports each variable that a file uses and nothing defines, even in a branch that no sample takes.
pub fn unknown_variables(
    folder: &Folder,
    file: &File,
    environment: &Environment,
    known: &Variables,
) -> Vec<String> {
    let File { name, source, role } = file;
    let is_defined = |variable: &str| {
        // An included file also sees the loop variables and arguments of the file that includes it.
        let definitions = ["set", "for", "with", ","].map(|word| format!("{word} {variable}"));
        let definitions = &definitions[..if role.is_some() { 1 } else { definitions.len() }];
        known.contains_key(variable)
            || environment.globals().any(|(global, _)| global == variable)
            || ["super", "self", "caller", "loop"].contains(&variable)
            || definitions.iter().any(|definition| folder.mentions(definition))
    };
    let line_of = |variable: &str| {
        let is_in_tag =
            |offset: &usize| source[..*offset].rfind('{') > source[..*offset].rfind('}');
        let mut offsets = source.match_indices(variable).map(|(offset, _)| offset);
        line_at(source, offsets.find(is_in_tag).unwrap_or(0))
    };
    let used = environment.get_template(name).map(|template| template.undeclared_variables(false));
    let unknown = used.into_iter().flatten().filter(|variable| !is_defined(variable));
    let describe = |(line, variable): (usize, String)| {
        let fix = match nearest(&variable, known.keys().copied()) {
            Some(meant) => format!("Did you mean {meant}?"),
            None => "Use one from docs/templates.md, such as link, or write the value itself."
                .to_owned(),
        };
        format!("{}:{line}: there is no variable {variable}. {fix}", folder.path(name))
    };
    unknown.map(|variable| (line_of(&variable), variable)).sorted().map(describe).collect()
}
