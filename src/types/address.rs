//! Mail addresses.

use idna::uts46::{AsciiDenyList, DnsLength, Hyphens, Uts46};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use unicode_properties::{GeneralCategoryGroup as Group, UnicodeGeneralCategory};

use crate::util::text::trim_pasted;

const MAX_BYTES: usize = 254;
const MAX_LOCAL_BYTES: usize = 64;

/// A plain `local@domain`: no quoting, comments or IP literals, which real accounts do not use
/// and mail software disagrees about.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize, derive_more::Display)]
#[serde(transparent)]
pub struct Address {
    text: String,
}

#[derive(Debug, thiserror::Error)]
#[error("not a valid email address")]
pub struct InvalidAddress;

impl std::str::FromStr for Address {
    type Err = InvalidAddress;

    fn from_str(text: &str) -> Result<Self, InvalidAddress> {
        if is_plain_mailbox(text) { Ok(Self::stored(text.to_owned())) } else { Err(InvalidAddress) }
    }
}

impl Address {
    /// Parses a typed address. Full-width and similar characters are replaced only if the address
    /// is invalid with them.
    pub fn typed(text: &str) -> Result<Self, InvalidAddress> {
        text.parse().or_else(|_| plain(text).parse())
    }

    /// Wraps an address from a user table without validating it. It is validated before any mail
    /// goes to it.
    pub fn stored(text: String) -> Self {
        Self { text }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn lowercase(&self) -> String {
        self.text.to_lowercase()
    }

    /// Returns the ways in which a table may hold this address: at most ten, and none with a space.
    pub fn spellings(&self) -> Vec<String> {
        let mut spellings = vec![self.text.clone(), self.lowercase()];
        let plain = plain(&self.text);
        for text in [plain.to_lowercase(), plain] {
            let Some((local, domain)) = text.rsplit_once('@') else { continue };
            for domain in domain_forms(domain) {
                let composed = format!("{local}@{domain}");
                spellings.extend([composed.nfd().collect(), composed]);
            }
        }
        spellings.retain(|spelling| !spelling.contains(' '));
        spellings.sort();
        spellings.dedup();
        spellings
    }

    /// Returns a key that is equal for every spelling of one mailbox, with or without stray spaces.
    pub fn key(&self) -> String {
        let plain = Self::stored(plain(trim_pasted(&self.text)).to_lowercase());
        match plain.ascii_domain() {
            Some(domain) if !plain.text.is_ascii() => format!("{}@{domain}", plain.local_part()),
            _ => plain.text,
        }
    }

    /// Returns a key for rate limits. It is coarser than any database's case folding, in which `İ`
    /// can equal `i`.
    pub fn folded(&self) -> String {
        self.key().to_uppercase().to_lowercase().nfd().filter(|c| !is_combining_mark(*c)).collect()
    }

    /// Returns a stored address trimmed and validated, or `None` if no mail can go to it.
    pub fn mailable(&self) -> Option<Self> {
        trim_pasted(&self.text).parse().ok()
    }

    pub fn local_part(&self) -> &str {
        self.text.rsplit_once('@').map_or(&self.text, |(local, _)| local)
    }

    /// Returns the domain as DNS spells it, in punycode where needed.
    pub fn ascii_domain(&self) -> Option<String> {
        ascii_domain(self.text.rsplit_once('@')?.1)
    }
}

/// Replaces what keyboards make of plain characters: full-width forms, curly apostrophes and loose
/// accents.
fn plain(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    text.replace(['’', '‘', 'ʼ', '´'], "'")
        .nfkc()
        .map(|c| if c == '。' { '.' } else { c })
        .collect()
}

/// Returns the domain in punycode and in Unicode. An ASCII domain has only one form.
fn domain_forms(domain: &str) -> Vec<String> {
    match ascii_domain(domain).filter(|ascii| ascii.contains("xn--")) {
        Some(ascii) => vec![idna::domain_to_unicode(&ascii).0, ascii],
        None => vec![domain.to_owned()],
    }
}

fn is_plain_mailbox(text: &str) -> bool {
    text.len() <= MAX_BYTES
        && text.split_once('@').is_some_and(|(local, domain)| {
            local.len() <= MAX_LOCAL_BYTES
                && is_dotted(local, "!#$%&'*+-/=?^_`{|}~")
                && is_dotted(domain, "-")
                && ascii_domain(domain).is_some()
        })
}

/// Returns whether the text is words of any script and the given punctuation, joined by single
/// dots.
fn is_dotted(text: &str, punctuation: &str) -> bool {
    let allowed = |c: char| {
        c.is_alphanumeric() || punctuation.contains(c) || c.general_category_group() == Group::Mark
    };
    text.split('.').all(|word| !word.is_empty() && word.chars().all(allowed))
}

fn ascii_domain(domain: &str) -> Option<String> {
    Uts46::new()
        .to_ascii(
            domain.as_bytes(),
            AsciiDenyList::STD3,
            Hyphens::CheckFirstLast,
            DnsLength::Verify,
        )
        .ok()
        .map(String::from)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn an_accepted_address_cannot_break_out_of_a_header(text in "(?s)[a-c.ü]{1,4}.?@.?[a-c.ü-]{1,6}") {
            if let Ok(address) = text.parse::<Address>() {
                let unsafe_char = |c: char| c.is_control() || c.is_whitespace() || "<>(),;:\"\\[]".contains(c);
                prop_assert!(!text.contains(unsafe_char));
                prop_assert_eq!(text.matches('@').count(), 1);
                prop_assert!(address.ascii_domain().unwrap().is_ascii());
            }
        }

        #[test]
        fn spellings_are_few_and_all_name_one_mailbox(text in "[aAéＢ’]{1,4}(e\u{301})?[@＠](xn--bcher-kva|[bBüｃ]{1,4})[.。]de") {
            let address = Address::typed(&text).unwrap();
            let spellings = address.spellings();
            prop_assert!(spellings.len() <= 10 && spellings.contains(&address.text));
            for spelling in spellings {
                prop_assert_eq!(Address::stored(spelling).key(), address.key());
            }
        }

        #[test]
        fn everyday_addresses_are_accepted(text in "[a-zA-Z0-9öé+_']{1,12}(\\.[a-z]{1,8})?@[a-z0-9ü]{1,12}\\.[a-z]{2,6}") {
            prop_assert_eq!(text.parse::<Address>().unwrap().to_string(), text);
        }
    }
}
