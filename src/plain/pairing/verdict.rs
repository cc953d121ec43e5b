//! Decides whether two rows with different keys and like cells are one row.
//!
//! If the old key has gone and the new one is new, the other reading is a delete and an add. If either key is on another
//! row too, the other reading is that cells were edited. A row number says little against the cells. But a key such as a
//! name or a date is as good a witness as they are: when Dee gets Bob's desk, she doesn't become Bob.

use std::cell::OnceCell;

use super::evidence::{BITS_WITHOUT_A_NAME, Likeness};
use super::keys::{ALIKE, key_likeness};
use super::loose::{NOTHING, Open, Pair};
use super::places::Places;
use super::progress::PairingInProgress;
use crate::support::hashed::HashedMap;

/// By how much the cells must speak louder than the key.
const BITS_AGAINST_THE_KEY: f32 = 4.0;

/// What to make of two such rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// They are one row, and nothing else had its new key or has its old one.
    NewKey,
    /// They are one row, and a key has passed from one row to another.
    PassedKey,
    /// That is the likelier reading, but not a sure one.
    PerhapsPassedKey,
    /// More likely values have passed from one row to the other, but that is not sure either.
    PerhapsPassedValues,
    No,
}

/// What holds for all candidates of one kind together.
#[derive(Clone, Copy)]
pub(super) struct Trend {
    /// They are several, and explain at least half of the open rows.
    is_sweeping: bool,
    /// The open rows are also most of the table.
    pub is_bulk: bool,
    /// There is more than one.
    is_plural: bool,
    keeps_order: bool,
    /// Together they have the same keys as before.
    has_same_keys: bool,
    /// The keys are row numbers.
    is_counted: bool,
}

/// Judges some candidates.
pub(super) struct Judge<'a> {
    pairing: &'a PairingInProgress<'a>,
    trend: Trend,
    holders: KeyHolders,
    places: OnceCell<Places>,
}

/// For some keys, the place of an open row with that key in the old version, and in the new one.
pub(super) struct KeyHolders(HashedMap<[Option<usize>; 2]>);

impl KeyHolders {
    /// Those of the keys that `pairs` have. An empty key has no holder.
    pub fn of(open: &Open, pairs: &[Pair]) -> Self {
        let mut holders: HashedMap<[Option<usize>; 2]> = HashedMap::default();
        for &(old, new) in pairs {
            holders.entry(open.old[old].key).or_default();
            holders.entry(open.new[new].key).or_default();
        }
        holders.remove(&NOTHING);
        if !holders.is_empty() {
            for (version, rows) in [&open.old, &open.new].into_iter().enumerate() {
                for (place, row) in rows.iter().enumerate() {
                    if let Some(holder) = holders.get_mut(&row.key) {
                        holder[version] = Some(place);
                    }
                }
            }
        }
        Self(holders)
    }

    pub fn old_row(&self, key: u64) -> Option<usize> {
        self.0.get(&key)?[0]
    }

    pub fn new_row(&self, key: u64) -> Option<usize> {
        self.0.get(&key)?[1]
    }
}

impl Trend {
    /// `candidates` are in the old order.
    pub fn of(pairing: &PairingInProgress, candidates: &[Pair]) -> Self {
        let open = &pairing.open;
        let is_sweeping = candidates.len() > 2 && 2 * candidates.len() >= open.old.len().min(open.new.len());
        let open_bytes: usize = open.old.iter().map(|row| row.range.len()).sum();
        let key_changes = candidates
            .iter()
            .map(|&(old, new)| open.old[old].key.wrapping_sub(open.new[new].key));
        Self {
            is_sweeping,
            is_bulk: is_sweeping && 2 * open_bytes >= pairing.old.body().len(),
            is_plural: candidates.len() > 1,
            keeps_order: candidates.is_sorted_by_key(|(_, new)| new),
            has_same_keys: key_changes.fold(0, u64::wrapping_add) == 0,
            is_counted: !candidates.is_empty() && pairing.has_counted_keys(),
        }
    }

    /// The rows stand where they stood, and their keys have changed places.
    fn has_swapped_keys(self) -> bool {
        self.has_same_keys && self.keeps_order
    }
}

impl<'a> Judge<'a> {
    pub fn of(pairing: &'a PairingInProgress<'a>, candidates: &[Pair], trend: Trend) -> Self {
        Self {
            pairing,
            trend,
            holders: KeyHolders::of(&pairing.open, candidates),
            places: OnceCell::new(),
        }
    }

