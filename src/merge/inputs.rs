//! The three tables that go into a merge, ready to be compared.
//!
//! The merge itself and everything that later asks what a side had go through this type, so they see the same records.

use std::sync::Arc;

use super::{Base, Sides, comments};
use crate::model::{Id, Record};
use crate::store::{self, Loaded, Snapshot};
use crate::support::FileContext;
use crate::support::bytes::Bytes;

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

    /// What each version has under this id.
    pub fn records(&self, id: Id) -> Sides<Option<Record<'_>>> {
        self.snapshots().map(|snapshot| snapshot.get(id))
    }
}
