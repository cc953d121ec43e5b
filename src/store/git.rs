//! What a writer asks about git. The store never runs git, so its caller answers.

use std::path::PathBuf;

use crate::support::os::Fingerprint;
use crate::support::show;

/// What a writer must know of the repository that holds its table.
pub trait Git: Send + Sync {
    /// What shows that git may be rewriting the work tree at this moment.
    fn activity(&self) -> Option<Activity>;

    /// What changes whenever git stages anything.
    fn index_version(&self) -> Option<Fingerprint>;

    /// If the table is in git's index: how the user gets its file back, as a hint.
    fn way_back(&self) -> Option<String>;
}

/// A sign that git is at work.
#[derive(Debug)]
pub enum Activity {
    /// The path of `index.lock`.
    Lock(PathBuf),
    /// The name of a running command, such as `stash`, that works on between two holds of the lock.
    Command(String),
}

impl std::fmt::Display for Activity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Lock(path) => write!(f, "git holds {}", show::path(path)),
            Self::Command(name) => write!(f, "git {name} is running"),
        }
    }
}
