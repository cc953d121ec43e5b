//! Makes an unsure item of each row that one side seems to have deleted, but may have kept under another key.
//!
//! That only matters if the other side has touched the row. Otherwise a delete and an add give the same file.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::items::{Name, Pairing};
use crate::merge::{Side, Version};
use crate::plain::LinkKind;

impl Pairing<'_> {
    /// Both sides may have given a row one new key, and only the other side's row was recognised.
    pub fn pair_shared_new_keys(&mut self, side: Side) {
        if self.alignments.get(side.other()).changed_keys == 0 {
            return;
        }
        let added = self.added.get(side).iter().filter(|row| !self.is_filler(side, row));
        let mut added: HashMap<Name, Range<usize>> = added.map(|row| (self.key(side, row), row.clone())).collect();
        added.remove(&Name::new());
        let mut taken = Vec::new();
        for number in 0..self.items.base_count() {
            let item = &self.items.list[number];
            if let (None, Some(kept)) = (item.get(side), item.get(side.other()))
                && let Some(row) = added.remove(&self.key(side.other(), kept))
            {
                taken.push(row.clone());
                self.items.link_unsurely(number, side, row);
            }
        }
        self.remove_added(side, taken.iter());
    }

    /// Pairs each such row with the added row that it may have become.
    pub fn pair_successors(&mut self, side: Side) {
        let alignment = self.alignments.get(side);
        if self.added.get(side).is_empty() {
            return;
        }
        let touched = alignment
            .deleted
            .iter()
            .filter(|row| self.is_deleted_and_touched(side, row));
        let touched: HashSet<usize> = touched.map(|row| row.start).collect();
        let tables = [&self.shape.tables.base, self.shape.tables.get(side)];
        let pairs = alignment.successors(tables, self.added.get(side), |row| touched.contains(&row.start));
        self.remove_added(side, pairs.iter().map(|(_, new)| new));
        for (old, new) in pairs {
            self.items.link_unsurely(self.items.number_at(old.start), side, new);
        }
    }

    fn is_deleted_and_touched(&self, side: Side, row: &Range<usize>) -> bool {
        let item = &self.items.list[self.items.number_at(row.start)];
        let other = side.other();
        let is_touched = |kept| {
            let [base, kept] = [self.text(Version::Base, row), self.text(other, kept)];
            let table = self.table();
            base != kept
                && (table.key_of(base) != table.key_of(kept) || !self.sweeps.get(other).explain(table, base, kept))
        };
        item.get(side).is_none() && item.get(other).as_ref().is_none_or(is_touched)
    }

    /// Say the base has the twins 5 and 6, and `side` has deleted one and renumbered. We take 6 for the deleted one. If the
    /// other side has deleted 6, the merge would be clean with one twin, though both may have gone. So the twin that
    /// `side` kept is linked to 6 instead, which makes it a conflict.
    pub fn question_unsure_deletions(&mut self, side: Side) {
        for deletion in &self.alignments.get(side).unsure_deletions {
            let [deleted, kept] = [deletion.deleted, deletion.kept].map(|start| self.items.number_at(start));
            let is_deleted_by_both =
                self.items.list[deleted].ours.is_none() && self.items.list[deleted].theirs.is_none();
            let is_other_sure = self.items.kinds_of(kept).of(side.other()) != LinkKind::Unsure;
            if is_deleted_by_both
                && is_other_sure
                && self.items.kinds_of(kept).of(side) == LinkKind::Unsure
                && let Some(row) = self.items.list[kept].get_mut(side).take()
            {
                self.items.link_unsurely(deleted, side, row);
            }
        }
    }
}
