//! Finds the repeats of unique values in a merge, and among them the twins: one record that both sides added, each under
//! an id of its own. A twin is only dropped when nothing can refer to its id.

use std::io;

use super::inputs::Inputs;
use crate::merge::{Clashes, IdSet, IdSetBuilder, Options, Side, ids_in_values};
use crate::model::Id;
use crate::store::Snapshot;

/// Finds the clashes in the result of a merge.
pub struct ClashFinder<'a> {
    inputs: &'a Inputs,
    options: &'a Options,
    may_be_referenced: &'a dyn Fn() -> bool,
    /// Only worked out once there are twins.
    references: Option<References>,
}

/// What may refer to the ids of the table.
enum References {
    /// Another table may refer to any of them.
    Any,
    /// Only these occur in the table's own values.
    Only(IdSet),
}

impl<'a> ClashFinder<'a> {
    /// `may_be_referenced` says whether another table could refer to an id of this one.
    pub fn new(inputs: &'a Inputs, options: &'a Options, may_be_referenced: &'a dyn Fn() -> bool) -> Self {
        Self {
            inputs,
            options,
            may_be_referenced,
            references: None,
        }
    }

    /// The clashes among the `merged` records, together with those that were `known` before.
    pub fn find(&mut self, merged: &Snapshot, known: &Clashes) -> io::Result<Clashes> {
        known.with_those_in(merged, self.inputs.snapshots(), self.options, |kept, dropped| {
            Ok(self.are_twins(merged, kept, dropped) && !self.is_referenced(dropped)?)
        })
    }

    /// Whether each side added one of the two records, and they differ only in their ids.
    fn are_twins(&self, merged: &Snapshot, one: Id, other: Id) -> bool {
        let is_one_from_each = Side::BOTH
            .into_iter()
            .any(|side| self.inputs.is_added_by(side, one) && self.inputs.is_added_by(side.other(), other));
        let records = merged.get(one).zip(merged.get(other));
        is_one_from_each && records.is_some_and(|(one, other)| one.parts().eq(other.parts()))
    }

    fn is_referenced(&mut self, id: Id) -> io::Result<bool> {
        let references = match self.references.take() {
            Some(known) => known,
            None => self.find_references()?,
        };
        Ok(match self.references.insert(references) {
            References::Any => true,
            References::Only(ids) => ids.contains(id),
        })
    }

    fn find_references(&self) -> io::Result<References> {
        if (self.may_be_referenced)() {
            return Ok(References::Any);
        }
        let mut ids = IdSetBuilder::default();
        let records = self.inputs.ours.records().chain(self.inputs.theirs.records());
        for id in records.flat_map(ids_in_values) {
            ids.push(id, [])?;
        }
        ids.finish().map(References::Only)
    }
}
