//! Addresses from a plain list, a spreadsheet's export, psql's output or a mail's To line.
//!
//! A missed address is an account left open, and a wrong one locks out a bystander. So every row
//! below the heading must name exactly one address, or the whole file is refused.

mod picker;
mod to_line;

use crate::admin::table_file::{MAX_LINE_BYTES, Row, csv};
use crate::types::Address;
use crate::util::text::{decode, single_line, split_mailbox, trim_pasted};
pub use picker::Picker;

#[derive(Debug, Default)]
pub struct AddressList {
    pub addresses: Vec<Address>,
    /// The rows that were skipped, so that the operator can see that none of them names an account.
    pub skipped: Vec<Skipped>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Skipped {
    pub line: u64,
    pub taken_for: &'static str,
    pub text: String,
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
    #[error(
        "line {0}: this row has its address in another column; fill the usual one in, or name it with --column"
    )]
    AnotherColumn(u64),
    #[error("line {0}: several columns are headed as addresses; name one with --column")]
    SeveralColumns(u64),
    #[error("line {line}: this line says that there are {promised} rows, but {found} were read")]
    Incomplete { line: u64, promised: usize, found: usize },
    #[error("line {0}: this line is longer than 1 MiB")]
    TooLong(usize),
    #[error("line {0}: a quote opens here and is never closed")]
    OpenQuote(u64),
    #[error(
        "line {0}: a formula here has no saved value; open the workbook in a spreadsheet program and save it"
    )]
    Uncomputed(u64),
    #[error("no column is headed \"{0}\"")]
    NoSuchColumn(String),
    #[error(
        "line {0}: there is a NUL byte here; if this is a workbook, save it as .xlsx, .ods or CSV"
    )]
    NotText(usize),
    #[error("the file holds no email address")]
    Empty,
}

pub fn read(file: &[u8], column: Option<&str>) -> Result<AddressList, ListError> {
    let text = decode(file, encoding_rs::WINDOWS_1252);
    for (index, line) in text.lines().enumerate() {
        if line.contains('\0') {
            return Err(ListError::NotText(index + 1));
        } else if line.len() > MAX_LINE_BYTES {
            return Err(ListError::TooLong(index + 1));
        }
    }
    let mut picker = Picker::new(column);
    if let Some(rows) = to_line::rows(&text) {
        rows?.into_iter().for_each(|row| picker.add(row));
        return picker.finish();
    }
    for row in rows(&text) {
        if row.cells.iter().any(|cell| cell.lines().skip(1).any(|line| line.contains('@'))) {
            return Err(ListError::OpenQuote(row.line));
        }
        picker.add(row);
    }
    picker.finish()
}

fn rows(text: &str) -> impl Iterator<Item = Row> {
    let delimiter = csv::delimiter(text);
    // Without a heading of several cells, the comma in `Doe, Jane <jane@example.com>` separates no columns.
    let mut has_columns = false;
    csv::rows(text, delimiter).map(move |Row { line, mut cells, .. }| {
        has_columns |= cells.len() > 1 && !cells.iter().any(|cell| cell.contains('@'));
        if !has_columns && delimiter == b',' && cells.concat().trim_end().ends_with('>') {
            cells = vec![cells.join(",")];
        }
        Row::new(line, cells)
    })
}

/// Parses a bare address or `Name <address>`.
fn mailbox(cell: &str, line: u64) -> Result<Address, ListError> {
    let (name, bare) = split_mailbox(cell);
    // A leading apostrophe is how a spreadsheet marks a cell as text.
    let bare = trim_pasted(bare).trim_matches(['"', '\'']);
    let bare = bare.strip_prefix("mailto:").unwrap_or(bare);
    if cell.is_empty() {
        Err(ListError::NoAddress(line))
    } else if name.contains('@') && name.trim_matches([' ', '"', '\'']) != bare {
        Err(ListError::SeveralAddresses(line))
    } else {
        bare.parse().map_err(|_| ListError::NotAnAddress(line, single_line(cell)))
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
        let files: [&[u8]; 18] = [
            " id |     email\n----+-------\n  1 | a@example.com\n  2 | jö@example.com\n(2 rows)\n"
                .as_bytes(),
            "     email\n-------\n a@example.com\n jö@example.com\n(2 Zeilen)\n".as_bytes(),
            "id|email\n1|a@example.com\n2|jö@example.com\n(2 rows)\n".as_bytes(),
            "name,email,logins\nA,a@example.com,1\nJ,jö@example.com,2\nTotal,,3\n".as_bytes(),
            "To: \"Doe; A\" <a@example.com>,\n jö@example.com".as_bytes(),
            "Doe, A <a@example.com>; J <jö@example.com>;".as_bytes(),
            "a@example.com, jö@example.com\n".as_bytes(),
            "Name,Work Email\nA,a@example.com\nJ,jö@example.com\n".as_bytes(),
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
            ("Name,Primary Email,Manager Email\nTemp,,boss@example.com", SeveralColumns(1)),
            ("Name,Login,Manager\nA,a@example.com,\nTemp,,boss@example.com", AnotherColumn(3)),
            ("Name,Work Email,Manager\nTemp,,boss@example.com", AnotherColumn(2)),
            ("a@example.com,\n,boss@example.com", AnotherColumn(2)),
            ("email\na@example.com\nTotal\nb@example.com", NoAddress(3)),
            ("email\na@example.com\n(2 rows)", Incomplete { line: 3, promised: 2, found: 1 }),
            ("To: a@example.com; Bob", NoAddress(1)),
            ("PK\u{3}\u{4}\0a@example.com", NotText(1)),
        ] {
            assert_eq!(addresses(file), Err(error), "{file}");
        }
    }

    #[test]
    fn a_comment_that_could_hold_an_address_is_named() {
        let file = "# by hand\nticket,email\n1,ann@example.com\n".to_owned()
            + &"# 2,bob@example.com\n".repeat(300);
        let skipped = read(file.as_bytes(), None).unwrap().skipped;
        assert_eq!(Vec::from_iter(skipped.iter().map(|row| row.line)), Vec::from_iter(4..304));
        assert_eq!(skipped[0].text, "# 2 bob@example.com");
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
