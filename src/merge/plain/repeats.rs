//! Corrects the pairings that only hold if a key stands for one row.
//!
//! Aligning two versions looks at the changed rows alone, so it can't know whether an unchanged row has their key too.
//! The few cases in which that matters are collected here, and checked in one pass over the base.

use std::collections::HashMap;
use std::ops::Range;

use super::items::{Name, Pairing};
use crate::merge::{Side, Sides, Version};
use crate::plain::LinkKind;

/// A case whose outcome depends on how many rows of the base have its key.
enum Belief {
    /// Both sides edited the row, and one of them beyond recognition.
    Rewritten { item: usize },
    /// Each side added another row with this key.
    AddedTwice { ours: Range<usize>, theirs: Range<usize> },
    /// One side deleted the row, and the other has quite another row with its key, in another place.
    Replaced { item: usize },
    /// The base has copies of a row. Each side deleted some, and theirs the one that ours kept.
    Copies { kept_by_ours: usize, deleted: usize },
}

type Beliefs = Vec<(Name, Belief)>;

impl Pairing<'_> {
    /// Also pairs the rows that both sides added under one new key.
    pub fn allow_for_repeated_keys(&mut self) {
        let mut beliefs = Beliefs::new();
        self.take_additions_with_one_key(&mut beliefs);
        self.find_rewritten(&mut beliefs);
        self.find_deleted_copies(&mut beliefs);
        self.find_replaced(&mut beliefs);
        if beliefs.is_empty() {
            return;
        }
        let mut counts: HashMap<Name, usize> = beliefs.iter().map(|(name, _)| (name.clone(), 0)).collect();
        for row in self.shape.tables.base.data_rows() {
            if let Some(count) = counts.get_mut(&*self.table().name_of(row.text)) {
                *count += 1;
            }
        }
        for (name, belief) in beliefs {
            self.settle(belief, counts[&name]);
        }
    }

    /// `count` rows of the base have the key. An item that loses its base counts as a row that its side added.
    fn settle(&mut self, belief: Belief, count: usize) {
        match belief {
            Belief::Rewritten { item } if count > 1 => self.items.kinds[item] = LinkKind::Unsure,
            Belief::Replaced { item } if count > 1 => self.items.list[item].base = None,
            Belief::Copies { kept_by_ours, deleted } if count == deleted => self.items.list[kept_by_ours].base = None,
            Belief::AddedTwice { ours, theirs } if count == 0 => self.push_added_by_both(ours, theirs),
            // The file has room for several rows with one key.
            Belief::AddedTwice { ours, theirs } => {
                self.added.ours.push(ours);
                self.added.theirs.push(theirs);
            }
            Belief::Rewritten { .. } | Belief::Replaced { .. } | Belief::Copies { .. } => {}
        }
    }

    fn take_additions_with_one_key(&mut self, beliefs: &mut Beliefs) {
        let pairs = self.take_pairs(|this, side, row| {
            Some(this.name(side, row)).filter(|name| !name.is_empty() && !this.is_filler(side, row))
        });
        for (ours, theirs) in pairs {
            beliefs.push((self.name(Side::Ours, &ours), Belief::AddedTwice { ours, theirs }));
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
                beliefs.push((self.name(Version::Base, base), Belief::Rewritten { item: number }));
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
                    beliefs.push((self.name(side, row), Belief::Replaced { item: number }));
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
                beliefs.push((
                    name,
                    Belief::Copies {
                        kept_by_ours,
                        deleted: copies.len(),
                    },
                ));
            }
        }
    }
}
