//! Finds the mistakes that show only once a template is rendered.

use std::sync::LazyLock;

use itertools::Itertools;
use regex_lite::Regex;
use url::Url;

use super::folder::{File, Folder, Part};
use super::html;
use super::variables::{Variables, text_of};
use crate::types::Finding;
use crate::util::pattern::pattern;

static NAME: LazyLock<Regex> = LazyLock::new(|| pattern(r"[A-Za-z_][\w.:]*"));
/// The punctuation that mail systems put around a placeholder's name.
const MARKS: &str = "*|%$#@{[<-";
/// Delimiters that prose never uses, so that any expression between them is a placeholder.
static TEMPLATE_TAG: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"<%.+?%>|<\?(php|=).+?\?>|\[\[.+?\]\]|\*\|.+?\|\*|\$\{.+?\}"));
/// Braces that an editor has encoded, for a URL or for HTML.
static ENCODED_BRACES: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?i)(%7B|&#123;|&#x7B;|&lbrace;|&lcub;){2}[^"<>]*?(%7D|&#125;|&#x7D;|&rbrace;|&rcub;){2}"#,
    )
});

pub fn problems(
    folder: &Folder,
    file: &File,
    part: Part,
    output: &str,
    variables: &Variables,
) -> Vec<Finding> {
    let mut problems = Vec::new();
    let mut report = |near: &str, problem: &str, fix: &str| {
        problems.push(folder.problem(file, near, problem, fix));
    };
    let shown = if part == Part::Html { html::shown_markup(output) } else { output.to_owned() };
    let [link, token, code] = ["link", "token", "code"].map(|name| text_of(variables, name));

    for encoded in ENCODED_BRACES.find_iter(output).map(|found| found.as_str()).unique() {
        report(
            encoded,
            &format!("{encoded} is mailed as it is, because an editor has encoded its braces."),
            "Write plain braces, as in href=\"{{ link }}\".",
        );
    }
    for placeholder in placeholders(&shown).into_iter().unique() {
        report(
            placeholder,
            &format!(
                "{placeholder} looks like another system's placeholder, and is mailed as it is."
            ),
            "Replace it with one of Rekey's variables, such as {{ name }} or {{ link }}, or remove it.",
        );
    }
    let reaches_readers = match part {
        Part::Html => {
            html::shown_text(output).contains(&token)
                || html::link_targets(&shown).iter().any(|target| target.contains(&token))
        }
        Part::Txt => true,
    };
    if output.contains(&token) && !reaches_readers {
        report(
            "link",
            "the link stands only in a comment, a style or another place that readers do not see.",
            "Put {{ link }} into the button's href.",
        );
    }
    let targets = match part {
        Part::Html => html::link_targets(output),
        Part::Txt => {
            let words = output.split(|c: char| c.is_whitespace() || "<>()[]\"".contains(c));
            words.filter(|word| word.matches("//").count() > 1).map(str::to_owned).collect()
        }
    };
    for extra in targets.iter().filter_map(|target| text_that_breaks(target, &link)).unique() {
        report(
            &format!("{extra}{{{{"),
            &format!("the link is dead, because {extra} is joined to it."),
            "{{ link }} is a whole address. Let it stand alone, as in href=\"{{ link }}\".",
        );
    }
    let is_relative = |target: &&String| {
        target.contains(&token) && !target.contains(&link) && Url::parse(target).is_err()
    };
    if let Some(target) = targets.iter().find(is_relative).filter(|_| !token.is_empty()) {
        report(
            target.split(&token).next().unwrap_or_default(),
            "the link is dead, because its href is not a whole address.",
            "Write href=\"{{ link }}\", or begin your own address with https://.",
        );
    }
    if !without_token(&shown, &token).contains(&code) {
        report(
            "",
            "this mail lacks the code, although REKEY_CODES=true and the page asks for it.",
            "Add {% if code %}{{ code_lead }} {{ code }}{% endif %}.",
        );
    }
    problems
}

/// Removes the sample's token, whose digits could be taken for its code.
fn without_token(text: &str, token: &str) -> String {
    if token.is_empty() { text.to_owned() } else { text.replace(token, "") }
}

