//! Reads files whole, up to a limit: a wrong path must not fill the memory.

use std::fs::{File, ReadDir};
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use anyhow::{Context, bail};

use super::text::{decode, line_at};

#[derive(Debug, Clone, Copy)]
pub struct Mebibytes(pub u64);

/// The size limit for `.env` files, profiles, keys, certificates, translations, logos and
/// stylesheets.
pub const SETTINGS: Mebibytes = Mebibytes(16);

pub fn read(path: impl AsRef<Path>, limit: Mebibytes) -> io::Result<Vec<u8>> {
    read_from(open(path, limit)?, limit)
}

/// Lists a folder. The error has its whole path, because a service starts in another folder than a shell.
pub fn list(dir: &Path) -> io::Result<ReadDir> {
    dir.read_dir().map_err(|error| {
        let whole = std::path::absolute(dir).unwrap_or(dir.to_owned());
        io::Error::new(error.kind(), format!("cannot read {}: {error}", whole.display()))
    })
}

/// Opens a file, unless its size is known to be over the limit.
pub fn open(path: impl AsRef<Path>, limit: Mebibytes) -> io::Result<File> {
    let file = File::open(path)?;
    limit.check(file.metadata()?.len())?;
    Ok(file)
}

/// Reads a pipe or device, which does not tell its size, up to the limit.
pub fn read_from(reader: impl Read, limit: Mebibytes) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    Limited::new(reader, limit).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A reader that fails once it has read more than the limit.
pub struct Limited<R> {
    reader: R,
    limit: Mebibytes,
    bytes_read: u64,
}

impl<R> Limited<R> {
    pub fn new(reader: R, limit: Mebibytes) -> Self {
        Self { reader, limit, bytes_read: 0 }
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.bytes_read += count as u64;
        self.limit.check(self.bytes_read).map(|()| count)
    }
}

impl Mebibytes {
    pub fn bytes(self) -> u64 {
        self.0 << 20
    }

    fn check(self, size: u64) -> io::Result<()> {
        if size > self.bytes() {
            return Err(io::Error::new(
                ErrorKind::FileTooLarge,
                format!("it is larger than the limit of {} MiB", self.0),
            ));
        }
        Ok(())
    }
}

/// Reads a text file of the operator's, in UTF-8 or UTF-16. The error names the line with other bytes.
pub fn read_text(path: &Path) -> anyhow::Result<String> {
    let shown = path.display();
    let bytes = read(path, SETTINGS).with_context(|| format!("cannot read {shown}"))?;
    let text = decode(&bytes, encoding_rs::UTF_8);
    if let Some(offset) = text.find(char::REPLACEMENT_CHARACTER) {
        bail!(
            "{shown}:{}: this is not valid UTF-8; save the file as UTF-8",
            line_at(&text, offset)
        );
    }
    Ok(text)
}
