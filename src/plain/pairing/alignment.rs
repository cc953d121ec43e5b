//! The result of pairing two versions: which rows are linked, and how surely, and which came or went.

use std::ops::Range;

use super::respelling::Respelling;
use crate::plain::PlainTable;

/// The same rows in two versions: one row, or a run of rows with the same bytes.
#[derive(Clone, Debug)]
pub struct Link {
    pub old: Range<usize>,
    pub new: Range<usize>,
    pub kind: LinkKind,
}

/// How certain a [`Link`] is, the most certain first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LinkKind {
    /// Both versions have the same bytes, which end in a line end. Only such a link can be a run.
    SameBytes,
    Sure,
    /// The key is the same, but several cells have changed and nothing distinctive is left. It may be another thing.
    Replaced,
    /// Another pairing fits as well as this one.
    Unsure,
}

/// How two versions relate. Every row of each is in exactly one of the first three lists.
#[derive(Default)]
pub struct Alignment {
    /// In the order of the old version.
    pub links: Vec<Link>,
    /// Single rows of the old version, in order.
    pub deleted: Vec<Range<usize>>,
    /// Single rows of the new version, in order.
    pub added: Vec<Range<usize>>,
    pub unsure_deletions: Vec<UnsureDeletion>,
    /// How many links are between rows with different keys.
    pub changed_keys: usize,
    /// Keys were changed throughout, as a program does, and not one by one.
    pub has_new_keys_in_bulk: bool,
    /// Some key now names another row than it did.
    pub is_renumbered: bool,
    /// The way in which keys were written anew, if they were.
    pub respelling: Option<Respelling>,
}

/// One of two rows of the old version has gone, and it can't be told which. Each is given by where it starts.
#[derive(Clone, Copy)]
pub struct UnsureDeletion {
    pub deleted: usize,
    /// It has an unsure link.
    pub kept: usize,
}

impl Link {
    /// Each row of the link in the `old` version, and in the new one.
    pub(super) fn rows(&self, old: &PlainTable) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        old.rows_in(self.old.clone()).map(|row| {
            let row = row.range();
            let start = self.new.start + (row.start - self.old.start);
            let end = if row.end == self.old.end {
                self.new.end
            } else {
                start + row.len()
            };
            (row, start..end)
        })
    }
}
