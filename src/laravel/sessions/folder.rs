//! Sessions as files, each named by its id.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::Context;
use rustix::fs::{Access, access};

use super::payload::MAX_BYTES;
use super::{Store, Stored, is_session_id};
use crate::util::files::{self, Mebibytes};

pub struct Folder<'a>(pub &'a Path);

impl Store for Folder<'_> {
    fn scan(&mut self, visit: &mut dyn FnMut(Stored) -> anyhow::Result<()>) -> anyhow::Result<()> {
        for entry in fs::read_dir(self.0)? {
            let entry = entry?;
            let name = entry.file_name();
            let Some(name) = name.to_str().filter(|name| is_session_id(name)) else { continue };
            if !entry.file_type()?.is_file() {
                continue;
            }
            match files::read(entry.path(), Mebibytes(MAX_BYTES as u64 >> 20)) {
                Ok(bytes) => visit(Stored { name, prefix: "", bytes: &bytes, is_wrapped: false })?,
                Err(error)
                    if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::FileTooLarge) => {}
                Err(error) => return Err(error).context("cannot read a session's file"),
            }
        }
        Ok(())
    }

    fn delete(&mut self, names: &[&str]) -> anyhow::Result<Vec<bool>> {
        let delete = |name: &&str| match fs::remove_file(self.0.join(name)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
            deleted => deleted.map(|()| true),
        };
        names
            .iter()
            .map(delete)
            .collect::<io::Result<_>>()
            .context("cannot delete a session's file")
    }

    fn check_deleting(&mut self) -> anyhow::Result<()> {
        access(self.0, Access::WRITE_OK).context("cannot delete files there")
    }
}
