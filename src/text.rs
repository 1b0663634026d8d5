//! Text as people paste it and as their editors save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Trims white space, NUL, and the invisible characters that pasting brings along.
pub fn trim_pasted(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace()
            || matches!(c,
                '\0' | '\u{AD}' | '\u{34F}' | '\u{61C}' | '\u{115F}' | '\u{1160}' | '\u{17B4}'
                | '\u{17B5}' | '\u{180E}' | '\u{200B}'..='\u{200F}' | '\u{2060}'..='\u{2065}'
                | '\u{206A}'..='\u{206F}' | '\u{2800}' | '\u{3164}' | '\u{FEFF}' | '\u{FFA0}')
    })
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and anything else as `fallback`.
/// Every line then ends in LF, and bytes that fit no character have become U+FFFD.
pub fn decode(bytes: &[u8], fallback: &'static Encoding) -> String {
    let zeros_from =
        |start: usize| bytes.iter().skip(start).step_by(2).filter(|b| **b == 0).count();
    let unmarked = if zeros_from(1) > bytes.len() / 4 {
        UTF_16LE
    } else if zeros_from(0) > bytes.len() / 4 {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        fallback
    };
    // A byte-order mark, where there is one, overrules the guess.
    let (text, _, _) = unmarked.decode(bytes);
    // DOS tools end a file with Ctrl-Z.
    text.trim_end_matches('\u{1A}').replace("\r\n", "\n").replace('\r', "\n")
}

/// One line without control characters, for a header, a log or a terminal.
pub fn single_line(text: &str) -> String {
    let breaks_out = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202E}');
    text.replace(breaks_out, " ").trim().to_owned()
}
