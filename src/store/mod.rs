//! One database: reading it as a sorted stream of borrowed records, and changing it safely.

mod batch;
mod beside_git;
mod crash;
mod creation;
mod cursor;
mod database;
mod input;
mod load;
mod manifest;
mod queue;
mod replace;
pub mod rules;
mod sections;
mod small_write;
mod snapshot;
pub mod trust;
mod unfinished;
mod unique;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

pub use batch::{Batch, BatchBuilder};
pub use beside_git::{Activity, Git, GitWait};
pub use creation::{Creation, finish_interrupted, finish_interrupted_above};
pub use cursor::{Cursor, Join, Step};
pub use database::{Database, follow_links};
pub use input::{read_named, read_once, read_stream, read_whole};
pub use load::{Loaded, decode};
pub use replace::Replacement;
pub use snapshot::Snapshot;
pub use unique::Duplicates;
pub use writer::{Writer, apply, compact, write_encoded};

use crate::format::{Id, LocatedError};
use crate::schema::{Schema, SchemaError, Violation};
use crate::support::os::Charset;
use crate::support::{FileError, Hint, text, with_suffix};

/// Our files beside a database all have this in their names, so that one pattern ignores them.
pub const SIDECAR_MARK: &str = ".tsdb-";

pub fn sidecar(database: &Path, name: &str) -> PathBuf {
    with_suffix(database, &format!("{SIDECAR_MARK}{name}"))
}

/// A writer that has waited for this long says what it waits for.
const QUIET_WAIT: Duration = Duration::from_secs(2);

/// How to write one table, and what its repository has to say about it.
#[derive(Clone)]
pub struct Settings {
    /// More pending actions than this trigger compaction.
    pub compact_threshold: usize,
    /// A writer that has been silent for longer than this is evicted from the queue.
    pub stale_after: Duration,
    /// Queue behind a writer of the same ids instead of refusing.
    pub wait: bool,
    pub observer: fn(Event),
    /// `None` outside a work tree.
    pub git: Option<Arc<dyn Git>>,
    /// The table's `working-tree-encoding`.
    pub encoding: Option<Charset>,
    /// The table's schema, where a sparse checkout has left it out of the work tree.
    pub schema_in_index: Option<Schema>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            compact_threshold: 100,
            stale_after: Duration::from_secs(30),
            wait: false,
            observer: |_| {},
            git: None,
            encoding: None,
            schema_in_index: None,
        }
    }
}

/// What a write may want to tell its user while it runs.
pub enum Event<'a> {
    Waiting {
        database: &'a Path,
        ahead: usize,
    },
    /// Another process has held this lock file for a long time.
    WaitingForLock(&'a Path),
    WaitingForGit(&'a Activity),
    /// Compaction has dropped these lines from the pending section.
    DroppedComments {
        database: &'a Path,
        comments: &'a [u8],
    },
    Applied {
        done: usize,
        total: usize,
    },
    /// The start of a batch that was never acknowledged has been moved to `kept_in`.
    Recovered {
        database: &'a Path,
        kept_in: &'a Path,
    },
}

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
    #[error("this writer stalled and lost its turn at {}; nothing was written", text::path(.0))]
    Evicted(PathBuf),
    #[error("{} was changed by another program while it was in use", text::path(.0))]
    ChangedMeanwhile(PathBuf),
    #[error("another process holds {} and doesn't let go; nothing was written", text::path(.0))]
    LockHeld(PathBuf),
    #[error("{activity}, so {} was not written", text::path(.database))]
    GitAtWork { database: PathBuf, activity: Activity },
    #[error("git started to work while {} was being written, and may have undone the write", text::path(.0))]
    OvertakenByGit(PathBuf),
    #[error("{} is missing, but git tracks it, so it was not started afresh", text::path(.0))]
    TrackedButMissing(PathBuf),
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        match self {
            Self::File(error) => error.hint(),
            Self::Invalid(fault) => fault.hint(),
            Self::Schema(fault) => fault.hint(),
            Self::Violation(fault) => fault.hint(),
            Self::Overlap { .. } => Some("try again, or pass --wait to queue behind it".into()),
            Self::Evicted(_) => Some("run the command again; git config tsdb.staleAfter sets the patience".into()),
            Self::ChangedMeanwhile(_) => Some("this command changed nothing; run it again".into()),
            Self::LockHeld(_) => Some("that process is probably suspended; resume or end it, then try again".into()),
            Self::GitAtWork {
                activity: Activity::Lock(lock),
                ..
            } => Some(format!(
                "finish the git command, or close its editor, and try again; if no git is running, remove {}",
                text::path(lock)
            )),
            Self::GitAtWork { .. } => Some("try again when it has finished".into()),
            Self::OvertakenByGit(_) => {
                Some("when git is done, look for the change, and repeat it if it is gone".into())
            }
            Self::TrackedButMissing(path) => Some(format!(
                "`git restore --ignore-skip-worktree-bits {0}` brings it back; to start over, first run `git rm --sparse {0}`",
                text::shell_path(path)
            )),
        }
    }
}
