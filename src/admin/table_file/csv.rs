//! Splits delimited text into rows, each with the line on which it begins.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::{Row, is_about_mail, plain_heading};

/// Guesses the delimiter: among those that split the heading, the one that splits most of the first rows.
pub fn delimiter(text: &str) -> u8 {
    // An address may hold a bar, so bars count only where they also stand apart from one.
    let has_bars = text
        .lines()
        .take(1000)
        .any(|line| line.contains(" | ") || (line.contains('|') && !line.contains('@')));
    let candidates = [b',', b';', b'\t'].into_iter().chain(has_bars.then_some(b'|'));
    // The heading counts first, because the lines of one quoted cell may outnumber the rows.
    let above_addresses = text.lines().take(1000).take_while(|line| !line.contains('@'));
    let heading = above_addresses
        .filter(|line| is_about_mail(&plain_heading(line)))
        .last()
        .unwrap_or_default();
    let splits = |text, delimiter| {
        rows(text, delimiter).take(1000).filter(|row| row.cells.len() > 1).count()
    };
    candidates
        .max_by_key(|delimiter| (splits(heading, *delimiter), splits(text, *delimiter)))
        .unwrap_or(b',')
}

/// Returns the rows of a text whose lines end in LF.
pub fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut parser = Parser::new(delimiter);
    text.split_inclusive('\n').map(Some).chain([None]).filter_map(move |line| match line {
        Some(line) if line.ends_with('\n') => parser.push(line),
        Some(last) => parser.push(&format!("{last}\n")),
        None => parser.finish(),
    })
}

/// A parser that is fed line by line, so that a file of any size needs little memory.
pub struct Parser {
    reader: Reader,
    lines: u64,
    /// The first line of a row that a quoted line break keeps open.
    open_since: Option<u64>,
    /// The open row's cells, end to end, and where each of them ends.
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Parser {
    pub fn new(delimiter: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter).build();
        Self { reader, lines: 0, open_since: None, text: Vec::new(), ends: Vec::new() }
    }

    /// Takes the next line with its line break, and returns the row that it completes.
    pub fn push(&mut self, line: &str) -> Option<Row> {
        self.lines += 1;
        if self.open_since.is_none() && line.trim_end_matches(['\r', '\n']).is_empty() {
            return None;
        }
        self.open_since.get_or_insert(self.lines);
        self.read(line.as_bytes())
    }

    /// Returns the last row if its quote was never closed.
    pub fn finish(&mut self) -> Option<Row> {
        self.read(&[])
    }

    /// Returns the first line and the size in bytes of the row that is still open.
    pub fn open_row(&self) -> Option<(u64, usize)> {
        Some((self.open_since?, self.text.len() + self.ends.len()))
    }

    fn read(&mut self, input: &[u8]) -> Option<Row> {
        let (bytes, cells) = (self.text.len(), self.ends.len());
        self.text.resize(bytes + input.len() + 1, 0);
        self.ends.resize(cells + input.len() + 1, 0);
        let (result, _, new_bytes, new_cells) =
            self.reader.read_record(input, &mut self.text[bytes..], &mut self.ends[cells..]);
        self.text.truncate(bytes + new_bytes);
        self.ends.truncate(cells + new_cells);
        if result != ReadRecordResult::Record {
            return None;
        }
        let mut start = 0;
        let cell = |end| {
            String::from_utf8_lossy(&self.text[std::mem::replace(&mut start, end)..end])
                .into_owned()
        };
        let cells = self.ends.drain(..).map(cell).collect();
        self.text.clear();
        Some(Row::new(self.open_since.take()?, cells))
    }
}
