//! The declarations in `settings.toml`: each setting's name, default, example and description.

use std::sync::LazyLock;

use serde::Deserialize;

#[expect(clippy::expect_used, reason = "the file is compiled in, and every test reads it")]
static DECLARED: LazyLock<Declarations> =
    LazyLock::new(|| toml::from_str(include_str!("settings.toml")).expect("the file is valid"));

#[derive(Deserialize)]
struct Declarations {
    section: Vec<Section>,
}

#[derive(Deserialize)]
struct Section {
    settings: Vec<Declaration>,
}

#[derive(Deserialize)]
struct Declaration {
    name: String,
    #[serde(default)]
    aliases: Vec<String>,
    default: Option<String>,
    example: Option<String>,
}

impl Declaration {
    fn names(&self) -> impl Iterator<Item = &str> {
        [&self.name].into_iter().chain(&self.aliases).map(String::as_str)
    }
}

fn all() -> impl Iterator<Item = &'static Declaration> {
    DECLARED.section.iter().flat_map(|section| &section.settings)
}

/// Lists the names of all settings, with their aliases.
pub fn names() -> impl Iterator<Item = &'static str> {
    all().flat_map(Declaration::names)
}

pub fn default_of(name: &str) -> Option<&'static str> {
    find(name)?.default.as_deref()
}

pub fn example_of(name: &str) -> &'static str {
    find(name).and_then(|setting| setting.example.as_deref()).or(default_of(name)).unwrap_or("...")
}

fn find(name: &str) -> Option<&'static Declaration> {
    all().find(|setting| setting.names().any(|own| own == name))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::path::Path;

    use itertools::Itertools;
    use toml::{Table, Value};

    use super::*;

    const START: &str = "<!-- Generated from src/config/settings.toml. -->\n";
    const END: &str = "<!-- End of the generated part. -->\n";

    fn row(setting: &Value, section: &Value) -> String {
        let text = |key| setting.get(key).and_then(Value::as_str);
        let aliases = setting.get("aliases").and_then(Value::as_array).into_iter().flatten();
        let mut names =
            [&setting["name"]].into_iter().chain(aliases).map(|name| name.as_str().unwrap());
        let default = text("default").map(|value| format!("`{value}`"));
        let default = default.as_deref().or(text("otherwise")).unwrap_or_default();
        let about = text("about").filter(|about| about.ends_with('.')).unwrap();
        let ways = text("applies_to")
            .or(section.get("applies_to").and_then(Value::as_str))
            .unwrap_or("all");
        format!("| `{}` | {ways} | {default} | {about} |\n", names.join("`, or `"))
    }

    #[test]
    fn the_reference_is_generated_from_the_declarations() {
        let declared: Table = toml::from_str(include_str!("settings.toml")).unwrap();
        let mut tables = declared["section"].as_array().unwrap().iter().map(|section| {
            let rows = String::from_iter(section["settings"].as_array().unwrap().iter().map(|setting| row(setting, section)));
            let title = section["title"].as_str().unwrap();
            format!("\n## {title}\n\n| Name | Applies to | Default | Meaning |\n|---|---|---|---|\n{rows}")
        });
        let page = std::fs::read_to_string("docs/configuration.md").unwrap();
        let (before, after) = (page.split_once(START).unwrap().0, page.split_once(END).unwrap().1);
        let generated = format!("{before}{START}{}\n{END}{after}", tables.join(""));
        if page != generated && std::env::var_os("UPDATE_DOCS").is_some() {
            return std::fs::write("docs/configuration.md", generated).unwrap();
        }
        assert!(page == generated, "run this test with UPDATE_DOCS=1");
    }

    fn source_under(path: &Path) -> String {
        match path.read_dir() {
            Ok(entries) => entries.map(|entry| source_under(&entry.unwrap().path())).collect(),
            Err(_) if path.extension() != Some("rs".as_ref()) => String::new(),
            Err(_) => {
                std::fs::read_to_string(path).unwrap().split("#[cfg(test)]").take(1).collect()
            }
        }
    }

    #[test]
    fn exactly_the_settings_that_are_read_are_declared() {
        let source = source_under(Path::new("src/config"));
        let is_name = |text: &&str| {
            text.trim_matches('_').contains('_')
                && text.chars().all(|c| matches!(c, 'A'..='Z' | '0'..='9' | '_'))
        };
        let read = BTreeSet::from_iter(source.split('"').filter(is_name));
        assert_eq!(Vec::from_iter(read), Vec::from_iter(names().sorted()));
    }
}
