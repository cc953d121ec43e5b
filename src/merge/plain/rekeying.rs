//! Tells a row whose key was changed from one row that was deleted and another that was added.
//!
//! In many tables most rows are alike but for their key, so equal cells alone prove little. They count if no other row
//! has them, if the new row stands just where the old one did, or if the two keys are much alike.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::items::Pairing;
use super::shape::Shape;
use crate::merge::Side;
use crate::plain::{Alignment, Meaning, Places, PlainTable};

/// In one place, a deleted row is compared with the added rows that are at most this far from its own rank.
const REACH: usize = 20;
/// Two keys are much alike if at least this percentage of their letters is the same.
const ALIKE: usize = 70;
/// No more of a key than this many letters is compared.
const LETTERS_COMPARED: usize = 200;

/// A row that was deleted or added.
struct Loose<'a> {
    range: Range<usize>,
    name: String,
    /// What it means without its key.
    rest: Meaning<'a>,
}

/// The rows that one side has deleted and added between the same two rows.
#[derive(Default)]
struct Gap<'a> {
    deleted: Vec<Loose<'a>>,
    added: Vec<Loose<'a>>,
}

impl Pairing<'_> {
    /// Makes one item of each row that both sides deleted, and that each put back under a new key of its own.
    pub fn pair_changed_keys(&mut self, ours: &Alignment, theirs: &Alignment) {
        let mut items = Vec::new();
        let mut gone = Vec::new();
        for (number, item) in self.items.list.iter().enumerate() {
            if let [Some(base), None, None] = item.as_ref().into_array() {
                items.push(number);
                gone.push(base.start);
            }
        }
        if gone.is_empty() || self.added.ours.is_empty() || self.added.theirs.is_empty() {
            return;
        }
        let ours = successors(self.shape, Side::Ours, ours, &gone);
        let theirs = successors(self.shape, Side::Theirs, theirs, &gone);

        // A successor that both sides added has its item already.
        let unpaired = self
            .added
            .as_ref()
            .map(|rows| HashSet::<usize>::from_iter(rows.iter().map(|row| row.start)));
        let mut pairs = Vec::new();
        for (item, rows) in items.into_iter().zip(ours.into_iter().zip(theirs)) {
            if let (Some(ours), Some(theirs)) = rows
                && unpaired.ours.contains(&ours.start)
                && unpaired.theirs.contains(&theirs.start)
                && self.name(Side::Ours, &ours) != self.name(Side::Theirs, &theirs)
            {
                self.items.list[item].ours = Some(ours.clone());
                self.items.list[item].theirs = Some(theirs.clone());
                pairs.push((ours, theirs));
            }
        }
        self.remove_added(Side::Ours, pairs.iter().map(|(ours, _)| ours));
        self.remove_added(Side::Theirs, pairs.iter().map(|(_, theirs)| theirs));
    }
}

/// For each row of the base that starts at one of `gone`, the row that `side` has in its stead under another key.
fn successors(shape: &Shape, side: Side, alignment: &Alignment, gone: &[usize]) -> Vec<Option<Range<usize>>> {
    let places = Places::among(&alignment.links);
    let mut gaps: HashMap<Option<usize>, Gap> = HashMap::new();
    for row in loose_rows(shape, &shape.tables.base, &alignment.deleted) {
        gaps.entry(places.of_old(row.range.start).after)
            .or_default()
            .deleted
            .push(row);
    }
    for row in loose_rows(shape, shape.tables.get(side), &alignment.added) {
        gaps.entry(places.of_new(row.range.start).after)
            .or_default()
            .added
            .push(row);
    }

    let wanted: HashSet<usize> = gone.iter().copied().collect();
    let mut found = by_cells_of_their_own(shape, &gaps, &wanted);
    let mut taken: HashSet<usize> = found.values().map(|row| row.start).collect();
    for gap in gaps.values() {
        if !gap.deleted.iter().any(|row| wanted.contains(&row.range.start)) {
            continue;
        }
        for (old, new) in gap.likely_pairs() {
            if !found.contains_key(&old.range.start) && taken.insert(new.range.start) {
                found.insert(old.range.start, new.range.clone());
            }
        }
    }
    gone.iter().map(|start| found.remove(start)).collect()
}

fn loose_rows<'a>(shape: &'a Shape, table: &'a PlainTable, rows: &[Range<usize>]) -> Vec<Loose<'a>> {
    let mut loose = Vec::new();
    for range in rows {
        let text = table.row(range.clone()).text;
        if !table.is_filler(text) && !table.is_bare_text(text) {
            loose.push(Loose {
                range: range.clone(),
                name: String::from_utf8_lossy(&table.name_of(text))
                    .chars()
                    .take(LETTERS_COMPARED)
                    .collect(),
                rest: shape.shared_meaning(text).without(&table.key),
            });
        }
    }
    loose
}

/// The successors, wherever they stand, of those `wanted` rows whose other cells only they and one added row have.
fn by_cells_of_their_own(
    shape: &Shape,
    gaps: &HashMap<Option<usize>, Gap>,
    wanted: &HashSet<usize>,
) -> HashMap<usize, Range<usize>> {
    let mut added: HashMap<&Meaning, Vec<&Loose>> = HashMap::new();
    for row in gaps.values().flat_map(|gap| &gap.added) {
        added.entry(&row.rest).or_default().push(row);
    }
    let mut pairs = HashMap::new();
    for old in gaps.values().flat_map(|gap| &gap.deleted) {
        if let Some([new]) = added.get(&old.rest).map(Vec::as_slice)
            && wanted.contains(&old.range.start)
            && !old.rest.is_empty()
        {
            pairs.insert(old.rest.clone(), (old.range.start, new.range.clone()));
        }
    }
    let base = &shape.tables.base;
    for row in base.data_rows() {
        if pairs.is_empty() {
            break;
        }
        let rest = shape.shared_meaning(row.text).without(&base.key);
        if pairs.get(&rest).is_some_and(|(start, _)| *start != row.start) {
            pairs.remove(&rest);
        }
    }
    pairs.into_values().collect()
}

impl<'a> Gap<'a> {
    /// The deleted and added rows that may be one row, the likeliest first.
    fn likely_pairs(&self) -> impl Iterator<Item = (&Loose<'a>, &Loose<'a>)> {
        let is_one_for_one = self.deleted.len() == self.added.len();
        let mut pairs = Vec::new();
        for (place, old) in self.deleted.iter().enumerate() {
            let rank = place * self.added.len() / self.deleted.len();
            let in_reach = rank.saturating_sub(REACH)..self.added.len().min(rank + REACH);
            for (new_place, new) in in_reach.clone().zip(&self.added[in_reach]) {
                if !old.rest.likeness(&new.rest).is_close() {
                    continue;
                }
                let is_in_its_place = is_one_for_one && place == new_place;
                let percent = (100.0 * strsim::normalized_levenshtein(&old.name, &new.name)) as usize;
                if percent >= ALIKE || (is_in_its_place && old.is_much_like(new)) {
                    pairs.push(((percent, is_in_its_place), old, new));
                }
            }
        }
        pairs.sort_by_key(|(evidence, ..)| std::cmp::Reverse(*evidence));
        pairs.into_iter().map(|(_, old, new)| (old, new))
    }
}

impl Loose<'_> {
    /// Whether the rows differ in at most one cell besides the key, and agree in more than that.
    fn is_much_like(&self, other: &Self) -> bool {
        let likeness = self.rest.likeness(&other.rest);
        self.rest == other.rest || (likeness.equal > 1 && likeness.equal + 1 == likeness.filled)
    }
}
