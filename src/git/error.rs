//! The errors of `git`, each with the next step for the user.

use std::path::PathBuf;

use super::ObjectId;
use crate::support::show::{self, quoted};
use crate::support::{FileError, Hint};

/// Why something could not be read from a repository, or done in it.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("not in a git repository")]
    NoRepository,
    #[error("git refuses to use this repository:\n{0}")]
    Refused(String),
    #[error("this repository has no work tree")]
    Bare,
    #[error("{} is outside the repository", show::path(.0))]
    Outside(PathBuf),
    #[error("`git {command}` failed: {message}")]
    Git { command: String, message: String },
    #[error("unknown revision {}", quoted(.revision))]
    UnknownRevision { revision: String, guess: Option<String> },
    #[error("git object {0} is damaged")]
    Damaged(ObjectId),
    #[error("git config {key} is {}", quoted(.value))]
    BadConfig {
        key: &'static str,
        value: String,
        expected: &'static str,
    },
    #[error("{} and {} are both someone else's hooks", show::path(.0), show::path(.1))]
    TwoHooks(PathBuf, PathBuf),
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::File(error) => return error.hint(),
            // Git's own message has the hint.
            Self::Git { .. } | Self::Refused(_) => return None,
            Self::NoRepository => "run this inside a clone, or start one with `git init`".into(),
            Self::Bare => "name a commit with --rev, or run this in a clone with files checked out".into(),
            Self::Outside(_) => "run the command from inside the repository that holds the file".into(),
            Self::UnknownRevision { guess, .. } => guess
                .clone()
                .unwrap_or("`git log --oneline --all` lists the commits".into()),
            Self::Damaged(_) => "run `git fsck`".into(),
            Self::BadConfig { expected, .. } => format!("set it to {expected}"),
            Self::TwoHooks(..) => "join them into the first, remove the second, and run this again".into(),
        })
    }
}
