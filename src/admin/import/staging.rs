//! Keeps the checked accounts in a temporary file, because there may be millions. The file has no
//! name, and is gone when the process ends.

use std::fs::File;
use std::io::{self, Seek};
use std::sync::mpsc;
use std::thread;

use itertools::Itertools;
use jiff::Timestamp;

use crate::accounts::standalone::{NewUser, Origin};
use crate::db::{DbError, DbResult};
use crate::types::{Address, ExternalId, Name, PasswordHash};

const BATCH: usize = 10_000;

type Stored = (
    u64,
    Address,
    Name,
    Option<String>,
    Option<ExternalId>,
    Option<Timestamp>,
    Option<Timestamp>,
    bool,
    bool,
);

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
        Ok(Self { file: csv::Writer::from_writer(tempfile::tempfile()?), count: 0 })
    }

    pub fn push(&mut self, Staged { line, user, has_lost_password }: Staged) -> csv::Result<()> {
        let NewUser {
            email, name, hash, external_id, verified_at, created_at, is_disabled, ..
        } = user;
        let hash = hash.map(|hash| hash.expose().to_owned());
        let stored: Stored = (
            line,
            email,
            name,
            hash,
            external_id,
            verified_at,
            created_at,
            is_disabled,
            has_lost_password,
        );
        self.count += 1;
        self.file.serialize(stored)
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
        let users = rows.map_ok(|stored: Stored| {
            let (
                line,
                email,
                name,
                hash,
                external_id,
                verified_at,
                created_at,
                is_disabled,
                has_lost_password,
            ) = stored;
            let hash = hash.map(PasswordHash::new);
            let user = NewUser {
                email,
                name,
                hash,
                external_id,
                verified_at,
                created_at,
                is_disabled,
                origin: Origin::Imported,
            };
            Staged { line, user, has_lost_password }
        });
        Ok(users.peekable().batching(|users| {
            users.peek()?;
            Some(users.take(BATCH).try_collect().map_err(unreadable))
        }))
    }
}

fn unreadable(error: impl std::fmt::Display) -> DbError {
    DbError::internal(format!("cannot read the temporary file: {error}"))
}
