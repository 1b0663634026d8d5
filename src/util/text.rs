//! Text as people paste it and as their editors save it.

use std::borrow::Cow;
use std::time::Duration;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use itertools::Itertools;

/// Trims white space, NUL, and the invisible characters that pasting brings along.
pub fn trim_pasted(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace()
            || matches!(c,
                '\0' | '\u{AD}' | '\u{34F}' | '\u{61C}' | '\u{115F}' | '\u{1160}' | '\u{17B4}'
                | '\u{17B5}' | '\u{180E}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}'
                | '\u{2060}'..='\u{206F}' | '\u{2800}' | '\u{3164}' | '\u{FEFF}' | '\u{FFA0}')
    })
}

/// Splits `Name <address>`, as mail programs copy it. Any other text is an address without a name.
pub fn split_mailbox(text: &str) -> (&str, &str) {
    text.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')).unwrap_or(("", text))
}

/// Writes a duration as settings do, with "2 days" where `humantime` has "2days".
pub fn duration(duration: Duration) -> String {
    let text = humantime::format_duration(duration).to_string();
    ["day", "month", "year"].iter().fold(text, |text, unit| text.replace(unit, &format!(" {unit}")))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and any other line as `fallback`.
/// Every line then ends in LF, and bytes that fit no character have become U+FFFD.
pub fn decode(bytes: &[u8], fallback: &'static Encoding) -> String {
    let text: String = match unicode_encoding(bytes) {
        Some(encoding) => encoding.decode(bytes).0.into_owned(),
        // Line by line, because files get pasted together.
        None => bytes
            .split_inclusive(|byte| *byte == b'\n')
            .map(|line| decode_line(line, fallback))
            .collect(),
    };
    // DOS tools end a file with Ctrl-Z.
    text.trim_end_matches('\u{1A}').replace("\r\n", "\n").replace('\r', "\n")
}

/// Returns the encoding that a byte-order mark names, or UTF-16 if the zero bytes show it.
pub fn unicode_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros_from =
        |start: usize| bytes.iter().skip(start).step_by(2).filter(|b| **b == 0).count();
    Encoding::for_bom(bytes)
        .map(|(marked, _)| marked)
        .or((zeros_from(1) > bytes.len() / 4).then_some(UTF_16LE))
        .or((zeros_from(0) > bytes.len() / 4).then_some(UTF_16BE))
}

/// Decodes a line as UTF-8 if it is valid, and otherwise as `fallback`.
pub fn decode_line<'a>(line: &'a [u8], fallback: &'static Encoding) -> Cow<'a, str> {
    str::from_utf8(line).map_or_else(|_| fallback.decode_without_bom_handling(line).0, Into::into)
}

/// Replaces line breaks and control characters with spaces, for a header, a log or a terminal.
pub fn single_line(text: &str) -> String {
    let breaks_out = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202E}');
    text.replace(breaks_out, " ").trim().to_owned()
}

/// Returns whether a media type is JSON, by Laravel's rule.
pub fn is_json(media_type: &str) -> bool {
    let media_type = media_type.to_ascii_lowercase();
    media_type.contains("/json") || media_type.contains("+json")
}

/// Returns the name that `typed` is most likely a misspelling of.
pub fn nearest<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let distance = |name: &str| strsim::damerau_levenshtein(&typed, &name.to_lowercase());
    let best = names.into_iter().min_by_key(|name| distance(name))?;
    (distance(best) <= (typed.len() / 4).clamp(1, 3)).then_some(best)
}

/// Returns the number of the line that holds the byte at `offset`, counting from 1.
pub fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1
}

/// Splits a name into lowercase words, also where a capital follows a small letter.
pub fn words(text: &str) -> Vec<String> {
    let breaks = text.chars().chain([' ']).tuple_windows().flat_map(|(c, next): (char, char)| {
        [Some(c), (c.is_lowercase() && next.is_uppercase()).then_some(' ')]
    });
    let spaced = String::from_iter(breaks.flatten()).to_lowercase();
    spaced
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}
