//! Why a statement can't be run, in words that make sense without knowing that SQLite is inside.

use std::sync::{Arc, Mutex};

use crate::model::{FormatError, limits};
use crate::store;
use crate::support::parallel::lock;
use crate::support::show::excerpt;
use crate::support::{FileError, Hint};

/// What is wrong with a statement.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the statement would write, and without --write `sql` only reads")]
    Writes,
    #[error("`sql` only reads tables, or with --write alters them and inserts, updates and deletes their rows")]
    Forbidden,
    #[error("a statement is longer than {} MiB", limits::STATEMENT >> 20)]
    TooLong,
    #[error("a row to insert has no value")]
    EmptyRow,
    #[error("there is no statement")]
    Empty,
    /// SQLite's own message or one of ours, and a hint if we have a better one than the general one.
    #[error("{}", excerpt(.message.as_bytes()))]
    Refused { message: String, guess: Option<String> },
    /// What the caller has reported for a function such as `tsdb_log`.
    #[error("{message}")]
    OfCaller { message: String, hint: Option<String> },
    #[error(transparent)]
    Store(#[from] store::Error),
}

impl Error {
    /// An error of our own.
    pub(super) fn refused(message: impl Into<String>, hint: &str) -> Self {
        Self::Refused {
            message: message.into(),
            guess: Some(hint.into()),
        }
    }
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Writes => "add --write, and --dry-run to see the changes first".into(),
            Self::Forbidden => {
                "give a SELECT, an INSERT, an UPDATE, a DELETE or an ALTER TABLE; `git tsdb add` starts a new table"
                    .into()
            }
            Self::TooLong => "end each statement with a semicolon; `git tsdb import` takes any number of rows".into(),
            Self::EmptyRow => "a record needs at least one field that is not null".into(),
            Self::Empty => "give one SELECT".into(),
            Self::Refused { guess, .. } => guess.clone().unwrap_or_else(|| {
                "the dialect is SQLite's: 'text' in single quotes, \"users@main\" in double ones".into()
            }),
            Self::OfCaller { hint, .. } => return hint.clone(),
            Self::Store(error) => return error.hint(),
        })
    }
}

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Self::Store(error.into())
    }
}

impl From<FormatError> for Error {
    fn from(error: FormatError) -> Self {
        Self::Refused {
            guess: error.hint(),
            message: error.to_string(),
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        let message = match error {
            rusqlite::Error::Empty => return Self::Empty,
            rusqlite::Error::SqlInputError { msg, .. } => msg,
            other => other.to_string(),
        };
        if message == "not authorized" {
            Self::Forbidden
        } else {
            Self::Refused { message, guess: None }
        }
    }
}

/// Carries an error out of a callback, from which SQLite only passes on a message.
#[derive(Clone, Default)]
pub(super) struct KeptError(Arc<Mutex<Option<Error>>>);

impl KeptError {
    /// Keeps `error`, and gives one that makes SQLite stop.
    pub fn keep(&self, error: Error) -> rusqlite::Error {
        let message = error.to_string();
        *lock(&self.0) = Some(error);
        rusqlite::Error::ModuleError(message)
    }

    /// The error that has made SQLite give up with `reported`.
    pub fn behind(&self, reported: impl Into<Error>) -> Error {
        lock(&self.0).take().unwrap_or_else(|| reported.into())
    }
}
