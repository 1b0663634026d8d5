//! The rows of an `.xlsx` or `.ods` workbook.

use std::io::{self, BufReader, Cursor, Read};

use anyhow::{Context, ensure};
use calamine::{Data, DataRef, Ods, Reader, Xlsx};
use itertools::Itertools;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::row::{MAX_COLUMNS, MAX_LINE_BYTES, Row};
use crate::util::files::Mebibytes;

pub const MAX_FILE: Mebibytes = Mebibytes(128);
const MAX_UNPACKED: Mebibytes = Mebibytes(512);
/// What one cell of a sheet takes in memory, with its formula.
const CELL_BYTES: u64 = 64;

type OnRow<'a> = &'a mut dyn FnMut(Row) -> anyhow::Result<()>;

pub enum Workbook<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Ods(Box<Ods<Cursor<&'a [u8]>>>),
}

pub fn is_one(file: &[u8]) -> bool {
    file.starts_with(b"PK\x03\x04")
}

impl<'a> Workbook<'a> {
    pub fn open(file: &'a [u8]) -> anyhow::Result<Self> {
        let mut archive = ZipArchive::new(Cursor::new(file)).context("this workbook is damaged")?;
        check_unpacked_size(&mut archive)?;
        if let Ok(content) = archive.by_name("content.xml") {
            check_repeats(content)?;
            return Ok(Self::Ods(Box::new(Ods::new(Cursor::new(file))?)));
        }
        let workbook =
            Xlsx::new(Cursor::new(file)).context("this is not an .xlsx or .ods workbook")?;
        Ok(Self::Xlsx(Box::new(workbook)))
    }

    /// Returns the name of the wanted sheet, or else of the only one with addresses.
    pub fn choose_sheet(&mut self, wanted: Option<&str>) -> anyhow::Result<String> {
        let names = match self {
            Self::Xlsx(workbook) => workbook.sheet_names(),
            Self::Ods(workbook) => workbook.sheet_names(),
        };
        if let Some(wanted) = wanted {
            let found = names.into_iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
            return found.with_context(|| format!("no sheet is named {wanted:?}"));
        }
        let mut candidates = Vec::new();
        for name in names {
            let mut has_addresses = false;
            self.read(&name, &mut |row| {
                has_addresses |= row.may_hold_an_address() && !row.is_comment();
                Ok(())
            })?;
            candidates.extend(has_addresses.then_some(name));
        }
        // One of them may well list who is not meant.
        ensure!(
            candidates.len() <= 1,
            "several sheets hold addresses: {}. Name one with --sheet",
            candidates.iter().map(|name| format!("{name:?}")).join(", ")
        );
        candidates.pop().context("the file holds no email address")
    }

    pub fn read(&mut self, sheet: &str, on_row: OnRow) -> anyhow::Result<()> {
        match self {
            Self::Xlsx(workbook) => read_xlsx(workbook, sheet, on_row),
            Self::Ods(workbook) => read_ods(workbook, sheet, on_row),
        }
    }
}

/// Reads a sheet cell by cell. Read as a range, one far-off cell would cost gigabytes.
fn read_xlsx(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, on_row: OnRow) -> anyhow::Result<()> {
    let mut cells = match workbook.worksheet_cells_reader(sheet) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(()),
        cells => cells?,
    };
    let mut row = Row::new(1, Vec::new());
    // A shared string is stored once, and copied into each cell that names it.
    let (mut copied, mut row_bytes) = (0, 0);
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        let line = u64::from(cell.pos.0) + 1;
        let index = cell.pos.1 as usize;
        ensure!(index < MAX_COLUMNS, "a cell lies outside the sheet");
        if line != row.line {
            on_row(std::mem::replace(&mut row, Row::new(line, Vec::new())))?;
            row_bytes = 0;
        }
        if let DataRef::SharedString(text) = cell.value {
            copied += text.len() as u64;
            row_bytes += text.len();
            ensure!(
                row_bytes <= MAX_LINE_BYTES,
                "sheet {sheet:?}, line {line}: this row has more than 1 MiB of text"
            );
            within_limit(copied)?;
        }
        row.cells.resize(index, String::new());
        push_cell(&mut row, &cell.value.into(), cell.formula.is_some());
    }
    on_row(row)
}

