//! Pairs the rows of three versions. An item is one row in each version that has it, or a run of rows that all share.
//!
//! Each side has been aligned with the base. What is left to do is what only shows between the sides: rows that both
//! added, rows that [may have a new key](super::doubts), [repeated keys](super::repeats), and
//! [keys that both took](super::taken_keys).

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;

use super::arrange::Item;
use super::shape::Shape;
use super::sweeps::Sweeps;
use crate::merge::{Side, Sides, Version, is_outer_marker};
use crate::model::FormatError;
use crate::plain::{Alignment, Link, LinkKind, PlainTable};
use crate::store::Error;

/// Every row of every version, each in exactly one item.
pub(super) struct Items {
    /// Those of the base come first, in its order.
    pub list: Vec<Item>,
    /// One for each item of the base.
    kinds: Vec<Kinds>,
    /// The items whose key would be there once too often, each with the side that has it on another row.
    pub taken_keys: HashMap<usize, Side>,
}

/// How each side's row of an item is linked to the base's.
#[derive(Clone, Copy)]
pub(super) struct Kinds {
    ours: LinkKind,
    theirs: LinkKind,
}

impl Kinds {
    pub fn of(self, side: Side) -> LinkKind {
        side.pick(self.ours, self.theirs)
    }

    #[inline]
    pub fn are_both(self, kind: LinkKind) -> bool {
        self.ours == kind && self.theirs == kind
    }

    #[inline]
    pub fn are_sure(self) -> bool {
        self.ours.max(self.theirs) <= LinkKind::Sure
    }
}

impl Items {
    /// An added row is surely what it is.
    #[inline]
    pub fn kinds_of(&self, item: usize) -> Kinds {
        self.kinds.get(item).copied().unwrap_or(Kinds {
            ours: LinkKind::Sure,
            theirs: LinkKind::Sure,
        })
    }

    /// How many items are from the base.
    pub fn base_count(&self) -> usize {
        self.kinds.len()
    }

    /// The number of the item that holds byte `start` of the base.
    pub fn number_at(&self, start: usize) -> usize {
        let of_base = &self.list[..self.base_count()];
        of_base.partition_point(|item| item.base.as_ref().is_some_and(|row| row.end <= start))
    }

