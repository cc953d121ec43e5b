//! How a command ends.

use std::io;

use super::message;
use crate::support::{FileError, Hint, text};
use crate::{exchange, format, repo, search, sql, store};

pub type Outcome = Result<Exit, CommandError>;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Eq, Ord)]
pub enum Exit {
    Success = 0,
    /// A failure, or a finding.
    Failure = 1,
    Usage = 2,
    /// The merge driver could write nothing, so the command that `install` configured must step in.
    DriverFailed = 3,
}

impl Exit {
    pub fn failure_if(found: bool) -> Self {
        if found { Self::Failure } else { Self::Success }
    }
}

/// An error on its way to the user.
#[derive(Debug)]
pub struct CommandError {
    pub message: String,
    pub hint: Option<String>,
    exit: Exit,
}

impl CommandError {
    pub fn new(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            hint: Some(hint.into()),
            exit: Exit::Failure,
        }
    }

    pub fn usage(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            exit: Exit::Usage,
            ..Self::new(message, hint)
        }
    }

    fn of(error: &impl Hint) -> Self {
        Self {
            message: error.to_string(),
            hint: error.hint(),
            exit: Exit::Failure,
        }
    }

    pub fn report(self) -> Exit {
        if self.exit != Exit::Success {
            message::error(&self.message);
            self.hint.iter().for_each(message::hint);
        }
        self.exit
    }
}

/// A bare `io::Error` is always one of writing the output. A reader that has gone away is no failure.
impl From<io::Error> for CommandError {
    fn from(error: io::Error) -> Self {
        let exit = Exit::failure_if(error.kind() != io::ErrorKind::BrokenPipe);
        Self {
            message: format!("cannot write the output: {}", text::os_error(&error)),
            hint: None,
            exit,
        }
    }
}

macro_rules! failures_from {
    ($($error:ty),*) => {$(
        impl From<$error> for CommandError {
            fn from(error: $error) -> Self {
                Self::of(&error)
            }
        }
    )*};
}

failures_from!(
    FileError,
    format::FormatError,
    format::LocatedError,
    store::Error,
    search::Error,
    repo::Error,
    crate::resolve::Error,
    exchange::Error,
    sql::Error
);
