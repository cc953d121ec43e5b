//! One database: reading it as a sorted stream of borrowed records, and changing it safely.

mod batch;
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
use std::time::Duration;

pub use batch::{Batch, BatchBuilder};
pub use creation::Creation;
pub use cursor::{Cursor, Join, Step};
pub use database::Database;
pub use input::{read_once, read_stream, read_whole};
pub use load::{Loaded, decode};
pub use replace::Replacement;
pub use snapshot::Snapshot;
pub use unique::Duplicates;
pub use writer::{Writer, apply, compact};

use crate::format::{Fault, Id};
use crate::schema::{Mistake, Violation};
use crate::support::{FileError, Hint, text, with_suffix};

/// Our files beside a database all have this in their names, so that one pattern ignores them.
pub const SIDECAR_MARK: &str = ".tsdb-";

pub fn sidecar(database: &Path, name: &str) -> PathBuf {
    with_suffix(database, &format!("{SIDECAR_MARK}{name}"))
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// More pending actions than this trigger compaction.
    pub compact_threshold: usize,
    /// A writer that has been silent for longer than this is evicted from the queue.
    pub stale_after: Duration,
    /// Queue behind a writer of the same ids instead of refusing.
    pub wait: bool,
    pub observer: &'a (dyn Fn(Event) + Sync),
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self { compact_threshold: 100, stale_after: Duration::from_secs(30), wait: false, observer: &|_| {} }
    }
}

/// What a write may want to tell its user while it runs.
pub enum Event<'a> {
    Waiting {
        database: &'a Path,
        ahead: usize,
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
    Invalid(#[from] Fault),
    #[error(transparent)]
    Schema(#[from] Box<Fault<Mistake>>),
    #[error(transparent)]
    Violation(#[from] Box<Fault<Violation>>),
    #[error(
        "conflict with process {process}\n  overlapping UUIDs: {}\n  status: {}\n  action: aborted, not queued",
        .ids.iter().map(Id::as_str).collect::<Vec<_>>().join(", "),
        if *.running { "EXEC (running)" } else { "WAIT (queued)" }
    )]
    Overlap { process: String, ids: Vec<Id>, running: bool },
    #[error("this writer stalled and lost its turn at {}; nothing was written", text::path(.0))]
    Evicted(PathBuf),
    #[error("{} was changed by another program while it was in use", text::path(.0))]
    ChangedMeanwhile(PathBuf),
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
        }
    }
}
