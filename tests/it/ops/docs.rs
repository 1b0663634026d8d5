//! The docs say what the code does.

use crate::prelude::*;
use crate::support::{text_under, words};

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
    assert_eq!(
        block_from_docs("docs/laravel.md", "location ^~ /auth/"),
        read("deploy/nginx-prefix.conf")
    );
}

#[test]
fn every_link_between_the_docs_leads_to_a_file_and_its_heading() {
    let pages = std::fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in
        pages.filter(|path| path.is_file()).chain(["README.md", "CONTRIBUTING.md"].map(project))
    {
        let text = text_under(&page);
        let links = ["](", "\n<img src=\""].into_iter().flat_map(|start| text.split(start).skip(1));
        for link in links.map(|rest| rest.split([')', '"']).next().unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            assert!(
                anchor.is_empty() || anchors(&text_under(&target)).any(|known| known == anchor),
                "{}: {link}",
                page.display()
            );
        }
    }
}

/// Returns the anchors that GitHub makes of a page's headings.
fn anchors(page: &str) -> impl Iterator<Item = String> {
    let prose = page.split("```").step_by(2).flat_map(str::lines);
    prose.filter(|line| line.starts_with('#')).map(|heading| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    })
}
