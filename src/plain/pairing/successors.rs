//! Finds the added row that a deleted one may have become, where too little shows it for a link.
//!
//! A diff shows such rows as deleted and added. But if the other side of a merge has touched the old row, the merge must
//! ask, or a deleted row could come back under another key.

use std::collections::HashMap;
use std::ops::Range;

use super::evidence::Evidence;
use super::keys::{ALIKE, key_likeness};
use super::loose::Loose;
use crate::plain::{Alignment, Places, PlainTable};
use crate::support::hashed::HashedMap;

/// Deleted rows are compared with about so many added rows in all: those near them, and those with the same cells.
const PAIRS_COMPARED: usize = 20_000;
/// Equal cells count by themselves if at most one row in four has them.
const BITS_FOR_EQUAL_CELLS: f32 = 2.0;

/// The rows that were deleted and added between the same two rows, by their numbers.
#[derive(Default)]
struct Gap {
    deleted: Vec<usize>,
    added: Vec<usize>,
}

/// Why an added row may be a deleted one. The fields are compared in this order, and more is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Hunch {
    kept_bits: u32,
    key_percent: usize,
    is_in_its_place: bool,
}

struct Search<'a> {
    old: &'a PlainTable,
    new: &'a PlainTable,
    evidence: &'a Evidence<'a>,
    deleted: Vec<Loose>,
    added: Vec<Loose>,
    /// Most of the table has gone, or keys have changed elsewhere in it. Any row may then have a new key.
    are_keys_changing: bool,
}

impl Alignment {
    /// Pairs of a deleted row for which `is_wanted` holds, and one of the `added` rows that may be the same row.
    pub fn successors(
        &self,
        [old, new]: [&PlainTable; 2],
        added: &[Range<usize>],
        is_wanted: impl Fn(&Range<usize>) -> bool,
    ) -> Vec<(Range<usize>, Range<usize>)> {
        if added.is_empty() || !self.deleted.iter().any(&is_wanted) {
            return Vec::new();
        }
        let evidence = Evidence::between(old, new);
        let deleted_bytes: usize = self.deleted.iter().map(Range::len).sum();
        let search = Search {
            old,
            new,
            deleted: Vec::from_iter(data_among(old, &self.deleted).map(|row| evidence.old.loose(row))),
            added: Vec::from_iter(data_among(new, added).map(|row| evidence.new.loose(row))),
            evidence: &evidence,
            are_keys_changing: self.is_renumbered
                || self.changed_keys > 1
                || (self.deleted.len() > 1 && 2 * deleted_bytes >= old.body().len()),
        };
        let mut hunches = search.hunches(&Places::among(&self.links), is_wanted);
        hunches.sort_by(|a, b| b.0.cmp(&a.0).then((a.1, a.2).cmp(&(b.1, b.2))));

        let mut is_deleted_taken = vec![false; search.deleted.len()];
        let mut is_added_taken = vec![false; search.added.len()];
        let mut pairs = Vec::new();
        for (_, deleted, added) in hunches {
            if !is_deleted_taken[deleted] && !is_added_taken[added] {
                is_deleted_taken[deleted] = true;
                is_added_taken[added] = true;
                pairs.push((search.deleted[deleted].range.clone(), search.added[added].range.clone()));
            }
        }
        pairs
    }
}

fn data_among(table: &PlainTable, rows: &[Range<usize>]) -> impl Iterator<Item = Range<usize>> {
    let is_data = |row: &[u8]| !table.is_filler(row) && !table.is_bare_text(row);
    rows.iter().filter(move |row| is_data(table.text_at(row))).cloned()
}

impl Search<'_> {
    /// Each with the numbers of its deleted and its added row.
    fn hunches(&self, places: &Places, is_wanted: impl Fn(&Range<usize>) -> bool) -> Vec<(Hunch, usize, usize)> {
        let mut gaps: HashMap<Option<usize>, Gap> = HashMap::new();
        let mut with_cells: HashedMap<Vec<usize>> = HashedMap::default();
        for (number, row) in self.deleted.iter().enumerate() {
            gaps.entry(places.of_old(row.range.start).after)
                .or_default()
                .deleted
                .push(number);
        }
        for (number, row) in self.added.iter().enumerate() {
            gaps.entry(places.of_new(row.range.start).after)
                .or_default()
                .added
                .push(number);
            with_cells.entry(row.cells).or_default().push(number);
        }

        let wanted = self.deleted.iter().filter(|row| is_wanted(&row.range)).count();
        let reach = (PAIRS_COMPARED / wanted.max(1)).clamp(2, 200);
        let mut hunches = Vec::new();
        for gap in gaps.values() {
            for (rank, &deleted) in gap.deleted.iter().enumerate() {
                if !is_wanted(&self.deleted[deleted].range) {
                    continue;
                }
                let in_its_place = (gap.deleted.len() == gap.added.len()).then(|| gap.added[rank]);
                let first_near = (rank * gap.added.len() / gap.deleted.len()).saturating_sub(reach / 2);
                let near = gap.added[first_near..].iter().take(reach);
                let same = with_cells.get(&self.deleted[deleted].cells).into_iter().flatten();
                for &added in near.chain(same.take(reach)).chain(&in_its_place) {
                    if let Some(hunch) = self.hunch(deleted, added, in_its_place == Some(added)) {
                        hunches.push((hunch, deleted, added));
                    }
                }
            }
        }
        hunches
    }

    fn hunch(&self, deleted: usize, added: usize, is_in_its_place: bool) -> Option<Hunch> {
        let (old, new) = (&self.deleted[deleted], &self.added[added]);
        let likeness = self.evidence.likeness(old, new);
        if likeness.may_be_replaced() && !is_in_its_place {
            return None;
        }
        let key_percent = key_likeness(
            &self.old.key_of(self.old.text_at(&old.range)),
            &self.new.key_of(self.new.text_at(&new.range)),
        );
        let is_suspect = if old.cells == new.cells {
            let tells_something = likeness.kept_bits >= BITS_FOR_EQUAL_CELLS;
            tells_something || is_in_its_place || key_percent >= ALIKE || self.are_keys_changing
        } else {
            let is_close = likeness.is_recognisable();
            likeness.keeps_distinctive
                || (is_in_its_place && self.are_keys_changing)
                || (is_close && (is_in_its_place || self.are_keys_changing))
                || (key_percent >= ALIKE && (is_close || likeness.is_one_edit()))
        };
        is_suspect.then_some(Hunch {
            kept_bits: likeness.kept_bits.round() as u32,
            key_percent,
            is_in_its_place,
        })
    }
}
