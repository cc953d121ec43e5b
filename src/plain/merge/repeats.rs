//! Corrects the pairings that only hold if a key stands for one row.
//!
//! Aligning two versions looks at the changed rows alone, so it can't know whether an unchanged row has their key too.
//! The few cases in which that matters are collected here, and checked in one pass over the base.

use std::collections::HashMap;

use super::items::{Name, Pairing};
use crate::merge::{Side, Version};

/// A case whose outcome depends on how many rows of the base have its key.
enum Belief {
    /// One side deleted the row, and the other has quite another row with its key, in another place.
    AnotherRow { item: usize },
    /// The base has copies of a row. Each side deleted some, and theirs the one that ours kept.
    Copies { kept_by_ours: usize, deleted: usize },
}

type Beliefs = Vec<(Name, Belief)>;

impl Pairing<'_> {
    /// Afterwards, the items of the base can no longer be found by their place in it.
    pub fn allow_for_repeated_keys(&mut self) {
        let mut beliefs = Beliefs::new();
        self.find_deleted_copies(&mut beliefs);
        self.find_other_rows(&mut beliefs);
        if beliefs.is_empty() {
            return;
        }
        let mut counts: HashMap<Name, usize> = beliefs.iter().map(|(name, _)| (name.clone(), 0)).collect();
        for row in self.shape.tables.base.data_rows() {
            if let Some(count) = counts.get_mut(&*self.table().key_of(row.text)) {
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
            Belief::AnotherRow { item } if count > 1 => self.items.list[item].base = None,
            Belief::Copies { kept_by_ours, deleted } if count == deleted => self.items.list[kept_by_ours].base = None,
            Belief::AnotherRow { .. } | Belief::Copies { .. } => {}
        }
    }

    fn find_other_rows(&self, beliefs: &mut Beliefs) {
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
                let key = self.key(side, row);
                let is_unlike = !table
                    .meaning(old)
                    .without(&table.key)
                    .shares_half_with(&table.meaning(new));
                if is_unlike && key == self.key(Version::Base, base) && !self.alignments.get(side).is_renumbered {
                    beliefs.push((key, Belief::AnotherRow { item: number }));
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
            let is_only_kept_or_deleted = |&copy: &usize| {
                let mut kept = Side::BOTH
                    .into_iter()
                    .filter_map(|side| Some((side, list[copy].get(side).as_ref()?)));
                self.items.kinds_of(copy).are_sure() && kept.all(|(side, row)| self.text(side, row) == text)
            };
            if copies.iter().all(is_only_kept_or_deleted)
                && let Some(&kept_by_ours) = copies.iter().find(|&&copy| list[copy].ours.is_some())
                && copies.iter().any(|&copy| list[copy].theirs.is_some())
            {
                let name = self.table().key_of(text).into_owned();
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
