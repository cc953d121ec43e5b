//! Rows that only their keys tell apart, in a version whose keys have changed. Such rows are called twins.
//!
//! After a renumbering, a twin may even have the same bytes as another had before. So twins are only sure where the rows
//! around them show their place. The others are paired in order, which is good enough for a diff, and stops a merge.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use similar::{Algorithm, DiffTag, capture_diff_slices};

use super::evidence::Reader;
use super::loose::{Loose, Pair};
use super::places::Place;
use super::progress::PairingInProgress;
use super::{Alignment, Link, LinkKind, UnsureDeletion};
use crate::plain::PlainTable;
use crate::support::bytes::common_prefix;
use crate::support::hashed::HashedMap;

/// A shift of the keys goes on to the last row that differs, so this many rows above that one show it.
const ROWS_COMPARED: usize = 1000;

impl PairingInProgress<'_> {
    /// Whether counting the keys anew explains the changes much better than edits do, though no row is distinctive.
    pub(super) fn looks_renumbered(&self) -> bool {
        let may_have_shifted = self.open.pairs_in_order(|row| row.cells);
        if may_have_shifted.is_empty() || !self.has_counted_keys() {
            return false;
        }
        let [old_span, new_span] = self.changed_spans();
        let old = last_rows(self.old, &self.evidence.old, old_span.clone());
        let new = last_rows(self.new, &self.evidence.new, new_span);
        let by_key = changes_by_key(&old, &new);

        let by_shifting = changes_in_sequence(&old, &new);
        let is_shifted = by_key > 2 && 2 * by_key >= 3 * by_shifting;

        let by_sorting = self.open.old.len().max(self.open.new.len()) - may_have_shifted.len();
        let is_all_over = 2 * old_span.len() >= self.old.body().len() && 3 * by_key >= old.len();
        let is_sorted = is_all_over && by_key > 3 && 4 * by_sorting <= may_have_shifted.len();
        is_shifted || is_sorted
    }

    /// What is left of each version without the rows that both start and end with.
    fn changed_spans(&self) -> [Range<usize>; 2] {
        let (mut old, mut new) = (self.old.body(), self.new.body());
        let shared = common_prefix(&self.old.text()[old.clone()], &self.new.text()[new.clone()]);
        let top = self.old.end_of_whole_rows(old.start..old.start + shared) - old.start;
        if top == self.new.end_of_whole_rows(new.start..new.start + shared) - new.start {
            old.start += top;
            new.start += top;
        }
        let mut links = self.unchanged.iter();
        if let Some(bottom) = links.find(|link| link.old.end == old.end && link.new.end == new.end) {
            old.end = bottom.old.start.max(old.start);
            new.end = bottom.new.start.max(new.start);
        }
        [old, new]
    }

    /// Takes back the link of each unchanged row that has an open twin.
    pub(super) fn reopen_twins(&mut self) {
        let open = self.open.old.iter().chain(&self.open.new);
        let wanted: HashedMap<()> = open.map(|row| (row.cells, ())).collect();
        if wanted.is_empty() {
            return;
        }
        for link in std::mem::take(&mut self.unchanged) {
            let mut rest = link.clone();
            for (old, new) in link.rows(self.old) {
                let twin = self.evidence.old.loose(old.clone());
                if !wanted.contains_key(&twin.cells) || self.old.is_filler(self.old.text_at(&old)) {
                    continue;
                }
                self.keep_unless_empty(Link {
                    old: rest.old.start..old.start,
                    new: rest.new.start..new.start,
                    kind: link.kind,
                });
                (rest.old.start, rest.new.start) = (old.end, new.end);
                self.open.new.push(Loose {
                    range: new,
                    ..twin.clone()
                });
                self.open.old.push(twin);
            }
            self.keep_unless_empty(rest);
        }
        self.open.old.sort_by_key(|row| row.range.start);
        self.open.new.sort_by_key(|row| row.range.start);
    }

    fn keep_unless_empty(&mut self, link: Link) {
        if !link.old.is_empty() {
            self.unchanged.push(link);
        }
    }

    /// Links the open rows that have the same cells.
    pub(super) fn link_twins(&mut self) {
        if self.open.pairs_in_order(|row| row.cells).is_empty() {
            return;
        }
        // A place shows nothing unless other rows have shown that it is the keys which changed.
        if self.found.changed_keys > 0 && self.disputed.is_empty() && self.has_kept_its_order() {
            self.link_surely(&self.twins_in_their_places());
        }

        let mut kept: HashedMap<usize> = HashedMap::default();
        for hash in [Loose::whole, |row: &Loose| row.cells] {
            let pairs = self.open.pairs_in_order(hash);
            for &(old, _) in &pairs {
                kept.insert(self.open.old[old].cells, self.open.old[old].range.start);
            }
            self.link_all(pairs.iter().map(|&(old, new)| (old, new, LinkKind::Unsure)));
        }
        for row in &self.open.old {
            if let Some(&kept) = kept.get(&row.cells) {
                let deleted = row.range.start;
                self.found.unsure_deletions.push(UnsureDeletion { deleted, kept });
            }
        }
    }

    /// After a sort, two rows are only neighbours in both versions by chance.
    fn has_kept_its_order(&self) -> bool {
        let links = self.unchanged.iter().chain(&self.found.links);
        let mut starts: Vec<(usize, usize)> = links.map(|link| (link.old.start, link.new.start)).collect();
        starts.sort_unstable();
        let steps_back = starts.array_windows().filter(|[one, next]| next.1 < one.1);
        steps_back.count() <= 1 + starts.len() / 20
    }

    /// The rows of each gap between two links in which both versions have the same cells in the same order.
    fn twins_in_their_places(&self) -> Vec<Pair> {
        let places = self.places();
        let mut gaps: HashMap<Place, [Vec<usize>; 2]> = HashMap::new();
        for (number, row) in self.open.old.iter().enumerate() {
            gaps.entry(places.of_old(row.range.start)).or_default()[0].push(number);
        }
        for (number, row) in self.open.new.iter().enumerate() {
            gaps.entry(places.of_new(row.range.start)).or_default()[1].push(number);
        }
        let mut pairs = Vec::new();
        for [old, new] in gaps.into_values() {
            let old_cells = old.iter().map(|&number| self.open.old[number].cells);
            if old_cells.eq(new.iter().map(|&number| self.open.new[number].cells)) {
                pairs.extend(old.into_iter().zip(new));
            }
        }
        pairs
    }
}

