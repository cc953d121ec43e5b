//! Holds a user's decisions on conflicts to the schema.

use std::collections::HashSet;

use super::{Conflict, ConflictedFile, Progress};
use crate::format::{Id, LocatedError, Record};
use crate::schema::{Schema, Violation};
use crate::store::{self, Duplicates, Loaded, Snapshot, rules};
use crate::support::FileContext;

pub struct SchemaReview<'a> {
    pub name: &'a str,
    pub marked: &'a ConflictedFile,
    /// One for each hunk.
    pub conflicts: &'a [Conflict],
    pub schema: &'a Schema,
}

impl SchemaReview<'_> {
    /// Refuses decisions that break the schema, and settles the `unique` conflicts that they leave without a rival.
    /// `is_typed` says that the values are the user's own, and came from neither side.
    pub fn review(&self, progress: &mut [Option<Progress>], is_typed: bool) -> Result<(), store::Error> {
        let is_suspect = |index: &usize| {
            matches!(progress[*index], Some(Progress::Settled(_)))
                && (is_typed || self.conflicts[*index].claim.is_some())
        };
        let suspects: HashSet<Id> = (0..progress.len())
            .filter(is_suspect)
            .filter_map(|at| self.conflicts[at].id)
            .collect();
        let settled = self.records(progress, |_| None)?;
        if let Some(violation) = self.first_violation(&settled, &suspects, is_typed)? {
            return Err(Box::new(LocatedError::new(self.name, 0, b"", violation)).into());
        }

        let claimed = self.records(progress, claimed_version)?;
        let mut contested = HashSet::new();
        for key in self.schema.unique_keys() {
            contested.extend(Duplicates::of(&claimed, key).spilling()?.groups().flatten());
        }
        for (conflict, progress) in self
            .conflicts
            .iter()
            .zip(progress)
            .filter(|(_, progress)| progress.is_none())
        {
            let is_free = conflict.id.is_some_and(|id| !contested.contains(&id)) && conflict.fields().len() == 1;
            *progress = claimed_version(conflict)
                .filter(|_| is_free)
                .map(|record| Progress::Settled(record.text().into()));
        }
        Ok(())
    }

    /// The file's records, with what `stand_in` gives for each conflict that is still open.
    fn records(
        &self,
        progress: &[Option<Progress>],
        stand_in: impl Fn(&Conflict) -> Option<Record>,
    ) -> Result<Snapshot, store::Error> {
        let text = self.marked.splice(|index, _| match &progress[index] {
            Some(Progress::Settled(text)) => Some(text.clone()),
            _ => Some(stand_in(&self.conflicts[index]).map_or_else(Vec::new, |record| record.text().into())),
        })?;
        Ok(Loaded::parse(self.name, &text)?.snapshot)
    }

    fn first_violation(
        &self,
        settled: &Snapshot,
        suspects: &HashSet<Id>,
        is_typed: bool,
    ) -> Result<Option<Violation>, store::Error> {
        let mut found = Vec::new();
        suspects
            .iter()
            .filter(|_| is_typed)
            .filter_map(|&id| settled.get(id))
            .for_each(|record| self.schema.check(record, &mut found));
        for key in self.schema.unique_keys() {
            for group in Duplicates::of(settled, key).spilling()?.groups() {
                let suspect = group.iter().rfind(|id| suspects.contains(id));
                found
                    .extend(suspect.map(|&id| rules::not_unique(settled, key, id, group[usize::from(group[0] == id)])));
            }
        }
        Ok(found.into_iter().min_by_key(|violation| violation.id))
    }
}

/// The version of a `unique` conflict that has the contested value.
fn claimed_version(conflict: &Conflict) -> Option<Record<'_>> {
    let [_, ours, theirs] = conflict.records();
    conflict.claim.as_ref()?.side.pick(ours, theirs)
}
