//! Pairs the rows of three versions. An item is one row in each version that has it, or a run of rows that all share.
//!
//! Each side is aligned with the base. What is left to do is what only shows between the sides: rows that both added,
//! rows that only share a [repeated key](super::repeats), and rows [whose key both changed](super::rekeying).

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;

use super::arrange::Item;
use super::shape::Shape;
use crate::format::FormatError;
use crate::merge::{Side, Sides, Version};
use crate::plain::{Alignment, Link, LinkKind, PlainTable, align, check};
use crate::store::Error;
use crate::support::parallel;

/// Every row of every version, each in exactly one item.
pub(super) struct Items {
    pub list: Vec<Item>,
    /// For each item of the base, the less certain of its links to the sides. Those items come first in the list.
    pub kinds: Vec<LinkKind>,
}

impl Items {
    /// Whether all versions have the same bytes for an item, or else whether its rows are surely the same row.
    #[inline]
    pub fn kind_of(&self, item: usize) -> LinkKind {
        self.kinds.get(item).copied().unwrap_or(LinkKind::Sure)
    }
}

/// The value of a row's key.
pub(super) type Name = Vec<u8>;

/// Goes down the base, and tells where one side has each stretch of it.
struct Follower<'a> {
    links: &'a [Link],
    deleted: &'a [Range<usize>],
}

/// The items while they are being made.
pub(super) struct Pairing<'a> {
    pub shape: &'a Shape,
    pub items: Items,
    /// The rows that a side added, and that are in no item yet. That of the base stays empty.
    pub added: Sides<Vec<Range<usize>>>,
}

/// Pairs the rows. It fails if a side has added or removed a conflict marker, for such a file is no table.
pub(super) fn pair(shape: &Shape) -> Result<Items, Error> {
    let tables = &shape.tables;
    let mut alignments = parallel::map(Side::BOTH, |side| align(&tables.base, tables.get(side)));
    let theirs = alignments.remove(1);
    let ours = alignments.remove(0);
    for (table, rows) in [
        (&tables.ours, &ours.added),
        (&tables.theirs, &theirs.added),
        (&tables.base, &ours.deleted),
        (&tables.base, &theirs.deleted),
    ] {
        if let Some(marker) = rows.iter().find(|row| check::is_marker(table.row_at(row.start).text)) {
            return Err(table.error_at(marker.start, FormatError::ConflictMarker));
        }
    }

    let mut pairing = Pairing {
        shape,
        items: items_of_base(&tables.base, &ours, &theirs),
        added: Sides {
            base: Vec::new(),
            ours: ours.added.clone(),
            theirs: theirs.added.clone(),
        },
    };
    // Each step sees only the added rows that the steps before it have left, so the surest evidence comes first.
    pairing.pair_same_additions();
    pairing.allow_for_repeated_keys();
    pairing.pair_changed_keys(&ours, &theirs);
    for side in Side::BOTH {
        for row in std::mem::take(pairing.added.get_mut(side)) {
            let mut item = Item::default();
            *item.get_mut(side) = Some(row);
            pairing.items.list.push(item);
        }
    }
    Ok(pairing.items)
}

/// Cuts the base wherever either side starts a new link.
fn items_of_base(base: &PlainTable, ours: &Alignment, theirs: &Alignment) -> Items {
    let mut items = Items {
        list: Vec::with_capacity(ours.links.len().max(theirs.links.len())),
        kinds: Vec::new(),
    };
    let mut ours = Follower::of(ours);
    let mut theirs = Follower::of(theirs);
    let mut start = base.body().start;
    while let (Some(our_end), Some(their_end)) = (ours.end_from(start), theirs.end_from(start)) {
        let stretch = start..our_end.min(their_end);
        items.kinds.push(ours.kind_at(start).max(theirs.kind_at(start)));
        start = stretch.end;
        items.list.push(Item {
            ours: ours.take(&stretch),
            theirs: theirs.take(&stretch),
            base: Some(stretch),
        });
    }
    items
}

impl<'a> Follower<'a> {
    fn of(alignment: &'a Alignment) -> Self {
        Self {
            links: &alignment.links,
            deleted: &alignment.deleted,
        }
    }

