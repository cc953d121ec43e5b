//! The three tables that go into a merge, ready to be compared.
//!
//! The merge itself and everything that later asks what a side had go through this type, so they see the same records.

use std::io;
use std::sync::Arc;

use super::base::Base;
use super::record::{Outcome, RecordMerge};
use super::{comments, renames};
use crate::diff::renames::with_renames;
use crate::merge::{Conflict, MergeJob, Options, Renaming, Rules, Side, Sides};
use crate::model::{Id, Record, RecordBuf};
use crate::store;
use crate::store::{Loaded, Snapshot};
use crate::support::FileContext;
use crate::support::bytes::Bytes;
use crate::syntax::{Finished, PastMerge, TableText};

/// The base and the two sides of a merge.
pub struct Inputs {
    pub(super) base: Base,
    pub(super) ours: Snapshot,
    pub(super) theirs: Snapshot,
    /// The three have the merged names for their fields already.
    pub renaming: Renaming,
    /// A rename is unsure or disputed, so any record may be in conflict over it.
    pub(super) has_doubtful_names: bool,
}

impl Inputs {
    /// Takes tables that have been read already.
    pub fn new(base: Base, ours: Snapshot, theirs: Snapshot, options: &Options) -> Result<Self, store::Error> {
        let ours = comments::lower_risen(&base.snapshot, ours).spilling()?;
        let theirs = comments::lower_risen(&base.snapshot, theirs).spilling()?;
        let renaming = renames::of_tables([&base.snapshot, &ours, &theirs].into(), options);
        Ok(Self::renamed(base, ours, theirs, renaming).spilling()?)
    }

    /// Reads three texts, of which only the base may hold conflict markers. `names` are for errors.
    pub fn parse(names: &Sides<String>, texts: &Sides<Arc<Bytes>>, options: &Options) -> Result<Self, store::Error> {
        let ours = Loaded::parse(&names.ours, &texts.ours)?.snapshot;
        let base = Base::parse(&names.base, &texts.base, Some(&ours))?;
        let theirs = Loaded::parse_like(&names.theirs, &texts.theirs, Some(&ours))?.snapshot;
        Self::new(base, ours, theirs, options)
    }

    /// Like [`Self::parse`], for a part of a split table. The comments at its top are those of its first record.
    pub fn parse_part(job: &MergeJob, texts: &Sides<Arc<Bytes>>) -> Result<Self, store::Error> {
        let names = &job.names;
        let ours = Loaded::parse(&names.ours, &texts.ours)?.snapshot;
        let mut base = Base::parse(&names.base, &texts.base, Some(&ours))?;
        let theirs = Loaded::parse_like(&names.theirs, &texts.theirs, Some(&ours))?.snapshot;
        base.snapshot = base.snapshot.as_part().spilling()?;
        let ours = ours.as_part().spilling()?;
        let theirs = theirs.as_part().spilling()?;
        let renaming = renames::of_parts([&base.snapshot, &ours, &theirs].into(), job);
        Ok(Self::renamed(base, ours, theirs, renaming).spilling()?)
    }

    fn renamed(mut base: Base, ours: Snapshot, theirs: Snapshot, renaming: Renaming) -> io::Result<Self> {
        base.rename(&renaming.new_names.base)?;
        Ok(Self {
            base,
            ours: with_renames(&ours, &renaming.new_names.ours)?,
            theirs: with_renames(&theirs, &renaming.new_names.theirs)?,
            has_doubtful_names: renaming.has_doubts(),
            renaming,
        })
    }

    /// Merges the `versions` of one record.
    #[inline]
    pub(super) fn merge_record<'a>(
        &'a self,
        id: Id,
        versions: Sides<Option<Record<'a>>>,
        rules: &'a Rules,
        favor: Option<Side>,
        scratch: &'a mut Vec<u8>,
    ) -> Outcome<'a> {
        let merge = RecordMerge {
            id,
            versions,
            dispute: self.base.dispute(id),
            rules,
            favor,
        };
        let outcome = merge.run(scratch);
        // A favored side has settled every clash, and what is left loses no value.
        if !self.has_doubtful_names || favor.is_some() {
            return outcome;
        }
        renames::conflict_over_names(&self.renaming, versions, &outcome).map_or(outcome, Outcome::Conflict)
    }

    /// What merging gives for the record `id`, if that is a record and no conflict.
    pub fn merged_record(&self, id: Id, options: &Options) -> Option<RecordBuf> {
        match self.merge_record(id, self.records(id), &options.rules, options.favor, &mut Vec::new()) {
            Outcome::Clean(record) => record.map(Record::to_buf),
            Outcome::Conflict(_) => None,
        }
    }

    /// The records of the three versions.
    pub(super) fn snapshots(&self) -> Sides<&Snapshot> {
        Sides {
            base: &self.base.snapshot,
            ours: &self.ours,
            theirs: &self.theirs,
        }
    }

    /// Whether `side` has this record, and no other version does.
    pub(super) fn is_added_by(&self, side: Side, id: Id) -> bool {
        let records = self.records(id);
        records.get(side.other()).is_none() && records.base.is_none() && self.base.dispute(id).is_none()
    }

    /// What each version has under this id.
    pub fn records(&self, id: Id) -> Sides<Option<Record<'_>>> {
        self.snapshots().map(|snapshot| snapshot.get(id))
    }
}

impl PastMerge for Inputs {
    fn reconcile(&self, conflict: Conflict, rules: &Rules) -> Conflict {
        let Some(id) = conflict.id() else {
            return conflict.with_edited_lines(|side, text| {
                let table = *self.snapshots().get(side);
                text != table.header && text != table.footer
            });
        };
        let versions = self.records(id);
        if let (Some(ours), Some(theirs)) = (versions.ours, conflict.their_id().and_then(|id| self.theirs.get(id))) {
            let written = Conflict::of_same_key(ours, theirs);
            return conflict.compared_with(written.records(), written.records(), rules);
        }
        match self.merge_record(id, versions, rules, None, &mut Vec::new()) {
            // No side has the record, so there is nothing to compare its lines with.
            Outcome::Clean(None) => conflict,
            Outcome::Clean(merged) => conflict.compared_with([merged; 3].into(), versions, rules),
            Outcome::Conflict(written) if written.texts() == conflict.texts() => conflict,
            Outcome::Conflict(written) => conflict.compared_with(written.records(), versions, rules),
        }
    }

    fn versions(&self, _: &TableText) -> Option<Sides<Snapshot>> {
        Some(self.snapshots().map(Snapshot::clone))
    }

    fn finish(&self, _: &TableText) -> Result<Finished, store::Error> {
        Ok(Finished::default())
    }
}
