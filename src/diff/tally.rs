//! Counts changes for a summary. Each record counts once, however many of its fields changed.

use std::fmt;

use super::{Change, ChangeKind};

/// How many records changed, by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub added: usize,
    pub changed: usize,
    pub deleted: usize,
}

impl Tally {
    /// Counts all of `changes`.
    pub fn of<'a>(changes: impl Iterator<Item = Change<'a>>) -> Self {
        let mut tally = Self::default();
        for change in changes {
            tally.count(change.kind());
        }
        tally
    }

    /// Counts one more change.
    pub fn count(&mut self, kind: ChangeKind) {
        match kind {
            ChangeKind::Added => self.added += 1,
            ChangeKind::Modified => self.changed += 1,
            ChangeKind::Deleted => self.deleted += 1,
        }
    }

    /// Whether no record changed.
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            added,
            changed,
            deleted,
        } = self;
        write!(f, "{added} added, {changed} changed, {deleted} deleted")
    }
}
