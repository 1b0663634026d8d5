//! Finds the accounts in JSON, and reads them one at a time. They may be an array, lines, or an array
//! anywhere inside one object, as in `{"users": [...]}`.

use std::collections::BTreeSet;
use std::io::BufRead;

use anyhow::{Context, bail, ensure};
use itertools::Itertools;

use super::json_object::{self, MAX_DEPTH};
use crate::admin::table_file::{MAX_LINE_BYTES, Row, is_about_mail, plain_heading};

/// Returns the path of the array with the accounts, if the input is one object that holds such an array.
pub fn find_array(input: impl BufRead, wanted: Option<&str>) -> anyhow::Result<Option<String>> {
    let mut scanner = Scanner { input, line: 1 };
    let (mut paths, mut is_an_account) = (BTreeSet::new(), false);
    let is_address =
        |key: &str, value: &str| value.contains('@') && is_about_mail(&plain_heading(key));
    if scanner.peek()? != Some(b'{') {
        return Ok(None);
    }
    scanner.walk("", &mut |path, value| {
        match value {
            Member::Scalar(text) => is_an_account |= !path.contains('.') && is_address(path, text),
            Member::Item(line, text) if text.starts_with('{') && !paths.contains(path) => {
                let (keys, row) = json_object::flatten(line, text)?;
                let has_address =
                    keys.iter().zip(&row.cells).any(|(key, value)| is_address(key, value));
                paths.extend((has_address || wanted == Some(path)).then(|| path.to_owned()));
            }
            Member::Item(..) => {}
        }
        Ok(())
    })?;
    let is_alone = scanner.peek()?.is_none();
    if let Some(wanted) = wanted.filter(|_| is_alone) {
        return paths
            .take(wanted)
            .map(Some)
            .with_context(|| format!("no array is named {wanted:?}"));
    }
    paths.retain(|_| is_alone && !is_an_account);
    let quoted = paths.iter().take(10).map(|path| format!("{path:?}")).join(", ");
    ensure!(paths.len() <= 1, "several arrays hold addresses: {quoted}. Name one with --sheet");
    Ok(paths.pop_first())
}

/// Calls `on_object` with each account's paths, and its values as a row. `array` is from [`find_array`].
pub fn read(
    input: impl BufRead,
    array: Option<&str>,
    mut on_object: impl FnMut(Vec<String>, Row) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut scanner = Scanner { input, line: 1 };
    let mut take = |line, text: &str| {
        ensure!(text.starts_with('{'), "line {line}: each account has to be a JSON object");
        let (keys, row) = json_object::flatten(line, text)?;
        on_object(keys, row)
    };
    while let Some(byte) = scanner.peek()? {
        if byte == b'[' || array.is_some() {
            scanner.walk("", &mut |path, member| match member {
                Member::Item(line, text) if path == array.unwrap_or_default() => take(line, text),
                _ => Ok(()),
            })?;
        } else {
            take(scanner.line, &scanner.value()?)?;
        }
    }
    Ok(())
}

enum Member<'a> {
    Scalar(&'a str),
    /// An item of an array, with its line.
    Item(u64, &'a str),
}

/// Cuts JSON into values, which serde_json then parses. It holds only one of them at a time, and knows its line.
struct Scanner<R> {
    input: R,
    line: u64,
}

impl<R: BufRead> Scanner<R> {
    /// Visits the next value: an object member by member, and an array item by item.
    fn walk(
        &mut self,
        path: &str,
        visit: &mut impl FnMut(&str, Member) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (end, kind) = match self.peek()? {
            Some(b'[') => (b']', "array"),
            Some(b'{') if path.matches('.').count() < MAX_DEPTH => (b'}', "object"),
            _ => return visit(path, Member::Scalar(&self.value()?)),
        };
        self.input.consume(1);
        while self
            .peek()?
            .with_context(|| format!("line {}: the file ends before its {kind} does", self.line))?
            != end
        {
            let (line, text) = (self.line, self.value()?);
            if end == b']' {
                visit(path, Member::Item(line, &text))?;
            } else {
                let key: String = serde_json::from_str(&text)
                    .ok()
                    .with_context(|| format!("line {line}: this is not valid JSON"))?;
                self.walk(&json_object::join(path, &key), visit)?;
            }
        }
        self.input.consume(1);
        Ok(())
    }

    /// Skips white space and separators, and returns the next byte without taking it.
    fn peek(&mut self) -> anyhow::Result<Option<u8>> {
        loop {
            match self.input.fill_buf()?.first() {
                Some(b'\n') => self.line += 1,
                // DOS tools end a file with Ctrl-Z.
                Some(b',' | b':' | b' ' | b'\t' | b'\r' | 0x1A) => {}
                next => return Ok(next.copied()),
            }
            self.input.consume(1);
        }
    }

    /// Returns the text of the next value.
    fn value(&mut self) -> anyhow::Result<String> {
        let (first_line, mut text) = (self.line, Vec::new());
        let (mut depth, mut is_in_string, mut is_escaped) = (0usize, false, false);
        loop {
            let available = self.input.fill_buf()?;
            let end = available.iter().position(|byte| {
                match byte {
                    _ if is_escaped => is_escaped = false,
                    b'\\' if is_in_string => is_escaped = true,
                    b'"' => is_in_string = !is_in_string,
                    _ if is_in_string => {}
                    b'}' | b']' | b',' | b':' | b'{' | b'[' | b' ' | b'\t' | b'\r' | b'\n'
                    | 0x1A
                        if depth == 0 && !text.is_empty() =>
                    {
                        return true;
                    }
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' => depth = depth.saturating_sub(1),
                    _ => {}
                }
                text.push(*byte);
                self.line += u64::from(*byte == b'\n');
                false
            });
            let (taken, is_at_end) = (end.unwrap_or(available.len()), available.is_empty());
            self.input.consume(taken);
            if text.len() > MAX_LINE_BYTES || (is_at_end && (depth > 0 || is_in_string)) {
                bail!("line {first_line}: this object is cut off, or larger than 1 MiB");
            }
            if end.is_some() || is_at_end {
                return String::from_utf8(text)
                    .ok()
                    .with_context(|| format!("line {first_line}: this is not valid JSON"));
            }
        }
    }
}