    fn link_at(&self, start: usize) -> Option<&'a Link> {
        self.links.first().filter(|link| link.old.start <= start)
    }

    /// That a row was deleted is sure.
    fn kind_at(&self, start: usize) -> LinkKind {
        self.link_at(start).map_or(LinkKind::Sure, |link| link.kind)
    }

    /// Where the link or the deleted row ends that holds byte `start` of the base.
    fn end_from(&self, start: usize) -> Option<usize> {
        match self.link_at(start) {
            Some(link) => Some(link.old.end),
            None => self.deleted.first().map(|row| row.end),
        }
    }

    /// Where the side has the next stretch of the base. `None` if it has deleted it.
    fn take(&mut self, stretch: &Range<usize>) -> Option<Range<usize>> {
        let Some(link) = self.link_at(stretch.start) else {
            self.deleted = &self.deleted[1..];
            return None;
        };
        // Only a run is ever cut, and a run has the same bytes in both versions.
        let start = link.new.start + (stretch.start - link.old.start);
        if stretch.end < link.old.end {
            return Some(start..start + stretch.len());
        }
        self.links = &self.links[1..];
        Some(start..link.new.end)
    }
}

impl<'a> Pairing<'a> {
    /// After the shape is merged, any version can read the rows of any other.
    pub fn table(&self) -> &'a PlainTable {
        &self.shape.tables.ours
    }

    /// The text of a row of `version`.
    pub fn text(&self, version: impl Into<Version>, row: &Range<usize>) -> &'a [u8] {
        self.shape.tables.get(version).row(row.clone()).text
    }

    /// The value of its key.
    pub fn name(&self, version: impl Into<Version>, row: &Range<usize>) -> Name {
        self.table().name_of(self.text(version, row)).into_owned()
    }

    /// Takes the rows out of `added` that agree in what `evidence` gives, in pairs of ours and theirs.
    pub fn take_pairs<E: Eq + std::hash::Hash>(
        &mut self,
        evidence: impl Fn(&Self, Side, &Range<usize>) -> Option<E>,
    ) -> Vec<(Range<usize>, Range<usize>)> {
        let mut pairs = Vec::new();
        if self.added.ours.is_empty() || self.added.theirs.is_empty() {
            return pairs;
        }
        let mut waiting: HashMap<E, VecDeque<Range<usize>>> = HashMap::new();
        for row in &self.added.ours {
            if let Some(evidence) = evidence(self, Side::Ours, row) {
                waiting.entry(evidence).or_default().push_back(row.clone());
            }
        }
        for row in &self.added.theirs {
            if let Some(ours) = evidence(self, Side::Theirs, row).and_then(|one| waiting.get_mut(&one)?.pop_front()) {
                pairs.push((ours, row.clone()));
            }
        }
        self.remove_added(Side::Ours, pairs.iter().map(|(ours, _)| ours));
        self.remove_added(Side::Theirs, pairs.iter().map(|(_, theirs)| theirs));
        pairs
    }

    /// Notes that these rows of `side` have their item.
    pub fn remove_added<'r>(&mut self, side: Side, rows: impl Iterator<Item = &'r Range<usize>>) {
        let starts: HashSet<usize> = rows.map(|row| row.start).collect();
        self.added.get_mut(side).retain(|row| !starts.contains(&row.start));
    }

    /// Makes one item of two added rows.
    pub fn push_added_by_both(&mut self, ours: Range<usize>, theirs: Range<usize>) {
        self.items.list.push(Item {
            base: None,
            ours: Some(ours),
            theirs: Some(theirs),
        });
    }

    /// Whether a row holds no data.
    pub fn is_filler(&self, version: impl Into<Version>, row: &Range<usize>) -> bool {
        self.table().is_filler(self.text(version, row))
    }

    fn pair_same_additions(&mut self) {
        let pairs = self.take_pairs(|this, side, row| {
            if this.is_filler(side, row) {
                return None;
            }
            Some(this.shape.shared_meaning(this.text(side, row)))
        });
        for (ours, theirs) in pairs {
            self.push_added_by_both(ours, theirs);
        }
    }
}
