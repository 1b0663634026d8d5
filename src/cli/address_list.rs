//! Addresses from a plain list or a spreadsheet export.
//!
//! A missed address is an account left open, and a wrong one locks out a bystander. So every row
//! below the heading must name exactly one address, or the whole file is refused.

use std::collections::HashSet;

use crate::text::{decode, single_line, trim_pasted};
use crate::types::Address;

#[derive(Debug, Default)]
pub struct AddressList {
    pub addresses: Vec<Address>,
    /// Title and heading rows, for the operator to see that no account hides among them.
    pub skipped: Vec<(u64, String)>,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ListError {
    #[error("line {0}: \"{1}\" is not an email address")]
    NotAnAddress(u64, String),
    #[error("line {0}: this row has no email address; fill it in or remove the row")]
    NoAddress(u64),
    #[error(
        "line {0}: this row has several addresses; put one on each line, or name the column with --column"
    )]
    SeveralAddresses(u64),
    #[error("line {0}: a quote opens here and swallows the following rows; close it")]
    OpenQuote(u64),
    #[error("no column is headed \"{0}\"")]
    NoSuchColumn(String),
    #[error("line {0}: there is a NUL byte here; if this is a workbook, export it as CSV")]
    NotText(usize),
    #[error("the file holds no email address")]
    Empty,
}

struct Row {
    line: u64,
    cells: Vec<String>,
}

pub fn read(file: &[u8], column: Option<&str>) -> Result<AddressList, ListError> {
    let text = decode(file, encoding_rs::WINDOWS_1252);
    if let Some(index) = text.lines().position(|line| line.contains('\0')) {
        return Err(ListError::NotText(index + 1));
    }
    let rows = rows(&text)?;
    let first_data = rows.iter().position(|row| row.cells.iter().any(|cell| cell.contains('@')));
    let (heading, data) = rows.split_at(first_data.ok_or(ListError::Empty)?);

    let named = heading.iter().rev().find_map(|row| address_column(row, column));
    if let (Some(name), None) = (column, named) {
        return Err(ListError::NoSuchColumn(name.to_owned()));
    }
    let mut list = AddressList {
        skipped: heading.iter().map(|row| (row.line, single_line(&row.cells.join(" ")))).collect(),
        ..AddressList::default()
    };
    // Under a lone heading, commas are no columns: `Doe, Jane <jane@example.com>`.
    let column = named.filter(|_| heading.last().is_some_and(|row| row.cells.len() > 1));
    let mut seen = HashSet::new();
    for row in data {
        if heading.last().is_some_and(|heading| heading.cells == row.cells) {
            continue;
        }
        let address = row.address(column)?;
        if seen.insert(address.clone()) {
            list.addresses.push(address);
        }
    }
    Ok(list)
}

fn rows(text: &str) -> Result<Vec<Row>, ListError> {
    let delimiter = [b',', b';', b'\t']
        .into_iter()
        .max_by_key(|delimiter| records(text, *delimiter).filter(|row| row.cells.len() > 1).count())
        .unwrap_or(b',');
    let swallows_rows = |cell: &String| cell.lines().skip(1).any(|line| line.contains('@'));
    records(text, delimiter)
        .filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
        .filter(|row| !row.cells.first().is_some_and(|cell| cell.starts_with("# ")))
        .map(|row| match row.cells.iter().any(swallows_rows) {
            true => Err(ListError::OpenQuote(row.line)),
            false => Ok(row),
        })
        .collect()
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).flexible(true).delimiter(delimiter);
    // Ragged rows are allowed and the text is decoded, so no record can fail.
    reader.from_reader(text.as_bytes()).into_records().flatten().map(move |record| {
        // The reader's position is that of any empty lines before the record.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line(), at.byte()));
        let empty_lines = text.as_bytes().iter().skip(byte as usize).take_while(|b| **b == b'\n');
        Row {
            line: line + empty_lines.count() as u64,
            cells: record.iter().map(|cell| trim_pasted(cell).to_owned()).collect(),
        }
    })
}

/// The one column of this row that is headed `wanted`, or else by a usual word for "email".
fn address_column(row: &Row, wanted: Option<&str>) -> Option<usize> {
    let plain = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let is_heading = |cell: &str| match wanted {
        Some(name) => plain(cell) == plain(name),
        None => ["email", "emailaddress", "mail"].contains(&plain(cell).as_str()),
    };
    let mut matches = row.cells.iter().enumerate().filter(|(_, cell)| is_heading(cell));
    let (column, _) = matches.next()?;
    matches.next().is_none().then_some(column)
}

