//! The three tables that go into a merge, ready to be compared.
//!
//! The merge itself and everything that later asks what a side had go through this type, so they see the same records.

use std::sync::Arc;

use super::base::Base;
use super::comments;
use super::record::{Outcome, RecordMerge};
use crate::merge::{Conflict, Rules, Side, Sides};
use crate::model::{Id, Record};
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
}

impl Inputs {
    /// Takes tables that have been read already.
    pub fn new(base: Base, ours: Snapshot, theirs: Snapshot) -> Result<Self, store::Error> {
        Ok(Self {
            ours: comments::lower_risen(&base.snapshot, ours).spilling()?,
            theirs: comments::lower_risen(&base.snapshot, theirs).spilling()?,
            base,
        })
    }

    /// Reads three texts, of which only the base may hold conflict markers. `names` are for errors.
    pub fn parse(names: &Sides<String>, texts: &Sides<Arc<Bytes>>) -> Result<Self, store::Error> {
        let ours = Loaded::parse(&names.ours, &texts.ours)?.snapshot;
        let base = Base::parse(&names.base, &texts.base, Some(&ours))?;
        let theirs = Loaded::parse_like(&names.theirs, &texts.theirs, Some(&ours))?.snapshot;
        Self::new(base, ours, theirs)
    }

    /// Like [`Self::parse`], for a part of a split table. The comments at its top are those of its first record.
    pub fn parse_part(names: &Sides<String>, texts: &Sides<Arc<Bytes>>) -> Result<Self, store::Error> {
        let ours = Loaded::parse(&names.ours, &texts.ours)?.snapshot;
        let mut base = Base::parse(&names.base, &texts.base, Some(&ours))?;
        let theirs = Loaded::parse_like(&names.theirs, &texts.theirs, Some(&ours))?.snapshot;
        base.snapshot = base.snapshot.as_part().spilling()?;
        Ok(Self {
            base,
            ours: ours.as_part().spilling()?,
            theirs: theirs.as_part().spilling()?,
        })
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
        let merge = RecordMerge {
            id,
            versions,
            dispute: self.base.dispute(id),
            rules,
            favor: None,
        };
        match merge.run(&mut Vec::new()) {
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
