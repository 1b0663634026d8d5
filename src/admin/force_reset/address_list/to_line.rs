//! Recipients as they are pasted from a mail's To line.

use super::{ListError, Row};

/// Returns one row for each recipient, if the whole text is a To line.
pub fn rows(text: &str) -> Option<Result<Vec<Row>, ListError>> {
    let text = text.trim();
    let (label, rest) = text.split_once(':').unwrap_or_default();
    if ["to", "cc", "bcc", "an", "para", "à"].contains(&label.trim().to_lowercase().as_str()) {
        return Some(split(rest));
    }
    // Without the label, a comma alone could also part someone from their manager.
    let is_one_line = !text.contains('\n') && text.matches('@').count() > 1;
    let is_parted_like_prose =
        [", ", "; ", ">,", ">;"].iter().any(|separator| text.contains(separator));
    (is_one_line && is_parted_like_prose).then(|| split(text))
}

fn split(text: &str) -> Result<Vec<Row>, ListError> {
    let mut rows = Vec::new();
    let mut recipient = String::new();
    let mut is_quoted = false;
    let mut line = 1;
    for c in text.chars().chain([';']) {
        is_quoted ^= c == '"';
        // Outlook leaves the comma of `Doe, Jane <jane@example.com>` unquoted.
        let ends = c == ';' || ((c == ',' || c == '\n') && recipient.contains('@'));
        if ends && !is_quoted {
            if !recipient.trim().is_empty() && !recipient.contains('@') {
                return Err(ListError::NoAddress(line));
            }
            rows.push(Row::new(line, vec![std::mem::take(&mut recipient)]));
        } else {
            recipient.push(c);
        }
        line += u64::from(c == '\n');
    }
    if is_quoted { Err(ListError::OpenQuote(line)) } else { Ok(rows) }
}
