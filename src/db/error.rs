//! Database errors, classified by their cause.

use diesel::result::{DatabaseErrorKind, Error};

pub type DbResult<T> = Result<T, DbError>;

#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct DbError {
    pub kind: DbErrorKind,
    message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DbErrorKind {
    /// A value that the database cannot hold or compare.
    BadValue,
    /// A constraint, trigger or rule turned this row's change down.
    RowRejected,
    /// A trigger or rule silently dropped or altered the change. It may do so for every row.
    Swallowed,
    /// Locks or connections are taken. The same work can succeed later.
    Busy,
    /// A table, column or grant is not as it was when Rekey last looked.
    TablesChanged,
    ReadOnly,
    Unreachable,
    /// The answer to a `COMMIT` was lost or late, so the work may have been done.
    InDoubt,
    /// Rekey's own mistake.
    Internal,
}

impl DbError {
    pub fn new(kind: DbErrorKind, message: impl ToString) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub fn internal(message: impl ToString) -> Self {
        Self::new(DbErrorKind::Internal, message)
    }

    /// Returns whether the others in a batch could succeed without the row that caused this.
    pub fn is_about_one_row(&self) -> bool {
        matches!(
            self.kind,
            DbErrorKind::BadValue | DbErrorKind::RowRejected | DbErrorKind::Swallowed
        )
    }
}

impl From<Error> for DbError {
    fn from(error: Error) -> Self {
        let kind = match &error {
            Error::DatabaseError(DatabaseErrorKind::ClosedConnection, _) => {
                DbErrorKind::Unreachable
            }
            Error::DatabaseError(_, details) => match details.sqlstate() {
                Some(state) => kind_of(state.as_str()),
                None => DbErrorKind::Unreachable,
            },
            Error::RollbackErrorOnCommit { .. } | Error::BrokenTransactionManager => {
                DbErrorKind::Unreachable
            }
            _ => DbErrorKind::Internal,
        };
        Self::new(kind, error)
    }
}

/// Classifies an SQLSTATE, by PostgreSQL's appendix of error codes. The first two characters are
/// the code's class.
fn kind_of(sqlstate: &str) -> DbErrorKind {
    match (sqlstate, &sqlstate[..2]) {
        ("25006", _) => DbErrorKind::ReadOnly,
        ("55P03" | "57014", _) | (_, "40" | "53") => DbErrorKind::Busy,
        (_, "22") => DbErrorKind::BadValue,
        (_, "23" | "27" | "44" | "P0") => DbErrorKind::RowRejected,
        (_, "42" | "3F" | "0A") => DbErrorKind::TablesChanged,
        (_, "08" | "57" | "58") => DbErrorKind::Unreachable,
        _ => DbErrorKind::Internal,
    }
}

/// Runs `work` on all inputs, and returns one result for each. If one row makes the batch fail,
/// each input is tried alone.
pub fn together_or_alone<In, Out>(
    inputs: &[In],
    work: &impl Fn(&[In]) -> DbResult<Vec<Out>>,
) -> Vec<DbResult<Out>> {
    match work(inputs) {
        Ok(outputs) => outputs.into_iter().map(Ok).collect(),
        Err(error) if error.is_about_one_row() && inputs.len() > 1 => {
            inputs.chunks(1).flat_map(|one| together_or_alone(one, work)).collect()
        }
        Err(error) => inputs.iter().map(|_| Err(error.clone())).collect(),
    }
}
