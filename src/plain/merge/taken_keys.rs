//! After a clean merge, no key is there more often than on either side.
//!
//! Two added rows with one key become one add/add conflict. Any other row that would be one too many, as when one side
//! renumbers and the other takes the next number, becomes a conflict of its own.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::arrange::Item;
use super::items::{Name, Pairing};
use crate::merge::{Side, Sides, Version};
use crate::plain::LinkKind;
use crate::support::hashed::{HashedMap, hash};

/// What the merge does to the rows with one key.
#[derive(Default)]
struct Tally {
    /// How many more of them it has than ours, and than theirs.
    over_ours: isize,
    over_theirs: isize,
    /// The items that have the key from one side only, each with that side.
    newcomers: Vec<(usize, Side)>,
}

impl Pairing<'_> {
    /// Every row must have its item by now.
    pub fn find_taken_keys(&mut self) {
        let wanted = self.keys_that_both_bring();
        if wanted.is_empty() {
            return;
        }
        let mut tallies: HashMap<Name, Tally> = HashMap::new();
        for number in self.changed_items() {
            let keys = self.keys_of(&self.items.list[number]);
            let Some(winner) = winning_side(&keys) else { continue };
            for (key, change) in [(keys.get(winner), 1), (keys.get(winner.other()), -1)] {
                let Some(key) = key.as_ref().filter(|key| wanted.contains_key(&hash(key))) else {
                    continue;
                };
                let tally = tallies.entry(key.to_vec()).or_default();
                *winner.pick(&mut tally.over_theirs, &mut tally.over_ours) += change;
                if change > 0 {
                    tally.newcomers.push((number, winner));
                }
            }
        }
        let mut emptied = HashSet::new();
        for tally in tallies.into_values() {
            if tally.over_ours > 0 && tally.over_theirs > 0 {
                self.settle_surplus(&tally.newcomers, &mut emptied);
            }
        }
        for number in emptied {
            self.items.list[number] = Item::default();
        }
    }

    /// Hashes of the keys that each side gives to a row which doesn't have it on the other side.
    fn keys_that_both_bring(&self) -> HashedMap<()> {
        let brings_any = |side| {
            let alignment = self.alignments.get(side);
            !alignment.added.is_empty() || alignment.changed_keys > 0
        };
        if self.table().key.is_empty() || !Side::BOTH.into_iter().all(brings_any) {
            return HashedMap::default();
        }
        let mut brought: Sides<Vec<u64>> = Sides::default();
        for number in self.changed_items() {
            let keys = self.keys_of(&self.items.list[number]);
            if let Some(side) = winning_side(&keys)
                && let Some(key) = keys.get(side)
            {
                brought.get_mut(side).push(hash(key));
            }
        }
        brought.ours.sort_unstable();
        let shared = brought
            .theirs
            .iter()
            .filter(|key| brought.ours.binary_search(key).is_ok());
        shared.map(|&key| (key, ())).collect()
    }

    fn changed_items(&self) -> impl Iterator<Item = usize> {
        (0..self.items.list.len()).filter(|&number| !self.items.kinds_of(number).are_both(LinkKind::SameBytes))
    }

    /// The key of the row in each version that has one. Where a side respelled its keys, `4` and `4.0` are one key.
    fn keys_of(&self, item: &Item) -> Sides<Option<Cow<'_, [u8]>>> {
        Sides::from(Version::ALL).map(|version| {
            let text = self.text(version, item.get(version).as_ref()?);
            let mut key = self.table().key_of(text);
            for side in Side::BOTH {
                if let Some(respelling) = &self.alignments.get(side).respelling {
                    key = respelling.unify(&key).into_owned().into();
                }
            }
            (!key.is_empty() && !self.table().is_filler(text)).then_some(key)
        })
    }

    /// Added rows are marked before rows with a new key. Giving such a row its old key back might clash again.
    fn settle_surplus(&mut self, newcomers: &[(usize, Side)], emptied: &mut HashSet<usize>) {
        let added_by = |wanted: Side| -> Vec<usize> {
            let own = newcomers.iter().filter(|(_, side)| *side == wanted);
            let numbers = own.map(|(number, _)| *number);
            numbers
                .filter(|&number| self.items.list[number].base.is_none())
                .collect()
        };
        let (ours, theirs) = (added_by(Side::Ours), added_by(Side::Theirs));
        if !ours.is_empty() && !theirs.is_empty() {
            for (ours, theirs) in ours.into_iter().zip(theirs) {
                self.items.list[ours].theirs = self.items.list[theirs].theirs.clone();
                emptied.insert(theirs);
            }
            return;
        }
        let is_any_added = !ours.is_empty() || !theirs.is_empty();
        for &(number, side) in newcomers {
            if !is_any_added || self.items.list[number].base.is_none() {
                self.items.taken_keys.insert(number, side.other());
            }
        }
    }
}

/// The side whose key the merged row gets, or whose deletion wins, if the other side has another.
fn winning_side(keys: &Sides<Option<Cow<[u8]>>>) -> Option<Side> {
    if keys.ours == keys.theirs {
        return None;
    }
    // A row that one side deleted and the other gave a new key is gone, or in conflict anyway.
    let deleter = Side::BOTH.into_iter().find(|&side| keys.get(side).is_none());
    keys.winner().or(deleter)
}
