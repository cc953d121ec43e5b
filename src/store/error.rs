//! The errors of `store`, each with the next step for the user.

use std::path::PathBuf;

use super::Activity;
use crate::model::{Id, LocatedError};
use crate::schema::{SchemaError, Violation};
use crate::support::{FileError, Hint, show};

/// Why a table could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Invalid(#[from] LocatedError),
    #[error(transparent)]
    Schema(#[from] Box<LocatedError<SchemaError>>),
    #[error(transparent)]
    Violation(#[from] Box<LocatedError<Violation>>),
    #[error(
        "conflict with process {process}\n  overlapping UUIDs: {}\n  status: {}\n  action: aborted, not queued",
        .ids.iter().map(Id::as_str).collect::<Vec<_>>().join(", "),
        if *.running { "EXEC (running)" } else { "WAIT (queued)" }
    )]
    Overlap {
        process: String,
        ids: Vec<Id>,
        running: bool,
    },
    #[error("this writer stalled and lost its turn at {}; nothing was written", show::path(.0))]
    Evicted(PathBuf),
    #[error("{} was changed by another program while it was in use", show::path(.0))]
    ChangedMeanwhile(PathBuf),
    #[error("another process holds {} and doesn't let go; nothing was written", show::path(.0))]
    LockHeld(PathBuf),
    #[error("{activity}, so {} was not written", show::path(.database))]
    GitAtWork { database: PathBuf, activity: Activity },
    #[error("git started to work while {} was being written, and may have undone the write", show::path(.0))]
    OvertakenByGit(PathBuf),
    #[error("a write to {} was cut short, and its parts have changed since, so it can't be finished", show::path(.database))]
    TornWrite { database: PathBuf, rest: PathBuf },
    #[error("a transaction was cut short, and its files have changed since, so it can't be finished")]
    TornTransaction(PathBuf),
    #[error("the change is saved, but not all its files are in place: {0}")]
    PartlyInPlace(FileError),
    #[error("{} has the change, but a power cut could still undo it: {cause}", show::path(.database))]
    NotDurable { database: PathBuf, cause: FileError },
    #[error("git is still checking out files, and may not have replaced all parts of {}, so it was not read", show::path(.database))]
    HalfCheckedOut { database: PathBuf, lock: PathBuf },
    #[error("{} is missing, but git tracks it, so it was not started afresh", show::path(.database))]
    TrackedButMissing { database: PathBuf, way_back: String },
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        match self {
            Self::File(error) => error.hint(),
            Self::Invalid(error) => error.hint(),
            Self::Schema(error) => error.hint(),
            Self::Violation(error) => error.hint(),
            Self::Overlap { .. } => Some("try again, or pass --wait to queue behind it".into()),
            Self::Evicted(_) => Some("run the command again; git config tsdb.staleAfter sets the patience".into()),
            Self::ChangedMeanwhile(_) => Some("this command changed nothing; run it again".into()),
            Self::LockHeld(_) => Some("that process is probably suspended; resume or end it, then try again".into()),
            Self::GitAtWork {
                activity: Activity::Lock(lock),
                ..
            } => Some(format!(
                "finish the git command, or close its editor, and try again; if no git is running, remove {}",
                show::path(lock)
            )),
            Self::GitAtWork { .. } => Some("try again when it has finished".into()),
            Self::OvertakenByGit(_) => {
                Some("when git is done, look for the change, and repeat it if it is gone".into())
            }
            Self::TornWrite { rest, .. } => Some(format!(
                "the table may hold half of that write, and {} has the other parts; look at `git diff`, and then remove that folder",
                show::path(rest)
            )),
            Self::TornTransaction(rest) => Some(format!(
                "the tables may hold half of it, and {} has the other files; look at `git diff`, and then remove that folder",
                show::path(rest)
            )),
            Self::PartlyInPlace(_) => {
                Some("don't repeat the command; once the cause is gone, the next `git tsdb status` finishes it".into())
            }
            Self::NotDurable { .. } => Some("don't repeat the command; check the disk and its free space".into()),
            Self::HalfCheckedOut { lock, .. } => Some(format!(
                "try again when it has finished; if no git is running, remove {} and look at `git status`",
                show::path(lock)
            )),
            Self::TrackedButMissing { way_back, .. } => Some(way_back.clone()),
        }
    }
}