fn read_ods(workbook: &mut Ods<Cursor<&[u8]>>, sheet: &str, on_row: OnRow) -> anyhow::Result<()> {
    let (values, formulas) = (workbook.worksheet_range(sheet)?, workbook.worksheet_formula(sheet)?);
    let ends = [values.end(), formulas.end()].into_iter().flatten();
    let (last_row, last_column) = ends.fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));
    (0..=last_row).try_for_each(|index| {
        let mut row = Row::new(u64::from(index) + 1, Vec::new());
        for place in (0..=last_column).map(|column| (index, column)) {
            let has_formula = formulas.get_value(place).is_some_and(|formula| !formula.is_empty());
            push_cell(&mut row, values.get_value(place).unwrap_or(&Data::Empty), has_formula);
        }
        on_row(row)
    })
}

fn push_cell(row: &mut Row, value: &Data, has_formula: bool) {
    row.uncomputed.extend((has_formula && *value == Data::Empty).then_some(row.cells.len()));
    row.cells.push(match value {
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
        }
        value => value.to_string(),
    });
}

/// Limits the unpacked size by really unpacking, because an archive can lie about it.
fn check_unpacked_size(archive: &mut ZipArchive<Cursor<&[u8]>>) -> anyhow::Result<()> {
    let mut total = 0;
    for index in 0..archive.len() {
        let entry = archive.by_index(index)?;
        within_limit(total + entry.size().min(u64::from(u32::MAX)))?;
        total += io::copy(&mut entry.take(MAX_UNPACKED.bytes() + 1), &mut io::sink())?;
        within_limit(total)?;
    }
    Ok(())
}

/// Limits repetition in an ODS file. A few bytes can repeat a space, a cell or a row a million
/// times, and the reader builds every copy.
fn check_repeats(content: impl Read) -> anyhow::Result<()> {
    let repeats = |tag: &BytesStart, name: &str| {
        let value = tag.try_get_attribute(name).ok().flatten();
        value.and_then(|value| value.value.parse::<u32>().ok()).map_or(1, u64::from)
    };
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(content));
    let mut buffer = Vec::new();
    xml.config_mut().expand_empty_elements = true;
    let mut rows = 0u64;
    let mut row_copies = 1u64;
    let mut columns = 0u64;
    let mut cell_copies = 0u64;
    let (mut width, mut area, mut bytes) = (0u64, 0u64, 0u64);
    loop {
        let start = xml.buffer_position();
        buffer.clear();
        match xml.read_event_into(&mut buffer)? {
            Event::Eof => return Ok(()),
            Event::Start(tag) => match tag.name().as_ref() {
                "table:table" => (bytes, rows, width, area) = (bytes.saturating_add(area), 0, 0, 0),
                "table:table-row" => {
                    (row_copies, columns) = (repeats(&tag, "table:number-rows-repeated"), 0);
                    rows += row_copies;
                }
                "text:s" => {
                    bytes += repeats(&tag, "text:c")
                        .saturating_mul(cell_copies.max(1))
                        .min(MAX_UNPACKED.bytes())
                }
                "table:table-cell" | "table:covered-table-cell" => {
                    let copies = repeats(&tag, "table:number-columns-repeated");
                    columns += copies;
                    let has_value = tag.attributes().flatten().any(|pair| {
                        pair.key.as_ref().starts_with("office:")
                            || pair.key.as_ref() == "table:formula"
                    });
                    cell_copies = if has_value { copies * row_copies } else { 0 };
                    if has_value {
                        width = width.max(columns);
                        area = rows.saturating_mul(width).saturating_mul(CELL_BYTES);
                    }
                }
                _ => {}
            },
            _ => {}
        }
        bytes = bytes.saturating_add(
            (xml.buffer_position() - start).saturating_mul(cell_copies.saturating_sub(1)),
        );
        within_limit(bytes.saturating_add(area))?;
    }
}

fn within_limit(bytes: u64) -> anyhow::Result<()> {
    ensure!(
        bytes <= MAX_UNPACKED.bytes(),
        "unpacked, it is larger than the limit of {} MiB. Export the addresses as CSV",
        MAX_UNPACKED.0
    );
    Ok(())
}
