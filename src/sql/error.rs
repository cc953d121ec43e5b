//! Why a statement can't be run, in words that make sense without knowing that SQLite is inside.

use crate::support::Hint;
use crate::support::text::excerpt;

/// What is wrong with a statement.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the statement would write, and `sql` only reads")]
    Writes,
    #[error("there is more than one statement")]
    Several,
    #[error("there is no statement")]
    Empty,
    /// SQLite's own message, and a hint if we have a better one than the general one.
    #[error("{}", excerpt(.message.as_bytes()))]
    Refused { message: String, guess: Option<String> },
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Writes => "change records with set, apply or import; `git tsdb help set` shows how".into(),
            Self::Several | Self::Empty => "give one SELECT".into(),
            Self::Refused { guess, .. } => guess.clone().unwrap_or_else(|| {
                "the dialect is SQLite's: 'text' in single quotes, \"users@main\" in double ones".into()
            }),
        })
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        let message = match error {
            rusqlite::Error::MultipleStatement => return Self::Several,
            rusqlite::Error::Empty => return Self::Empty,
            rusqlite::Error::SqlInputError { msg, .. } => msg,
            other => other.to_string(),
        };
        if message == "not authorized" {
            Self::Writes
        } else {
            Self::Refused { message, guess: None }
        }
    }
}
