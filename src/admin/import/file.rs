//! Recognises a file's format by its content, and streams its records.

use std::io::{self, BufRead, BufReader, Read, Seek};

use anyhow::{bail, ensure};
use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::json;
use crate::admin::table_file::workbook::{self, Workbook};
use crate::admin::table_file::{MAX_COLUMNS, MAX_LINE_BYTES, Row, csv};
use crate::util::files;
use crate::util::text::{decode, decode_line, unicode_encoding};

/// How much of the file shows its format, encoding and delimiter.
const HEAD_BYTES: u64 = 256 << 10;

pub enum Record {
    TableRow(Row),
    JsonObject { keys: Vec<String>, values: Row },
}

pub fn read(
    input: &mut (impl Read + Seek),
    sheet: Option<&str>,
    mut on_record: impl FnMut(Record) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut on_row = |row: Row| {
        ensure!(
            row.cells.len() <= MAX_COLUMNS,
            "line {}: this row has more than the limit of {MAX_COLUMNS} columns",
            row.line
        );
        on_record(Record::TableRow(row))
    };
    let mut head = Vec::new();
    input.rewind()?;
    input.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    if workbook::is_one(&head) {
        let file = files::read_from(head.chain(input), workbook::MAX_FILE)?;
        let mut workbook = Workbook::open(&file)?;
        let sheet = workbook.choose_sheet(sheet)?;
        return workbook.read(&sheet, &mut on_row);
    }
    let start = decode(&head, WINDOWS_1252);
    if !start.trim_start().trim_start_matches('[').trim_start().starts_with(['{', ']']) {
        return read_csv(as_utf8(input, &head)?, csv::delimiter(&start), on_row);
    }
    let array = json::find_array(as_utf8(input, &head)?, sheet)?;
    json::read(as_utf8(input, &head)?, array.as_deref(), |keys, values| {
        on_record(Record::JsonObject { keys, values })
    })
}

/// Reads from the start, and turns UTF-16 into UTF-8.
fn as_utf8(input: &mut (impl Read + Seek), head: &[u8]) -> io::Result<impl BufRead> {
    input.rewind()?;
    Ok(BufReader::new(
        DecodeReaderBytesBuilder::new()
            .encoding(unicode_encoding(head))
            .strip_bom(true)
            .build(input),
    ))
}

fn read_csv(
    mut input: impl BufRead,
    delimiter: u8,
    mut on_row: impl FnMut(Row) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut parser = csv::Parser::new(delimiter);
    let mut line = Vec::new();
    for number in 1u64.. {
        read_line(&mut input, &mut line)?;
        // DOS tools end a file with Ctrl-Z.
        line.pop_if(|byte| *byte == 0x1A);
        if line.is_empty() {
            break;
        }
        if let Some((first, bytes)) = parser.open_row() {
            ensure!(
                bytes + line.len() <= MAX_LINE_BYTES,
                "line {first}: a quote opens here and is never closed, or this row is longer than the limit of 1 MiB"
            );
        }
        ensure!(
            !line.contains(&0),
            "line {number}: there is a NUL byte here; if this is a workbook, save it as .xlsx, .ods or CSV"
        );
        ensure!(line.len() <= MAX_LINE_BYTES, "line {number}: this line is longer than 1 MiB");
        if !line.ends_with(b"\n") && !line.ends_with(b"\r") {
            line.push(b'\n');
        }
        if let Some(row) = parser.push(&decode_line(&line, WINDOWS_1252)) {
            on_row(row)?;
        }
    }
    match parser.open_row() {
        Some((line, _)) => {
            bail!("line {line}: a quote opens here and is never closed")
        }
        None => Ok(()),
    }
}

/// Reads a line with its LF, CRLF or CR. It stops early in a line that is too long.
fn read_line(input: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<()> {
    line.clear();
    while !line.ends_with(b"\n") && line.len() <= MAX_LINE_BYTES {
        let available = input.fill_buf()?;
        if available.is_empty() || (line.ends_with(b"\r") && available[0] != b'\n') {
            break;
        }
        let line_break = available.iter().position(|byte| matches!(byte, b'\r' | b'\n'));
        let length = line_break.map_or(available.len(), |at| at + 1);
        line.extend_from_slice(&available[..length]);
        input.consume(length);
    }
    Ok(())
}