    /// Gives an item of the base a row that `side` may have made of it.
    pub fn link_unsurely(&mut self, item: usize, side: Side, row: Range<usize>) {
        *self.list[item].get_mut(side) = Some(row);
        let Kinds { ours, theirs } = &mut self.kinds[item];
        *side.pick(ours, theirs) = LinkKind::Unsure;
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
    pub alignments: &'a Sides<Alignment>,
    pub sweeps: &'a Sides<Sweeps>,
    pub items: Items,
    /// The rows that a side added, and that are in no item yet. That of the base stays empty.
    pub added: Sides<Vec<Range<usize>>>,
}

/// Pairs the rows. It fails if a side has added or removed a conflict marker, for such a file is no table.
pub(super) fn pair(shape: &Shape, alignments: Sides<Alignment>, sweeps: &Sides<Sweeps>) -> Result<Items, Error> {
    let tables = &shape.tables;
    let Sides { ours, theirs, .. } = &alignments;
    for (table, rows) in [
        (&tables.ours, &ours.added),
        (&tables.theirs, &theirs.added),
        (&tables.base, &ours.deleted),
        (&tables.base, &theirs.deleted),
    ] {
        if let Some(marker) = rows.iter().find(|row| is_outer_marker(table.row_at(row.start).text)) {
            return Err(table.error_at(marker.start, FormatError::ConflictMarker));
        }
    }

    let mut pairing = Pairing {
        shape,
        alignments: &alignments,
        sweeps,
        items: items_of_base(&tables.base, ours, theirs),
        added: Sides {
            base: Vec::new(),
            ours: ours.added.clone(),
            theirs: theirs.added.clone(),
        },
    };
    // Each step sees only the added rows that the steps before it have left, so the surest evidence comes first.
    pairing.pair_same_additions(&[]);
    if ours.is_renumbered || theirs.is_renumbered {
        // The same new row then has another number on each side.
        pairing.pair_same_additions(&tables.ours.key);
    }
    for side in Side::BOTH {
        pairing.pair_shared_new_keys(side);
    }
    for side in Side::BOTH {
        pairing.pair_successors(side);
        pairing.question_unsure_deletions(side);
    }
    pairing.allow_for_repeated_keys();
    for side in Side::BOTH {
        for row in std::mem::take(pairing.added.get_mut(side)) {
            let mut item = Item::default();
            *item.get_mut(side) = Some(row);
            pairing.items.list.push(item);
        }
    }
    pairing.find_taken_keys();
    Ok(pairing.items)
}

/// Cuts the base wherever either side starts a new link.
fn items_of_base(base: &PlainTable, ours: &Alignment, theirs: &Alignment) -> Items {
    // After a sort or a renumbering there is an item for every row, and a list that has to grow would double.
    let most_items: usize = [ours, theirs]
        .iter()
        .map(|side| side.links.len() + side.deleted.len() + side.added.len())
        .sum();
    let mut items = Items {
        list: Vec::with_capacity(most_items),
        kinds: Vec::new(),
        taken_keys: HashMap::new(),
    };
    let mut ours = Follower::of(ours);
    let mut theirs = Follower::of(theirs);
    let mut start = base.body().start;
    while let (Some(our_end), Some(their_end)) = (ours.end_from(start), theirs.end_from(start)) {
        let stretch = start..our_end.min(their_end);
        items.kinds.push(Kinds {
            ours: ours.kind_at(start),
            theirs: theirs.kind_at(start),
        });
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
    pub fn key(&self, version: impl Into<Version>, row: &Range<usize>) -> Name {
        self.table().key_of(self.text(version, row)).into_owned()
    }

    /// Notes that these rows of `side` have their item.
    pub fn remove_added<'r>(&mut self, side: Side, rows: impl Iterator<Item = &'r Range<usize>>) {
        let starts: HashSet<usize> = rows.map(|row| row.start).collect();
        self.added.get_mut(side).retain(|row| !starts.contains(&row.start));
    }

    /// Whether a row holds no data.
    pub fn is_filler(&self, version: impl Into<Version>, row: &Range<usize>) -> bool {
        self.table().is_filler(self.text(version, row))
    }

    /// Makes one item of each two added rows that mean the same, apart from the `ignored` columns.
    fn pair_same_additions(&mut self, ignored: &[String]) {
        if self.added.ours.is_empty() || self.added.theirs.is_empty() {
            return;
        }
        let shape = self.shape;
        let mut waiting: HashMap<_, VecDeque<Range<usize>>> = HashMap::new();
        for row in self.added.ours.iter().filter(|row| !self.is_filler(Side::Ours, row)) {
            let meaning = shape.shared_meaning(self.text(Side::Ours, row)).without(ignored);
            waiting.entry(meaning).or_default().push_back(row.clone());
        }
        let mut pairs = Vec::new();
        for row in self
            .added
            .theirs
            .iter()
            .filter(|row| !self.is_filler(Side::Theirs, row))
        {
            let meaning = shape.shared_meaning(self.text(Side::Theirs, row)).without(ignored);
            if let Some(ours) = waiting.get_mut(&meaning).and_then(VecDeque::pop_front) {
                pairs.push((ours, row.clone()));
            }
        }
        self.remove_added(Side::Ours, pairs.iter().map(|(ours, _)| ours));
        self.remove_added(Side::Theirs, pairs.iter().map(|(_, theirs)| theirs));
        self.items.list.extend(pairs.into_iter().map(|(ours, theirs)| Item {
            base: None,
            ours: Some(ours),
            theirs: Some(theirs),
        }));
    }
}
