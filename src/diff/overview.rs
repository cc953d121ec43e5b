//! All that people are shown of the records of two versions, in whichever format: counts, changes, and new columns.

use std::collections::BTreeMap;

use super::{Change, ChangeKind, ColumnChange, FieldChange, Tally, Wanted, changes};
use crate::model::{Key, Record, Value};
use crate::store::Snapshot;

/// With more changed records than this, a diff no longer fits on a screen, and one odd change hides among the rest.
const MOST_TAKEN_IN_AT_A_GLANCE: usize = 10;
/// So many changes are kept from counting them. If there are more, the versions are compared again.
const MOST_KEPT: usize = if cfg!(test) { 2 } else { 50_000 };

/// The wanted changes between two versions, which have been counted.
pub struct Overview<'a> {
    old: &'a Snapshot,
    new: &'a Snapshot,
    wanted: Wanted<'a>,
    pub tally: Tally,
    /// For each field, in how many of the records that both versions have it differs.
    by_field: BTreeMap<Key<'a>, usize>,
    /// How many of those records differ, be it only in a column that came or went.
    modified_count: usize,
    /// The records that differ, unless there are too many.
    kept: Option<Vec<Change<'a>>>,
}

/// What a row that was there before has in a column that is new.
pub struct NewCell<'a> {
    /// The row.
    pub row: Change<'a>,
    pub value: Value<'a>,
}

impl<'a> Overview<'a> {
    /// Compares and counts.
    pub fn of(old: &'a Snapshot, new: &'a Snapshot, wanted: Wanted<'a>) -> Self {
        let mut overview = Self {
            old,
            new,
            wanted,
            tally: Tally::default(),
            by_field: BTreeMap::new(),
            modified_count: 0,
            kept: Some(Vec::new()),
        };
        for change in changes(old, new) {
            overview.count(change);
        }
        overview
    }

    fn count(&mut self, change: Change<'a>) {
        match &mut self.kept {
            Some(kept) if kept.len() < MOST_KEPT => kept.push(change),
            _ => self.kept = None,
        }
        if self.wanted.includes(&change) {
            self.tally.count(change.kind());
        }
        if change.kind() != ChangeKind::Modified {
            return;
        }
        let mut differs = false;
        for field in self.wanted.fields_of(&Change::new(change.id, change.old, change.new)) {
            *self.by_field.entry(field.key).or_default() += 1;
            differs = true;
        }
        self.modified_count += usize::from(differs);
    }

    /// For a sweeping change, each field with the number of records in which it changed, the greatest first.
    pub fn counts_by_field(&self) -> Vec<(&Key<'a>, usize)> {
        if self.modified_count <= MOST_TAKEN_IN_AT_A_GLANCE {
            return Vec::new();
        }
        let mut counts = Vec::from_iter(self.by_field.iter().map(|(key, count)| (key, *count)));
        counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        counts
    }

    fn all_changes(&self) -> Box<dyn Iterator<Item = Change<'a>> + '_> {
        match &self.kept {
            Some(kept) => Box::new(kept.iter().copied()),
            None => Box::new(changes(self.old, self.new)),
        }
    }

    /// The wanted records, each with its wanted fields.
    pub fn records(&self) -> impl Iterator<Item = (Change<'a>, impl Iterator<Item = FieldChange<'a>>)> {
        let wanted = self.all_changes().filter(|change| self.wanted.includes(change));
        wanted.map(|change| (change, self.wanted.fields_of(&change)))
    }

    /// The wanted columns that are new, and have a value in a row that is not. [`Self::records`] leaves those out.
    pub fn new_columns(&self) -> Vec<&'a Key<'static>> {
        let columns = ColumnChange::between(self.old, self.new).filter(|_| self.wanted.includes_whole_table());
        let added = columns.into_iter().flat_map(ColumnChange::added);
        added.filter(|&key| self.by_field.contains_key(key)).collect()
    }

    /// The values in one of the [`Self::new_columns`].
    pub fn cells_in(&self, column: &Key) -> impl Iterator<Item = NewCell<'a>> {
        self.all_changes().filter_map(move |row| {
            let value_in = |record: Option<Record<'a>>| record?.get(column);
            let value = value_in(row.new).filter(|_| row.kind() == ChangeKind::Modified)?;
            Some(NewCell { row, value })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::bytes::Bytes;
    use crate::support::rope::Rope;

    #[test]
    fn the_changes_are_the_same_whether_or_not_they_were_few_enough_to_keep() {
        for count in 1..=2 * MOST_KEPT {
            let [old, new] = [0, 1].map(|value| {
                let lines = (0..count).map(|number| format!("NGk26cHcv00{number}\ta={value}\n"));
                Snapshot::of_some(Rope::whole(Bytes::from(String::from_iter(lines).into_bytes())), None)
            });
            let overview = Overview::of(&old, &new, Wanted::default());
            assert_eq!((overview.tally.changed, overview.records().count()), (count, count));
        }
    }
}