impl Alignment {
    /// After a renumbering, a row with an unsure link may as well be its deleted neighbour, with an edit.
    pub(super) fn doubt_deletions_beside_unsure_links(&mut self) {
        if !self.is_renumbered {
            return;
        }
        for row in &self.deleted {
            let below = self.links.partition_point(|link| link.old.start < row.start);
            let neighbours = &self.links[below.saturating_sub(1)..self.links.len().min(below + 1)];
            for link in neighbours.iter().filter(|link| link.kind == LinkKind::Unsure) {
                self.unsure_deletions.push(UnsureDeletion {
                    deleted: row.start,
                    kept: link.old.start,
                });
            }
        }
    }
}

fn last_rows(table: &PlainTable, reader: &Reader, span: Range<usize>) -> Vec<Loose> {
    let mut last = VecDeque::new();
    for row in table.rows_in(span).filter(|row| !table.is_filler(row.text)) {
        if last.len() == ROWS_COMPARED {
            last.pop_front();
        }
        last.push_back(row.range());
    }
    last.into_iter().map(|row| reader.loose(row)).collect()
}

/// How many rows were edited, deleted or added, if every key still names its row.
fn changes_by_key(old: &[Loose], new: &[Loose]) -> usize {
    let mut old: HashedMap<u64> = old.iter().map(|row| (row.key, row.cells)).collect();
    let edited_or_added = new.iter().filter(|row| old.remove(&row.key) != Some(row.cells)).count();
    edited_or_added + old.len()
}

/// How many were, if the keys say nothing and the rows have kept their order.
fn changes_in_sequence(old: &[Loose], new: &[Loose]) -> usize {
    let [old, new] = [old, new].map(|rows| Vec::from_iter(rows.iter().map(|row| row.cells)));
    let steps = capture_diff_slices(Algorithm::Myers, &old, &new).into_iter();
    let changes = steps.filter(|step| step.tag() != DiffTag::Equal);
    changes
        .map(|step| step.old_range().len().max(step.new_range().len()))
        .sum()
}
