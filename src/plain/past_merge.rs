//! The merge behind the conflicts of a plain table.
//!
//! A row's lines depend on the whole merge, so hand edits are found by merging again.

use std::cell::OnceCell;
use std::sync::Arc;

use super::merge::{self, finish_removals, read_conflicts};
use super::table::PlainTable;
use super::versions::Versions;
use super::{Spec, check};
use crate::merge::{Conflict, ConflictedFile, MergeJob, Options, Rules, Sides};
use crate::model::Id;
use crate::store::{Error, Snapshot};
use crate::support::buffer::Bytes;
use crate::syntax::{Finished, PastMerge, TableText};

/// The three versions, and how they were merged.
pub(super) struct PastRows {
    spec: Spec,
    texts: Sides<Arc<Bytes>>,
    options: Options,
    /// `None` if the versions can't be merged by row.
    written: OnceCell<Option<WrittenConflicts>>,
}

/// The conflicts as the merge wrote them.
pub struct WrittenConflicts {
    file: ConflictedFile,
    /// The id of each conflict, and where its markers start, sorted.
    starts: Vec<(Option<Id>, usize)>,
}

impl WrittenConflicts {
    /// Those in `file`, which is what a merge gave.
    pub fn of(file: ConflictedFile) -> Self {
        let mut starts = Vec::new();
        for hunk in file.hunks() {
            if let Ok(conflict) = file.conflict(&hunk) {
                starts.push((conflict.id(), hunk.whole.start));
            }
        }
        starts.sort_unstable();
        Self { file, starts }
    }

    /// See [`PastMerge::reconcile`].
    pub fn reconcile(&self, conflict: Conflict, rules: &Rules) -> Conflict {
        let namesakes = self.with_id(conflict.id());
        if namesakes.iter().any(|one| one.texts() == conflict.texts()) {
            return conflict;
        }
        // Several rows may have one name, and nobody edits the base.
        match namesakes.iter().find(|one| one.texts().base == conflict.texts().base) {
            Some(written) if conflict.id().is_some() => {
                conflict.compared_with(written.records(), written.records(), rules)
            }
            Some(written) => conflict.with_edited_lines(|side, text| text != *written.texts().get(side)),
            None => conflict,
        }
    }

    /// Those about the rows with one name.
    fn with_id(&self, id: Option<Id>) -> Vec<Conflict> {
        // Among more rows of one name than this, hand edits are not looked for.
        const MOST: usize = 1000;
        let from_first = &self.starts[self.starts.partition_point(|(other, _)| *other < id)..];
        let own = from_first.iter().take_while(|(other, _)| *other == id).take(MOST);
        own.filter_map(|(_, start)| self.file.conflict(&self.file.hunk_from(*start)?).ok())
            .collect()
    }
}

impl PastRows {
    pub fn of(job: &MergeJob, spec: &Spec) -> Self {
        Self {
            spec: spec.clone(),
            texts: job.texts.clone(),
            options: job.options.clone(),
            written: OnceCell::new(),
        }
    }

    fn merge_again(&self) -> Option<WrittenConflicts> {
        let merged = merge::merge(&MergeJob::new(&self.texts, &self.options), &self.spec).ok()?;
        let file = read_conflicts(&TableText::new("", merged.text.joined().ok()?), &self.spec).ok()?;
        Some(WrittenConflicts::of(file))
    }
}

impl PastMerge for PastRows {
    fn reconcile(&self, conflict: Conflict, rules: &Rules) -> Conflict {
        let Some(written) = self.written.get_or_init(|| self.merge_again()) else {
            return conflict;
        };
        written.reconcile(conflict, rules)
    }

    fn versions(&self, merged: &TableText) -> Option<Sides<Snapshot>> {
        let mut reader = Versions::new(self.spec.clone());
        let names = &self.options.rules.former_names;
        reader.read_text(merged, &names.ours).ok()?;
        let text = |version| TableText::new("", Arc::clone(self.texts.get(version)));
        Sides::try_from_fn(|version| reader.read_text(&text(version), names.get(version))).ok()
    }

    fn finish(&self, resolved: &TableText) -> Result<Finished, Error> {
        let mut finished = Finished::default();
        // What the user has made of the file is theirs to stage, table or not.
        let Ok(table) = PlainTable::parse(&resolved.name, &resolved.bytes, &self.spec) else {
            return Ok(finished);
        };
        if let Some(removal) = finish_removals(&self.texts, table, &self.spec, &self.options.rules.former_names)? {
            finished.file = Some(removal.file);
            finished.removed_columns = removal.removed;
        }
        let open = |bytes| PlainTable::open(&resolved.name, bytes, &self.spec).ok();
        let sides = Vec::from_iter([&self.texts.ours, &self.texts.theirs].into_iter().filter_map(open));
        finished.surplus_key = open(&resolved.bytes).and_then(|merged| check::surplus_key(&merged, &sides));
        Ok(finished)
    }
}