    pub fn verdict(&self, (old, new): Pair) -> Verdict {
        let open = &self.pairing.open;
        let had_new_key = self.holders.old_row(open.new[new].key).map(|other| (other, new));
        let has_old_key = self.holders.new_row(open.old[old].key).map(|other| (old, other));
        let by_key = had_new_key.into_iter().chain(has_old_key);
        let rivals = Vec::from_iter(by_key.map(|pair| self.pairing.likeness(pair)));
        let own = self.pairing.likeness((old, new));
        if rivals.iter().any(|rival| rival.kept_names > 0) {
            // The new row is a copy.
            Verdict::No
        } else if !rivals.is_empty() {
            self.against_the_key(own, &rivals, has_old_key.is_none() || had_new_key.is_none())
        } else if self.shows_a_new_key(own, (old, new)) {
            Verdict::NewKey
        } else {
            Verdict::No
        }
    }

    /// One name is enough, unless the table is too short to show that it is one.
    fn is_named(&self, own: Likeness) -> bool {
        own.kept_names > 1 || (own.kept_names == 1 && self.pairing.evidence.has_several_rows())
    }

    fn shows_a_new_key(&self, own: Likeness, pair: Pair) -> bool {
        if self.pairing.old.key.is_empty() {
            return self.is_named(own) && own.lost_names == 0;
        }
        let found = &self.pairing.found;
        if self.trend.is_bulk || found.has_new_keys_in_bulk || found.is_renumbered {
            return own.lost == 0 || (own.keeps_distinctive && own.kept_names >= own.lost_names);
        }
        let is_shown = self.is_named(own) || own.kept_bits >= BITS_WITHOUT_A_NAME;
        if own.lost == 0 {
            // In its place, it is a row in which one cell has changed.
            is_shown && (self.is_in_place(pair) || (self.is_named(own) && self.have_like_keys(pair)))
        } else {
            let has_support = self.have_like_keys(pair) || (own.kept_names > 1 && self.is_in_place(pair));
            self.is_named(own) && own.kept_bits >= 1.5 * own.lost_bits && has_support
        }
    }

    fn is_in_place(&self, (old, new): Pair) -> bool {
        let places = self.places.get_or_init(|| self.pairing.places());
        let open = &self.pairing.open;
        places.of_old(open.old[old].range.start) == places.of_new(open.new[new].range.start)
    }

    fn have_like_keys(&self, (old, new): Pair) -> bool {
        !self.trend.is_counted && key_likeness(&self.pairing.old_key(old), &self.pairing.new_key(new)) >= ALIKE
    }

    /// `rivals` are the pairs that the keys of the two rows would give. If `is_at_an_end`, one of the keys has come or
    /// gone, as the last number does when rows are counted anew after an insert or a delete.
    fn against_the_key(&self, own: Likeness, rivals: &[Likeness], is_at_an_end: bool) -> Verdict {
        let trend = self.trend;
        let is_louder = |rival: &Likeness| own.balance() >= rival.balance() + BITS_AGAINST_THE_KEY;
        let may_be_one_edit = rivals.iter().any(|rival| rival.is_one_edit());
        if !rivals.iter().all(is_louder) {
            return if self.is_named(own) {
                Verdict::PerhapsPassedValues
            } else {
                Verdict::No
            };
        }
        if trend.has_swapped_keys() && own.lost == 0 {
            // In a ranking, the numbers stay in their places while the rows change theirs.
            return match (self.is_named(own), may_be_one_edit) {
                (true, false) => Verdict::PassedKey,
                (true, true) if trend.is_counted => Verdict::PassedKey,
                (false, true) if own.kept_names == 0 => Verdict::No,
                _ => Verdict::PerhapsPassedValues,
            };
        }
        if !trend.is_counted {
            let is_suspect = self.is_named(own) || !may_be_one_edit;
            return if is_suspect {
                Verdict::PerhapsPassedValues
            } else {
                Verdict::No
            };
        }

        let has_company = trend.is_sweeping || self.pairing.found.is_renumbered;
        let is_sure = if !may_be_one_edit {
            self.is_named(own) || has_company || own.balance() >= 2.0 * BITS_WITHOUT_A_NAME
        } else if own.kept_names == 0 {
            // Ranks, scores and dates pass from row to row all the time.
            return Verdict::No;
        } else {
            let is_shifted = trend.keeps_order && own.lost == 0 && (is_at_an_end || trend.is_plural);
            self.is_named(own) && (has_company || is_shifted)
        };
        if is_sure {
            Verdict::PassedKey
        } else {
            Verdict::PerhapsPassedKey
        }
    }
}
