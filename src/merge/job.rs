//! What goes into the merge of one table, and what comes out.

use std::sync::Arc;

use super::conflict::Conflict;
use super::markers::Markers;
use super::{Rules, Side, Sides, Version};
use crate::model::Id;
use crate::store::Snapshot;
use crate::support::buffer::Bytes;
use crate::support::rope::Rope;

/// Three versions of a table, and how to merge them.
pub struct MergeJob<'a> {
    /// For errors, each of which means that only a merge by line is possible.
    pub names: Sides<String>,
    pub texts: &'a Sides<Arc<Bytes>>,
    pub options: &'a Options,
    /// Git is merging the merge bases of a criss-cross history, and the result will be the base of the real merge.
    pub is_of_merge_bases: bool,
    /// The texts are versions of one part of a split table.
    pub is_of_part: bool,
    /// Whether something outside the texts may refer to their ids. That is costly to find out, so it is only asked when a
    /// record could be folded into its twin.
    pub may_be_referenced: &'a dyn Fn() -> bool,
    /// For a part, each version of enough of its table to tell what was renamed. That is only asked after a sign of a rename.
    pub sample_of_table: &'a dyn Fn() -> Option<Sides<Snapshot>>,
}

impl<'a> MergeJob<'a> {
    /// The ordinary merge of three whole tables, to which nothing else refers.
    pub fn new(texts: &'a Sides<Arc<Bytes>>, options: &'a Options) -> Self {
        Self {
            names: Sides::from(Version::ALL).map(|version| version.name().into()),
            texts,
            options,
            is_of_merge_bases: false,
            is_of_part: false,
            may_be_referenced: &|| false,
            sample_of_table: &|| None,
        }
    }
}

/// How to merge.
#[derive(Clone, Default)]
pub struct Options {
    pub markers: Markers,
    /// The side that wins every clash.
    pub favor: Option<Side>,
    /// The table keeps no stamp in its compact form.
    pub omit_stamp: bool,
    pub rules: Rules,
}

/// The result of a merge.
#[derive(Default)]
pub struct Merged {
    /// The whole file.
    pub text: Rope,
    pub conflict_count: usize,
    /// The first few conflicts, for messages.
    pub conflicts: Vec<Conflict>,
    pub fold_count: usize,
    /// The first few folds, for messages.
    pub folds: Vec<Fold>,
    /// The columns of a plain table that a side has rewritten, and that have got values from the other side as they were.
    pub rewritten_columns: Vec<(Side, String)>,
}

/// Both sides added the same record under different ids, and only one of them stays.
pub struct Fold {
    pub dropped: Id,
    pub kept: Id,
}

impl Merged {
    /// How many conflicts and folds are kept for messages.
    pub const KEPT: usize = 20;

    /// Counts one more conflict. `describe` is only called for the first few.
    pub fn count_conflict(&mut self, describe: impl FnOnce() -> Conflict) {
        self.conflict_count += 1;
        if self.conflicts.len() < Self::KEPT {
            self.conflicts.push(describe());
        }
    }

    /// Counts one more record that is `dropped` for its twin, which is `kept`.
    pub fn count_fold(&mut self, dropped: Id, kept: Id) {
        self.fold_count += 1;
        if self.folds.len() < Self::KEPT {
            self.folds.push(Fold { dropped, kept });
        }
    }

    /// Adds the result for the next stretch of the file.
    pub fn append(&mut self, next: Self) {
        self.text.append(next.text);
        self.conflict_count += next.conflict_count;
        self.conflicts.extend(next.conflicts);
        self.conflicts.truncate(Self::KEPT);
        self.fold_count += next.fold_count;
        self.folds.extend(next.folds);
        self.folds.truncate(Self::KEPT);
    }
}
