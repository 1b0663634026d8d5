//! The docs say what the code does.

use std::collections::BTreeSet;
use std::path::Path;

use crate::prelude::*;

fn text_under(path: &Path) -> String {
    if !path.is_dir() {
        return std::fs::read_to_string(path).unwrap();
    }
    std::fs::read_dir(path).unwrap().map(|entry| text_under(&entry.unwrap().path())).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_')
}

#[test]
fn the_configuration_page_lists_exactly_the_settings_that_exist() {
    let prefixes = [
        "REKEY_",
        "APP_",
        "DB_",
        "DATABASE_",
        "MAIL_",
        "ARGON_",
        "SESSION_",
        "AUTH_",
        "BCRYPT_",
        "HASH_",
        "FRONTEND_",
        "RESEND_",
        "POSTMARK_",
        "AWS_",
        "MAILGUN_",
        "REDIS_",
        "CACHE_",
    ];
    let settings = |text: &str| -> BTreeSet<String> {
        let is_setting = |word: &&str| {
            prefixes.iter().any(|prefix| word.len() > prefix.len() && word.starts_with(prefix))
        };
        words(text).filter(is_setting).map(str::to_owned).collect()
    };
    assert_eq!(
        settings(&read("docs/configuration.md")),
        settings(&text_under(&project("src/config")))
    );
}

#[test]
fn every_test_that_the_security_page_cites_exists() {
    let (page, tests) = (read("docs/security.md"), text_under(&project("tests/it")));
    let cited: Vec<_> = words(&page)
        .filter(|word| word.matches('_').count() >= 3 && *word == word.to_lowercase())
        .collect();
    assert!(cited.len() > 30);
    for name in cited {
        assert!(tests.contains(&format!("fn {name}()")), "{name}");
    }
}

#[test]
fn the_nginx_snippets_are_those_in_deploy() {
    assert_eq!(block_from_docs("docs/laravel.md", "location ~"), read("deploy/nginx.conf"));
    assert_eq!(block_from_docs("docs/laravel.md", "location ^~"), read("deploy/nginx-prefix.conf"));
}

#[test]
fn a_module_uses_only_those_listed_below_it() {
    let (list, root) = (block_from_docs("docs/architecture.md", "delivery "), read("src/lib.rs"));
    let layers: Vec<_> = list.lines().map(|line| words(line).next().unwrap()).collect();
    let modules = root.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
    assert_eq!(BTreeSet::from_iter(modules), BTreeSet::from_iter(layers.iter().copied()));

    for (depth, layer) in layers.iter().enumerate() {
        let folder = project(&format!("src/{layer}"));
        let source =
            text_under(&if folder.is_dir() { folder } else { folder.with_extension("rs") });
        for used in source.split("crate::").skip(1).map(|rest| words(rest).next().unwrap()) {
            assert!(used == "seeded" || layers[depth..].contains(&used), "{layer} uses {used}");
        }
        assert_eq!(source.contains("actix"), *layer == "web", "{layer} and Actix");
    }
}

#[test]
fn every_link_between_the_docs_leads_to_a_file() {
    let pages = std::fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|path| path.is_file()).chain([project("README.md")]) {
        let text = text_under(&page);
        let links = ["](", "src=\""].into_iter().flat_map(|start| text.split(start).skip(1));
        for link in links.map(|rest| rest.split([')', '"', '#']).next().unwrap()) {
            assert!(page.parent().unwrap().join(link).exists(), "{}: {link}", page.display());
        }
    }
}