/// Returns the text before or after the link that makes `target` another address. A redirect may
/// carry the link in its query, and parameters may follow it.
fn text_that_breaks<'a>(target: &'a str, link: &str) -> Option<&'a str> {
    let (before, after) = target.split_once(link).filter(|_| !link.is_empty())?;
    let breaks_start = !before.is_empty() && !before.contains('?');
    let breaks_query = link.contains('?') && !after.is_empty() && !after.starts_with(['&', '#']);
    (breaks_start.then_some(before)).or(breaks_query.then_some(after))
}

/// Finds the tags of other template languages, and the placeholders of other mail systems.
fn placeholders(text: &str) -> Vec<&str> {
    let tags = TEMPLATE_TAG.find_iter(text).map(|tag| tag.as_str());
    tags.chain(TEMPLATE_TAG.split(text).flat_map(marked_names)).collect()
}

/// Finds the names that stand between mirrored marks, which is how mail systems write a placeholder.
fn marked_names(text: &str) -> impl Iterator<Item = &str> {
    NAME.find_iter(text).filter_map(move |found| {
        let name = found.as_str();
        let before = text[..found.start()].trim_end_matches([' ', '=']);
        let after = text[found.end()..].trim_start_matches(' ');
        let pairs = before.chars().rev().zip(after.chars());
        let depth = pairs
            .take_while(|(left, right)| MARKS.contains(*left) && mirror(*left) == *right)
            .count();
        let (start, end) = (before.len() - depth, text.len() - after.len() + depth);
        let marks = &before[start..];
        let is_followed_by_byte =
            text.get(end..end + 2).is_some_and(|next| hex::decode(next).is_ok());
        let is_placeholder = match marks {
            "{" => true,
            "" => false,
            _ if depth == 1 && end - start > name.len() + 2 => false,
            "%" => !is_followed_by_byte,
            // Prose has these too, so the name must look like a program's.
            "[" | "$" | "#" | "@" => {
                name.contains('_') || (name.len() > 2 && name == name.to_uppercase())
            }
            "-" => name.contains('_') && !text[..start].ends_with(char::is_alphanumeric),
            // Emphasis in plain text, or an HTML tag.
            _ => marks.len() > 1 && marks.contains(|mark| !"*-<".contains(mark)),
        };
        is_placeholder.then(|| &text[start..end])
    })
}

fn mirror(mark: char) -> char {
    match mark {
        '{' => '}',
        '[' => ']',
        '<' => '>',
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn markup_urls_and_prose_have_no_placeholders() {
        for text in [
            "<td><b>Hello</b></td><a href=\"https://x.example/%C3%A9t%C3%A9?a=%2Fabc%2F\">",
            "<?xml version=\"1.0\"?><![CDATA[a[0]]]>",
            "100% sure, 50%-60% off, a well-known-name, *bold* and **strong**, --- or ---",
            "[Shop] costs $5 or US$ 6 | Help | Terms | <table width=\"100%\" class=\"a-b_c-d\">",
        ] {
            assert_eq!(placeholders(text), [""; 0], "{text}");
        }
    }

    #[test]
    fn a_tag_is_found_once_whatever_expression_it_holds() {
        for tag in [
            "<%= @resource.email %>",
            "<%= link_to 'Change', edit_url(user, token: @token) %>",
            "<?php echo $user->name; ?>",
            "<?= $name ?>",
            "[[data:firstname:\"\"]]",
            "*|DATE:d/m/y|*",
            "${user.firstName!\"there\"}",
            "${user.name}",
        ] {
            assert_eq!(placeholders(&format!("<p>Hi {tag}, <b>hello</b></p>")), [tag]);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_name_between_mirrored_marks_is_found(
            open in r"\*\||%%?|\[\[?|\[%|<%|\{|##|\$|@@|-",
            name in "[A-Za-z]{1,6}_[A-Za-z]{1,6}",
            around in prop::sample::select(&[("Hi ", ","), ("<b>", "</b>"), ("href=\"", "\">")]),
        ) {
            let placeholder = format!("{open}{name}{}", String::from_iter(open.chars().rev().map(mirror)));
            let text = format!("{}{placeholder}{}", around.0, around.1);
            prop_assert_eq!(placeholders(&text), [placeholder.as_str()]);
        }
    }
}