impl Row {
    fn address(&self, column: Option<usize>) -> Result<Address, ListError> {
        let with_address: Vec<_> = self.cells.iter().filter(|cell| cell.contains('@')).collect();
        let cell = match (column, with_address.as_slice()) {
            (Some(column), _) => self.cells.get(column).map_or("", String::as_str),
            (None, [only]) => only,
            (None, []) => "",
            (None, _) => return Err(ListError::SeveralAddresses(self.line)),
        };
        let (name, bare) =
            cell.strip_suffix('>').and_then(|cell| cell.rsplit_once('<')).unwrap_or(("", cell));
        // A leading apostrophe is how a spreadsheet marks a cell as text.
        let bare = trim_pasted(bare).trim_matches(['"', '\'']);
        let bare = bare.strip_prefix("mailto:").unwrap_or(bare);
        if cell.is_empty() {
            Err(ListError::NoAddress(self.line))
        } else if name.contains('@') && name.trim_matches([' ', '"', '\'']) != bare {
            Err(ListError::SeveralAddresses(self.line))
        } else {
            bare.parse().map_err(|_| ListError::NotAnAddress(self.line, single_line(cell)))
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn addresses(file: impl AsRef<[u8]>) -> Result<Vec<String>, ListError> {
        Ok(read(file.as_ref(), None)?.addresses.iter().map(Address::to_string).collect())
    }

    #[test]
    fn files_as_people_save_them_give_the_same_list() {
        let tabbed = "\u{FEFF}Name\tEmail\r\nA\ta@example.com\r\nJ\tjö@example.com\r\n";
        let utf16: Vec<u8> = tabbed.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let files: [&[u8]; 10] = [
            b"Ren\xE9,a@example.com\nJ,j\xC3\xB6@example.com\n",
            "a@example.com\njö@example.com".as_bytes(),
            tabbed.as_bytes(),
            &utf16,
            b"sep=;\nName;E-Mail\nA, B;a@example.com\n;\nJ;j\xF6@example.com\n",
            "Affected accounts,,\n\nemail,id,name\n a@example.com ,1,A\njö@example.com,2,\n"
                .as_bytes(),
            "Last, First <a@example.com>\n\"J\" <jö@example.com>\na@example.com\n".as_bytes(),
            "manager,email\nm@example.com,a@example.com\n,jö@example.com\n".as_bytes(),
            "id,email\n1,a@example.com\nid,email\n2,\"jö@example.com\u{A0}\"\n".as_bytes(),
            "# from security@example.com\nmailto:a@example.com\r'jö@example.com\r".as_bytes(),
        ];
        for file in files {
            let shown = String::from_utf8_lossy(file);
            assert_eq!(addresses(file).unwrap(), ["a@example.com", "jö@example.com"], "{shown}");
        }
    }

    #[test]
    fn a_doubtful_row_is_refused_by_its_line() {
        use ListError::*;
        for (file, error) in [
            ("a@example.com\n\n\nb@@example.com", NotAnAddress(4, "b@@example.com".into())),
            ("a@example.com\nb.example.com", NoAddress(2)),
            ("email,manager\na@example.com,\n,m@example.com", NoAddress(3)),
            ("a@example.com,b@example.com", SeveralAddresses(1)),
            ("A <a@example.com> B <b@example.com>", SeveralAddresses(1)),
            ("email\na@example.com,b@example.com", SeveralAddresses(2)),
            ("email,note\na@example.com,\"open\nb@example.com,x", OpenQuote(2)),
            ("name\n", Empty),
            ("PK\u{3}\u{4}\0a@example.com", NotText(1)),
        ] {
            assert_eq!(addresses(file), Err(error), "{file}");
        }
    }

    #[test]
    fn a_column_can_be_named() {
        let file = b"Owner,Backup\na@example.com,b@example.com\n";
        assert_eq!(read(file, Some("backup")).unwrap().addresses[0].as_str(), "b@example.com");
        assert_eq!(read(file, Some("x")).unwrap_err(), ListError::NoSuchColumn("x".into()));
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn no_row_is_lost(names in prop::collection::vec("[a-z ,;\"]{0,8}", 1..8), delimiter in "[,;\t]") {
            let expected: Vec<_> = (0..names.len()).map(|n| format!("u{n}@example.com")).collect();
            let mut file = format!("name{delimiter}email\n");
            for (name, address) in names.iter().zip(&expected) {
                file += &format!("\"{}\"{delimiter}{address}\n", name.replace('"', "\"\""));
            }
            prop_assert_eq!(addresses(file), Ok(expected));
        }
    }
}
