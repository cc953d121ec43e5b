//! Pairs the rows of three versions. An item is one row in each version that has it, or a run of rows that all share.
//!
//! Each side is aligned with the base. What is left to do is what only shows between the sides: rows that both added,
//! and rows whose key both changed.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;

use super::arrange::Item;
use super::rekeying::successors;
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
    kinds: Vec<LinkKind>,
}

impl Items {
    /// Whether all versions have the same bytes for an item, or else whether its rows are surely the same row.
    #[inline]
    pub fn kind_of(&self, item: usize) -> LinkKind {
        self.kinds.get(item).copied().unwrap_or(LinkKind::Sure)
    }
}

/// The value of a row's key.
type Name = Vec<u8>;

/// Goes down the base, and tells where one side has each stretch of it.
struct Follower<'a> {
    links: &'a [Link],
    deleted: &'a [Range<usize>],
}

struct Pairing<'a> {
    shape: &'a Shape,
    items: Items,
    /// The rows that a side added, and that are in no item yet. That of the base stays empty.
    added: Sides<Vec<Range<usize>>>,
}

/// What has been paired on the belief that the base has a key exactly once, or not at all.
#[derive(Default)]
struct Beliefs {
    /// Both sides edited the row, and one of them beyond recognition.
    rewritten: Vec<(Name, usize)>,
    /// Each side added another row with this key.
    added_twice: Vec<(Name, Range<usize>, Range<usize>)>,
    /// One side deleted the row, and the other has quite another row with its key, in another place.
    replaced: Vec<(Name, usize)>,
    /// The base has copies of a row. Each side deleted some, and theirs this one, which ours kept.
    copies: Vec<(Name, usize, usize)>,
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
    let mut beliefs = Beliefs::default();
    pairing.pair_same_additions();
    pairing.take_additions_with_one_key(&mut beliefs);
    pairing.find_rewritten(&mut beliefs);
    pairing.find_deleted_copies(&mut beliefs);
    pairing.find_replaced(&mut beliefs);
    pairing.settle(beliefs);
    let changed_keys = pairing.find_changed_keys([&ours, &theirs]);
    pairing.pair_changed_keys(changed_keys);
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
    fn table(&self) -> &'a PlainTable {
        &self.shape.tables.ours
    }

    fn text(&self, version: impl Into<Version>, row: &Range<usize>) -> &'a [u8] {
        self.shape.tables.get(version).row(row.clone()).text
    }

    fn name(&self, version: impl Into<Version>, row: &Range<usize>) -> Name {
        self.table().name_of(self.text(version, row)).into_owned()
    }

    /// Takes the rows out of `added` that agree in what `evidence` gives, in pairs of ours and theirs.
    fn take_pairs<E: Eq + std::hash::Hash>(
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

    fn remove_added<'r>(&mut self, side: Side, rows: impl Iterator<Item = &'r Range<usize>>) {
        let starts: HashSet<usize> = rows.map(|row| row.start).collect();
        self.added.get_mut(side).retain(|row| !starts.contains(&row.start));
    }

    fn push_added_by_both(&mut self, ours: Range<usize>, theirs: Range<usize>) {
        self.items.list.push(Item {
            base: None,
            ours: Some(ours),
            theirs: Some(theirs),
        });
    }

    fn is_filler(&self, version: impl Into<Version>, row: &Range<usize>) -> bool {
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

    fn take_additions_with_one_key(&mut self, beliefs: &mut Beliefs) {
        let pairs = self.take_pairs(|this, side, row| {
            Some(this.name(side, row)).filter(|name| !name.is_empty() && !this.is_filler(side, row))
        });
        for (ours, theirs) in pairs {
            beliefs.added_twice.push((self.name(Side::Ours, &ours), ours, theirs));
        }
    }

    fn find_rewritten(&self, beliefs: &mut Beliefs) {
        let table = self.table();
        for (number, item) in self.items.list.iter().enumerate() {
            let [Some(base), Some(ours), Some(theirs)] = item.as_ref().into_array() else {
                continue;
            };
            if self.items.kind_of(number) == LinkKind::SameBytes {
                continue;
            }
            let rows = Sides { base, ours, theirs };
            let texts = Sides::from(Version::ALL).map(|version| self.text(version, rows.get(version)));
            if texts.winner().is_some() {
                continue;
            }
            let meanings = texts.map(|text| table.meaning(text).without(&table.key));
            let likenesses = [&meanings.ours, &meanings.theirs].map(|side| meanings.base.likeness(side));
            if !likenesses.iter().all(|likeness| likeness.is_close()) {
                beliefs.rewritten.push((self.name(Version::Base, base), number));
            }
        }
    }

    fn find_replaced(&self, beliefs: &mut Beliefs) {
        let table = self.table();
        for side in Side::BOTH {
            // The items that this side has kept, in the order of the base.
            let kept = self.items.list.iter().enumerate();
            let kept = kept.filter_map(|(number, item)| Some((number, item.base.as_ref()?, item.get(side).as_ref()?)));
            let mut kept = kept.peekable();
            let mut previous_start = 0;
            while let Some((number, base, row)) = kept.next() {
                let next_start = kept.peek().map_or(usize::MAX, |(.., next)| next.start);
                let is_in_place = (previous_start..next_start).contains(&row.start);
                previous_start = row.start;
                if is_in_place || self.items.list[number].get(side.other()).is_some() {
                    continue;
                }
                let [old, new] = [self.text(Version::Base, base), self.text(side, row)];
                let [old, new] = [old, new].map(|text| table.meaning(text).without(&table.key));
                if !old.likeness(&new).is_close() {
                    beliefs.replaced.push((self.name(side, row), number));
                }
            }
        }
    }

    /// Of two copies of a row, each side may delete another. Both mean to keep one.
    fn find_deleted_copies(&self, beliefs: &mut Beliefs) {
        let mut deleters: HashMap<&[u8], Vec<usize>> = HashMap::new();
        for (number, item) in self.items.list.iter().enumerate() {
            if let Some(base) = &item.base
                && (item.ours.is_none() || item.theirs.is_none())
                && !self.is_filler(Version::Base, base)
            {
                deleters.entry(self.text(Version::Base, base)).or_default().push(number);
            }
        }
        for (text, copies) in deleters.into_iter().filter(|(_, copies)| copies.len() > 1) {
            let list = &self.items.list;
            if let Some(&kept_by_ours) = copies.iter().find(|&&copy| list[copy].ours.is_some())
                && copies.iter().any(|&copy| list[copy].theirs.is_some())
            {
                let name = self.table().name_of(text).into_owned();
                beliefs.copies.push((name, kept_by_ours, copies.len()));
            }
        }
    }

    /// Counts the keys in question in the base, which takes a pass over all of it, and acts on what is true.
    fn settle(&mut self, beliefs: Beliefs) {
        let mut counts: HashMap<Name, usize> = HashMap::new();
        counts.extend(beliefs.rewritten.iter().map(|(name, _)| (name.clone(), 0)));
        counts.extend(beliefs.replaced.iter().map(|(name, _)| (name.clone(), 0)));
        counts.extend(beliefs.added_twice.iter().map(|(name, ..)| (name.clone(), 0)));
        counts.extend(beliefs.copies.iter().map(|(name, ..)| (name.clone(), 0)));
        if counts.is_empty() {
            return;
        }
        for row in self.shape.tables.base.data_rows() {
            if let Some(count) = counts.get_mut(&*self.table().name_of(row.text)) {
                *count += 1;
            }
        }

        for (name, item) in beliefs.rewritten {
            if counts[&name] > 1 {
                self.items.kinds[item] = LinkKind::Unsure;
            }
        }
        for (name, item) in beliefs.replaced {
            if counts[&name] > 1 {
                // Without its base, the row counts as a new one.
                self.items.list[item].base = None;
            }
        }
        for (name, ours, theirs) in beliefs.added_twice {
            if counts[&name] == 0 {
                self.push_added_by_both(ours, theirs);
            } else {
                // The file has room for several rows with one key.
                self.added.ours.push(ours);
                self.added.theirs.push(theirs);
            }
        }
        for (name, item, deleted) in beliefs.copies {
            if counts[&name] == deleted {
                // Without its base, the row counts as one that ours added.
                self.items.list[item].base = None;
            }
        }
    }

    /// For each row that both sides deleted and each put back under a new key: its item, and the rows with those keys.
    fn find_changed_keys(&self, alignments: [&Alignment; 2]) -> Vec<(usize, Range<usize>, Range<usize>)> {
        let mut items = Vec::new();
        let mut gone = Vec::new();
        for (number, item) in self.items.list.iter().enumerate() {
            if let [Some(base), None, None] = item.as_ref().into_array() {
                items.push(number);
                gone.push(base.start);
            }
        }
        if gone.is_empty() || alignments.iter().any(|alignment| alignment.added.is_empty()) {
            return Vec::new();
        }
        let ours = successors(self.shape, Side::Ours, alignments[0], &gone);
        let theirs = successors(self.shape, Side::Theirs, alignments[1], &gone);
        let all = items.into_iter().zip(ours).zip(theirs);
        all.filter_map(|((item, ours), theirs)| Some((item, ours?, theirs?)))
            .collect()
    }

    /// Makes one item of each such row, unless one of its new keys has turned out to be one that both sides added.
    fn pair_changed_keys(&mut self, mut changed: Vec<(usize, Range<usize>, Range<usize>)>) {
        let unpaired = self
            .added
            .as_ref()
            .map(|rows| HashSet::<usize>::from_iter(rows.iter().map(|row| row.start)));
        changed.retain(|(_, ours, theirs)| {
            unpaired.ours.contains(&ours.start)
                && unpaired.theirs.contains(&theirs.start)
                && self.name(Side::Ours, ours) != self.name(Side::Theirs, theirs)
        });
        self.remove_added(Side::Ours, changed.iter().map(|(_, ours, _)| ours));
        self.remove_added(Side::Theirs, changed.iter().map(|(_, _, theirs)| theirs));
        for (item, ours, theirs) in changed {
            self.items.list[item].ours = Some(ours);
            self.items.list[item].theirs = Some(theirs);
        }
    }
}
