//! Pairs the rows of three versions. An item is one row in each version that has it, or a run of rows that all share.
//!
//! Each side is aligned with the base. What is left to do is what only shows between the sides: rows that both added,
//! and rows whose key both changed.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;

use super::arrange::Item;
use super::shape::Shape;
use crate::format::FormatError;
use crate::merge::{Side, Sides, Version};
use crate::plain::{Alignment, Link, Meaning, Places, PlainTable, align, check};
use crate::store::Error;
use crate::support::parallel;

/// Every row of every version, each in exactly one item.
pub(super) struct Items {
    pub list: Vec<Item>,
    /// The items whose rows may not be the same row, so that they must not be merged by cell.
    pub unsure: HashSet<usize>,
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
            ours: ours.added,
            theirs: theirs.added,
        },
    };
    let mut beliefs = Beliefs::default();
    pairing.pair_same_additions();
    pairing.take_additions_with_one_key(&mut beliefs);
    pairing.find_rewritten(&mut beliefs);
    pairing.find_deleted_copies(&mut beliefs);
    pairing.settle(beliefs);
    pairing.pair_changed_keys(&ours.links, &theirs.links);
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
        unsure: HashSet::new(),
    };
    let mut ours = Follower::of(ours);
    let mut theirs = Follower::of(theirs);
    let mut start = base.body().start;
    while let (Some(our_end), Some(their_end)) = (ours.end_from(start), theirs.end_from(start)) {
        let stretch = start..our_end.min(their_end);
        if ours.is_unsure_at(start) || theirs.is_unsure_at(start) {
            items.unsure.insert(items.list.len());
        }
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

    fn is_unsure_at(&self, start: usize) -> bool {
        self.link_at(start).is_some_and(|link| link.is_unsure)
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

    /// What a row means in the columns that both sides have.
    fn shared_meaning(&self, version: impl Into<Version>, row: &Range<usize>) -> Meaning<'a> {
        let added = self.shape.additions.iter().map(|(column, _)| column.clone());
        let removed = self.shape.removals.iter().map(|removal| removal.column.clone());
        let unshared: Vec<String> = added.chain(removed).collect();
        self.table().meaning(self.text(version, row)).without(&unshared)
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
            Some(this.shared_meaning(side, row))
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
            // Only the first row of a run is read. It is the same in all versions.
            let rows = Sides { base, ours, theirs };
            let tables = &self.shape.tables;
            let texts =
                Sides::from(Version::ALL).map(|version| tables.get(version).row_at(rows.get(version).start).text);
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
                self.items.unsure.insert(item);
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

    /// A row that both sides deleted, and for which each added one that is much like it, has had its key changed.
    fn pair_changed_keys(&mut self, our_links: &[Link], their_links: &[Link]) {
        let is_gone = |item: &Item| item.ours.is_none() && item.theirs.is_none();
        let mut gone = Vec::new();
        for (number, item) in self.items.list.iter().enumerate() {
            if let Some(base) = item
                .base
                .as_ref()
                .filter(|base| is_gone(item) && !self.is_filler(Version::Base, base))
            {
                gone.push((number, base.clone()));
            }
        }
        if gone.is_empty() || self.added.ours.is_empty() || self.added.theirs.is_empty() {
            return;
        }
        let rows: Vec<Range<usize>> = gone.iter().map(|(_, row)| row.clone()).collect();
        let ours = self.successors(Side::Ours, our_links, &rows);
        let theirs = self.successors(Side::Theirs, their_links, &rows);

        let mut pairs = Vec::new();
        for (((item, _), ours), theirs) in gone.into_iter().zip(ours).zip(theirs) {
            if let (Some(ours), Some(theirs)) = (ours, theirs)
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

    /// For each of the deleted rows `gone`, the row that `side` added in its stead: the only one with all its other
    /// cells, or one in its place that has most of them.
    fn successors(&self, side: Side, links: &[Link], gone: &[Range<usize>]) -> Vec<Option<Range<usize>>> {
        // Among more new rows than this, one that is much like an old one is so by chance.
        const MOST_IN_ONE_PLACE: usize = 20;
        let table = self.table();
        let places = Places::among(links);
        let mut by_rest: HashMap<Meaning, Vec<&Range<usize>>> = HashMap::new();
        let mut by_place: HashMap<Option<usize>, Vec<&Range<usize>>> = HashMap::new();
        for row in self.added.get(side) {
            if !self.is_filler(side, row) && !table.is_bare_text(self.text(side, row)) {
                let rest = self.shared_meaning(side, row).without(&table.key);
                by_rest.entry(rest).or_default().push(row);
                by_place.entry(places.of_new(row.start).after).or_default().push(row);
            }
        }

        let mut taken = HashSet::new();
        let mut successors = Vec::new();
        for row in gone {
            let meaning = self.shared_meaning(Version::Base, row);
            let rest = meaning.clone().without(&table.key);
            let mut candidates = match by_rest.get(&rest).map(Vec::as_slice) {
                Some([only]) if !rest.is_empty() => vec![*only],
                _ => Vec::new(),
            };
            let nearby = by_place.get(&places.of_old(row.start).after);
            for &other in nearby
                .filter(|rows| rows.len() <= MOST_IN_ONE_PLACE)
                .into_iter()
                .flatten()
            {
                let other_meaning = self.shared_meaning(side, other);
                let likeness = meaning.likeness(&other_meaning);
                if 2 * likeness.equal > likeness.filled || other_meaning.without(&table.key) == rest {
                    candidates.push(other);
                }
            }
            let is_bare_text = table.is_bare_text(self.text(Version::Base, row));
            let successor = candidates
                .into_iter()
                .find(|one| !is_bare_text && taken.insert(one.start));
            successors.push(successor.cloned());
        }
        successors
    }
}
