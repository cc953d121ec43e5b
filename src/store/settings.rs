//! What a write is given besides its table: the user's settings, and ways to ask about git and to report progress.
//!
//! The store never runs git and never prints. Its caller supplies both through [`Settings`].

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::{Activity, Error, Git};
use crate::schema::Schema;
use crate::support::os::Charset;

/// A writer that has waited for this long says what it waits for.
pub(super) const QUIET_WAIT: Duration = Duration::from_secs(2);

/// How to write one table, and what its repository has to say about it.
#[derive(Clone)]
pub struct Settings {
    /// More pending actions than this trigger compaction.
    pub compact_threshold: usize,
    /// A writer that has been silent for longer than this is evicted from the queue.
    pub stale_after: Duration,
    /// Queue behind a writer of the same ids instead of refusing.
    pub wait: bool,
    /// Is told what the write is doing.
    pub observer: fn(Event),
    /// `None` outside a work tree.
    pub git: Option<Arc<dyn Git>>,
    /// The table's `working-tree-encoding`.
    pub encoding: Option<Charset>,
    /// The schema that holds if none stands beside the table in the work tree.
    pub schema_elsewhere: Option<Schema>,
    /// What the lock file is named after, if not the table. No file of ours is left beside a plain table.
    pub queue_name: Option<PathBuf>,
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
            schema_elsewhere: None,
            queue_name: None,
        }
    }
}

/// What a write may want to tell its user while it runs.
pub enum Event<'a> {
    /// This many other writers are ahead in the queue.
    Waiting { database: &'a Path, ahead: usize },
    /// Another process has held this lock file for a long time.
    WaitingForLock(&'a Path),
    /// Git has been at work for a long time.
    WaitingForGit(&'a Activity),
    /// Compaction has dropped these lines from the pending section.
    DroppedComments { database: &'a Path, comments: &'a [u8] },
    /// So many of the actions of a large batch are done.
    Applied { done: usize, total: usize },
    /// The start of a batch that was never acknowledged has been moved to `kept_in`.
    Recovered { database: &'a Path, kept_in: &'a Path },
    /// A write to a split table counts, but some of its parts could not be put in place yet.
    Delayed { database: &'a Path, cause: &'a Error },
}
