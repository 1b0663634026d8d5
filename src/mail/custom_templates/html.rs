//! Reads a rendered mail as a mail app would. Mail HTML hides markup for Outlook inside comments,
//! which an HTML parser would skip, so this works on the text.

use std::sync::LazyLock;

use regex_lite::Regex;

use crate::util::pattern::pattern;

/// The characters to escape in HTML. MiniJinja would also escape `/`, which spam filters and link
/// checkers read badly.
const ENTITIES: [(&str, &str); 5] =
    [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")];

static COMMENT: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?s)<!--.*?-->"));
static NEVER_SHOWN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r"(?is)<style\b.*?</style>|<script\b.*?</script>|<title\b.*?</title>")
});
static TAG_OR_ENTITY: LazyLock<Regex> = LazyLock::new(|| pattern(r"<[^>]*>|&#?\w+;"));
static HREF: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"(?i)\bhref\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))"#));
static LANG: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"(?i)<html\b[^>]*\blang\s*=\s*["']?([\w-]+)"#));

pub fn escape(text: String) -> String {
    ENTITIES.iter().fold(text, |text, (plain, entity)| text.replace(plain, entity))
}

pub fn unescape(text: &str) -> String {
    ENTITIES.iter().rev().fold(text.to_owned(), |text, (plain, entity)| text.replace(entity, plain))
}

/// Removes comments, styles, scripts and the title. What is left reaches every reader.
pub fn shown_markup(html: &str) -> String {
    NEVER_SHOWN.replace_all(&COMMENT.replace_all(html, ""), "").into_owned()
}

pub fn shown_text(html: &str) -> String {
    TAG_OR_ENTITY.replace_all(&shown_markup(html), " ").into_owned()
}

/// Removes the comments, except the conditional ones that Outlook reads.
pub fn without_plain_comments(html: &str) -> String {
    let keep_conditional = |comment: &regex_lite::Captures| match &comment[0] {
        text if text.starts_with("<!--[") => text.to_owned(),
        _ => String::new(),
    };
    COMMENT.replace_all(html, keep_conditional).into_owned()
}

/// Returns the address of every link.
pub fn link_targets(html: &str) -> Vec<String> {
    let values = HREF.captures_iter(html).filter_map(|found| found.iter().flatten().nth(1));
    values.map(|value| unescape(value.as_str().trim())).collect()
}

pub fn declared_language(html: &str) -> Option<&str> {
    Some(LANG.captures(html)?.get(1)?.as_str())
}
