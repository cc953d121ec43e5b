//! Finds the repeats of unique values in a merge, and among them the twins: one record that both sides added, each under
//! an id of its own. A twin is only dropped when nothing can refer to its id.

use std::io;

use super::inputs::Inputs;
use crate::merge::{Clashes, IdSet, IdSetBuilder, Options, Pair, Side, ids_in_values};
use crate::model::Id;
use crate::schema::UniqueKey;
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
        known.with_those_in(merged, self.inputs.snapshots(), self.options, |key, one, other| {
            let Some([ours, theirs]) = [[one, other], [other, one]].into_iter().find(|&[ours, theirs]| {
                self.inputs.is_added_by(Side::Ours, ours) && self.inputs.is_added_by(Side::Theirs, theirs)
            }) else {
                return Ok(Pair::Different);
            };
            let are_alike = merged
                .get(one)
                .zip(merged.get(other))
                .is_some_and(|(one, other)| one.parts().eq(other.parts()));
            if are_alike && !self.is_referenced(other)? {
                return Ok(Pair::Twins);
            }
            // A favored side wins without `resolve`, which is what moves the references to the id that goes.
            let is_key = self.options.favor.is_none()
                && !self.options.rules.key.is_empty()
                && *key == UniqueKey::of(self.options.rules.key.0.clone());
            Ok(if is_key {
                Pair::SameKey { ours, theirs }
            } else {
                Pair::Different
            })
        })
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
