//! Regular expressions that are constants of the source.

use regex_lite::Regex;

#[expect(clippy::expect_used, reason = "the patterns are constants, and the tests use each")]
pub fn pattern(source: impl AsRef<str>) -> Regex {
    Regex::new(source.as_ref()).expect("the pattern is valid")
}
