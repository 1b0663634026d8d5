//! A server's reply. Real relays send a bare `250`, long lines, and text that is not UTF-8.

use std::fmt;
use std::io::{self, BufRead, ErrorKind, Read};

const MAX_BYTES: u64 = 64 * 1024;

#[derive(Debug, PartialEq, Eq)]
pub struct Reply {
    pub code: u16,
    pub lines: Vec<String>,
}

impl Reply {
    pub fn read(stream: &mut impl BufRead) -> io::Result<Self> {
        let broken = |problem: &str| io::Error::new(ErrorKind::InvalidData, problem);
        let mut stream = stream.take(MAX_BYTES);
        let mut lines = Vec::new();
        loop {
            let mut bytes = Vec::new();
            stream.read_until(b'\n', &mut bytes)?;
            if !bytes.ends_with(b"\n") {
                return Err(broken(if stream.limit() == 0 {
                    "the reply has no end"
                } else {
                    "the server hung up"
                }));
            }
            let line = String::from_utf8_lossy(&bytes);
            let code = line
                .get(..3)
                .and_then(|digits| digits.parse().ok())
                .filter(|code| (200..600).contains(code));
            let code = code.ok_or_else(|| broken("the reply is not SMTP"))?;
            let rest = &line[3..];
            match rest.strip_prefix('-') {
                Some(text) => lines.push(text.trim().to_owned()),
                None if rest.starts_with(char::is_whitespace) => {
                    lines.push(rest.trim().to_owned());
                    return Ok(Self { code, lines });
                }
                None => return Err(broken("the reply is not SMTP")),
            }
        }
    }

    pub fn is_positive(&self) -> bool {
        self.code / 100 == 2
    }

    pub fn text(&self) -> String {
        self.lines.join(" ")
    }

    /// Returns the parameters of an extension in the reply to `EHLO`, in capitals, if it is
    /// offered.
    pub fn offer(&self, keyword: &str) -> Option<Vec<String>> {
        let mut found: Option<Vec<String>> = None;
        for line in self.lines.iter().skip(1) {
            // Old servers write `AUTH=LOGIN`.
            let mut words =
                line.split([' ', '=']).filter(|word| !word.is_empty()).map(str::to_uppercase);
            if words.next().is_some_and(|first| first == keyword) {
                found.get_or_insert_default().extend(words);
            }
        }
        found
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (code, text) = (self.code, self.text());
        match code / 100 {
            4 => write!(f, "transient error ({code}): {text}"),
            5 => write!(f, "permanent error ({code}): {text}"),
            _ => write!(f, "{}", format!("{code} {text}").trim_end()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn what_is_no_whole_reply_is_an_error() {
        let endless = "250-more\r\n".repeat(7000);
        for text in [
            "",
            "250 ok",
            "250-one\r\n",
            "25\r\n",
            "2500 ok\r\n",
            "HTTP/1.1 400\r\n",
            "é50 ok\r\n",
            &endless,
        ] {
            assert!(Reply::read(&mut text.as_bytes()).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_reply_reads_back_and_leaves_the_next_alone(code in 200..600u16, lines in prop::collection::vec("[a-zé.-]{0,1200}", 1..4), end in "\r?\n") {
            let (last, first) = lines.split_last().unwrap();
            let first: String = first.iter().map(|line| format!("{code}-{line}{end}")).collect();
            let text = format!("{first}{}{end}221 next", format!("{code} {last}").trim_end());
            let mut stream = text.as_bytes();
            prop_assert_eq!(Reply::read(&mut stream).unwrap(), Reply { code, lines });
            prop_assert_eq!(stream, b"221 next");
        }
    }
}
