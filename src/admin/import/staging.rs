//! Keeps the checked accounts in a temporary file, because there may be millions. The file has no
//! name, and is gone when the process ends.

use std::fs::File;
use std::io::{self, Seek};
use std::sync::mpsc;
use std::thread;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::accounts::standalone::NewUser;
use crate::db::{DbError, DbResult};

const BATCH: usize = 10_000;

#[derive(Serialize, Deserialize)]
pub struct Staged {
    pub line: u64,
    pub user: NewUser,
    /// Whether the row marks its password as unusable, or has a hash that was dropped. An empty cell does neither.
    pub has_lost_password: bool,
}

pub struct Staging {
    file: csv::Writer<File>,
    pub count: u64,
}

impl Staging {
    pub fn new() -> io::Result<Self> {
        let file = csv::WriterBuilder::new().has_headers(false).from_writer(tempfile::tempfile()?);
        Ok(Self { file, count: 0 })
    }

    pub fn push(&mut self, staged: Staged) -> csv::Result<()> {
        self.count += 1;
        self.file.serialize(staged)
    }

    /// Passes each batch to `work`, while another thread reads the next. `work` mostly waits for the database.
    pub fn read_ahead(
        &mut self,
        mut work: impl FnMut(Vec<Staged>) -> DbResult<()>,
    ) -> DbResult<()> {
        let (mut batches, (sender, receiver)) = (self.batches()?, mpsc::sync_channel(0));
        thread::scope(|scope| {
            scope.spawn(move || batches.try_for_each(|batch| sender.send(batch).ok()));
            receiver.into_iter().try_for_each(|batch| work(batch?))
        })
    }

    /// Reads the accounts back from the start, in batches.
    pub fn batches(&mut self) -> DbResult<impl Iterator<Item = DbResult<Vec<Staged>>>> {
        self.file.flush().map_err(unreadable)?;
        let mut file = self.file.get_ref();
        file.rewind().map_err(unreadable)?;
        let rows =
            csv::ReaderBuilder::new().has_headers(false).from_reader(file).into_deserialize();
        Ok(rows.peekable().batching(|users| {
            users.peek()?;
            Some(users.take(BATCH).try_collect::<Staged, _, _>().map_err(unreadable))
        }))
    }
}

fn unreadable(error: impl std::fmt::Display) -> DbError {
    DbError::internal(format!("cannot read the temporary file: {error}"))
}
