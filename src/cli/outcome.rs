//! How a command ends: with an exit code, or with an error that is reported once, at the top.

use std::io;

use super::message;
use crate::ops::resolve;
use crate::support::{FileError, Hint, show};
use crate::{exchange, git, model, search, sql, store, table};

/// What every command returns.
pub type Outcome = Result<Exit, CommandError>;

/// The exit code. Of two, the greater is the worse.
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
    /// Exit 1 if something was found, and 0 if not.
    pub fn failure_if(found: bool) -> Self {
        if found { Self::Failure } else { Self::Success }
    }
}

/// An error on its way to the user.
#[derive(Debug)]
pub struct CommandError {
    /// What is wrong, and where.
    pub message: String,
    /// The next step.
    pub hint: Option<String>,
    exit: Exit,
}

impl CommandError {
    /// An error that ends the command with exit 1.
    pub fn new(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            hint: Some(hint.into()),
            exit: Exit::Failure,
        }
    }

    /// An error in the arguments, which ends the command with exit 2.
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

    /// Prints the error, and gives its exit code.
    pub fn report(self) -> Exit {
        if self.exit != Exit::Success {
            message::error(&self.message);
            if let Some(hint) = &self.hint {
                message::hint(hint);
            }
        }
        self.exit
    }
}

/// A bare `io::Error` is always one of writing the output. A reader that has gone away is no failure.
impl From<io::Error> for CommandError {
    fn from(error: io::Error) -> Self {
        let exit = Exit::failure_if(error.kind() != io::ErrorKind::BrokenPipe);
        Self {
            message: format!("cannot write the output: {}", show::os_error(&error)),
            hint: None,
            exit,
        }
    }
}

/// Lets `?` turn the error of each lower module into a [`CommandError`].
macro_rules! convert_from {
    ($($error:ty),*) => {$(
        impl From<$error> for CommandError {
            fn from(error: $error) -> Self {
                Self::of(&error)
            }
        }
    )*};
}

convert_from!(
    FileError,
    model::FormatError,
    model::LocatedError,
    store::Error,
    search::Error,
    git::Error,
    table::Error,
    resolve::Error,
    exchange::Error,
    sql::Error,
    crate::ops::transaction::MigrationError
);
