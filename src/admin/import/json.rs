//! Reads a JSON array of objects, or JSON lines, one object at a time.

use std::io::{self, BufRead, Read};

use anyhow::{bail, ensure};
use itertools::Itertools;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::admin::table_file::{MAX_LINE_BYTES, Row};

/// Calls `on_object` with each object's keys, and its values as a row.
pub fn read(
    input: impl BufRead,
    mut on_object: impl FnMut(Vec<String>, Row) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut input = LineCounter { input, line: 1 };
    let mut is_in_array = false;
    while let Some(byte) = input.peek()? {
        let line = input.line;
        match byte {
            b'{' => {
                let one_object = input.by_ref().take(MAX_LINE_BYTES as u64);
                match Map::deserialize(&mut serde_json::Deserializer::from_reader(one_object)) {
                    Ok(object) => {
                        let (keys, cells) = flatten(object).into_iter().unzip();
                        on_object(keys, Row::new(line, cells))?;
                    }
                    Err(error) if error.is_io() => return Err(io::Error::from(error).into()),
                    Err(error) if error.is_eof() => {
                        bail!("line {line}: this object is cut off, or larger than 1 MiB")
                    }
                    Err(_) => bail!("line {line}: the object that begins here is not valid JSON"),
                }
                continue;
            }
            b'[' if !is_in_array => is_in_array = true,
            b']' if is_in_array => is_in_array = false,
            b',' | b' ' | b'\t' | b'\r' | b'\n' | 0x1A => {}
            _ => bail!("line {line}: each account has to be a JSON object"),
        }
        input.read_exact(&mut [0])?;
    }
    ensure!(!is_in_array, "line {}: the file ends before its array does", input.line);
    Ok(())
}

/// Turns an object into keys and texts. Auth0 has some addresses only under `identifiers`.
fn flatten(mut object: Map<String, Value>) -> Vec<(String, String)> {
    let is_absent =
        |value: Option<&Value>| value.is_none_or(|value| value.is_null() || value == "");
    if is_absent(object.get("email"))
        && let Some(identifiers) = object.get("identifiers")
        && let Ok((email, verified)) = addresses_in(identifiers).into_iter().dedup().exactly_one()
    {
        object.insert("email".into(), email);
        if let Some(verified) = verified.filter(|_| is_absent(object.get("email_verified"))) {
            object.insert("email_verified".into(), verified);
        }
    }
    object.into_iter().map(|(key, value)| (key, text_of(value))).collect()
}

/// Finds the texts with an `@` at any depth, each with the `verified` beside it.
fn addresses_in(value: &Value) -> Vec<(Value, Option<Value>)> {
    match value {
        Value::String(text) if text.contains('@') => vec![(value.clone(), None)],
        Value::Array(items) => items.iter().flat_map(addresses_in).collect(),
        Value::Object(members) => (members.values().flat_map(addresses_in))
            .map(|(email, verified)| (email, verified.or(members.get("verified").cloned())))
            .collect(),
        _ => Vec::new(),
    }
}

fn text_of(value: Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        // MongoDB wraps typed values, as in `{"$oid": "..."}`.
        Value::Object(wrapper)
            if wrapper.len() == 1 && wrapper.keys().all(|key| key.starts_with('$')) =>
        {
            wrapper.into_values().map(text_of).collect()
        }
        Value::Number(number) => number.to_string().trim_end_matches(".0").to_owned(),
        other => other.to_string(),
    }
}

struct LineCounter<R> {
    input: R,
    line: u64,
}

impl<R: BufRead> LineCounter<R> {
    fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.input.fill_buf()?.first().copied())
    }
}

/// Reads one byte at a time, which is what serde_json asks for.
impl<R: BufRead> Read for LineCounter<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (Some(slot), Some(byte)) = (buffer.first_mut(), self.peek()?) else { return Ok(0) };
        *slot = byte;
        self.input.consume(1);
        self.line += u64::from(byte == b'\n');
        Ok(1)
    }
}
