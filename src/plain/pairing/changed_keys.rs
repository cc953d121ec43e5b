//! Follows a row whose key has changed, where its other cells show which row it is.
//!
//! If the old key has gone and the new one is new, the other reading is a delete and an add. If either key is on
//! another row too, the other reading is that cells were edited, and then the two readings are weighed.

use std::cell::OnceCell;

use super::evidence::Likeness;
use super::loose::{NOTHING, Pair, sole_pairs};
use super::places::Places;
use super::{Pairing, UnsureDeletion};
use crate::support::hashed::HashedMap;

/// Without a name among them, the cells must be worth this much to show that a row has a new key.
const BITS_FOR_A_NEW_KEY: f32 = 14.0;
/// What it is worth that the new row stands just where the old one did.
const BITS_FOR_THE_PLACE: f32 = 6.0;
/// By how much the cells must speak louder than the key.
const BITS_AGAINST_THE_KEY: f32 = 4.0;
/// Of more candidates than this, a sample is judged first.
const MOST_JUDGED: usize = 1000;

/// What to make of two rows that have different keys and like cells.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// They are one row, and nothing else had its new key or has its old one.
    NewKey,
    /// They are one row, and a key has passed from one row to another.
    PassedKey,
    /// They may be one row, or a value may have passed from one to the other.
    Disputed,
    No,
}

/// What holds for all candidates of one kind together.
#[derive(Clone, Copy)]
struct Trend {
    /// They explain at least half of the open rows, which chance doesn't do.
    is_sweeping: bool,
    /// They are many, or keep their order. Two rows that swap a value look like two that swap their keys and places.
    is_orderly: bool,
}

/// Judges some candidates.
struct Judge<'a> {
    pairing: &'a Pairing<'a>,
    trend: Trend,
    /// For each key in question, the place of an open row with it in the old version, and in the new one.
    holders: HashedMap<[Option<usize>; 2]>,
    places: OnceCell<Places>,
}

impl Pairing<'_> {
    /// Links the rows that are the same but for their key. It tells whether keys have changed in bulk.
    pub(super) fn follow_equal_cells(&mut self) -> bool {
        let candidates = self.open.sole_pairs(|row| row.cells);
        let trend = self.trend_of(&candidates);
        let mut verdicts = self.judge(&candidates, trend);
        self.overrule_twins(&candidates, &mut verdicts);
        self.carry_out(candidates, &verdicts) > 1 && trend.is_sweeping
    }

    /// Links the rows that have the same key and a distinctive value as before. Nothing can speak against those.
    pub(super) fn link_keys_that_keep_a_name(&mut self) {
        let mut pairs = self.open.sole_pairs(|row| row.key);
        pairs.retain(|&pair| self.likeness(pair).kept_names > 0);
        self.link_surely(&pairs);
    }

    /// Links the rows that have a new key and other changes, by a value that no other row has.
    pub(super) fn follow_distinctive_cells(&mut self) {
        // Each column costs a pass over the open rows.
        const MOST_COLUMNS: usize = 8;
        if self.open.is_exhausted() {
            return;
        }
        let evidence = self.evidence;
        for column in evidence.distinctive_columns().into_iter().take(MOST_COLUMNS) {
            let old = self.open.old.iter();
            let new = self.open.new.iter();
            let mut candidates = sole_pairs(
                old.map(|row| evidence.distinctive_value(&evidence.old, row, column)),
                new.map(|row| evidence.distinctive_value(&evidence.new, row, column)),
            );
            candidates
                .retain(|&(old, new)| self.open.old[old].key != self.open.new[new].key || self.old.key.is_empty());
            let verdicts = self.judge(&candidates, self.trend_of(&candidates));
            self.carry_out(candidates, &verdicts);
        }
    }

    pub(super) fn likeness(&self, (old, new): Pair) -> Likeness {
        self.evidence.likeness(&self.open.old[old], &self.open.new[new])
    }

    /// Whether a key ends in a digit, as those do that people and programs count anew.
    pub(super) fn has_counted_key(&self, old: usize) -> bool {
        let key = self.old.key_of(self.old.text_at(&self.open.old[old].range));
        key.last().is_some_and(u8::is_ascii_digit)
    }

    fn trend_of(&self, candidates: &[Pair]) -> Trend {
        let open = self.open.old.len().min(self.open.new.len());
        Trend {
            is_sweeping: candidates.len() > 1 && 2 * candidates.len() >= open,
            is_orderly: candidates.len() > 3 || candidates.is_sorted_by_key(|(_, new)| new),
        }
    }

    /// A verdict for each candidate. Where nearly all of a sample have changed their keys, all have.
    fn judge(&self, candidates: &[Pair], trend: Trend) -> Vec<Verdict> {
        if candidates.len() > MOST_JUDGED {
            let step = candidates.len().div_ceil(MOST_JUDGED);
            let sample: Vec<Pair> = candidates.iter().copied().step_by(step).collect();
            let verdicts = self.judge(&sample, trend);
            let count = |wanted: Verdict| verdicts.iter().filter(|&&verdict| verdict == wanted).count();
            if 20 * (count(Verdict::NewKey) + count(Verdict::PassedKey)) >= 19 * verdicts.len() {
                let is_passed = count(Verdict::PassedKey) > 0;
                return vec![if is_passed { Verdict::PassedKey } else { Verdict::NewKey }; candidates.len()];
            }
        }
        let judge = Judge::of(self, candidates, trend);
        candidates.iter().map(|&pair| judge.verdict(pair)).collect()
    }

    /// Cells that an unchanged row has too don't show which row it is.
    fn overrule_twins(&self, candidates: &[Pair], verdicts: &mut [Verdict]) {
        let mut places = HashedMap::default();
        for (place, &(old, _)) in candidates.iter().enumerate() {
            if verdicts[place] != Verdict::No && !self.unchanged.is_empty() {
                places.insert(self.open.old[old].cells, place);
            }
        }
        if places.is_empty() {
            return;
        }
        for (row, _) in self.unchanged_rows() {
            if let Some(&place) = places.get(&self.evidence.old.loose(row).cells) {
                verdicts[place] = Verdict::No;
            }
        }
    }

    /// Links the candidates that are one row, and gives their number.
    fn carry_out(&mut self, mut candidates: Vec<Pair>, verdicts: &[Verdict]) -> usize {
        self.found.is_renumbered |= verdicts.contains(&Verdict::PassedKey);
        let judged = candidates.iter().zip(verdicts);
        let disputed = judged.filter(|(_, verdict)| **verdict == Verdict::Disputed);
        self.note_disputes(&Vec::from_iter(disputed.map(|(pair, _)| *pair)));

        let mut verdicts = verdicts.iter();
        candidates.retain(|_| matches!(verdicts.next(), Some(Verdict::NewKey | Verdict::PassedKey)));
        self.link_surely(&candidates);
        candidates.len()
    }

    /// A dispute is about the old row with the cells, and about the one with the key.
    fn note_disputes(&mut self, pairs: &[Pair]) {
        let holders = holders_of_keys(self, pairs);
        for &(old, new) in pairs {
            let with_cells = self.open.old[old].range.start;
            self.disputed.push(with_cells);
            let [Some(holder), _] = holders[&self.open.new[new].key] else {
                continue;
            };
            let with_key = self.open.old[holder].range.start;
            self.disputed.push(with_key);
            if holders[&self.open.old[old].key][1].is_none() {
                self.found.unsure_deletions.push(UnsureDeletion {
                    deleted: with_cells,
                    kept: with_key,
                });
            }
        }
    }
}

/// For each key of the `pairs`, the place of an open row with it in each version. An empty key has none.
fn holders_of_keys(pairing: &Pairing, pairs: &[Pair]) -> HashedMap<[Option<usize>; 2]> {
    let open = &pairing.open;
    let mut holders: HashedMap<[Option<usize>; 2]> = HashedMap::default();
    for &(old, new) in pairs {
        holders.entry(open.old[old].key).or_default();
        holders.entry(open.new[new].key).or_default();
    }
    if holders.is_empty() {
        return holders;
    }
    for (version, rows) in [&open.old, &open.new].into_iter().enumerate() {
        for (place, row) in rows.iter().enumerate().filter(|(_, row)| row.key != NOTHING) {
            if let Some(holder) = holders.get_mut(&row.key) {
                holder[version] = Some(place);
            }
        }
    }
    holders
}

impl<'a> Judge<'a> {
    fn of(pairing: &'a Pairing<'a>, candidates: &[Pair], trend: Trend) -> Self {
        Self {
            pairing,
            trend,
            holders: holders_of_keys(pairing, candidates),
            places: OnceCell::new(),
        }
    }

    fn verdict(&self, (old, new): Pair) -> Verdict {
        let open = &self.pairing.open;
        let [had_new_key, _] = self.holders[&open.new[new].key];
        let [_, has_old_key] = self.holders[&open.old[old].key];
        let by_key = [
            had_new_key.map(|other| (other, new)),
            has_old_key.map(|other| (old, other)),
        ];
        let rivals = Vec::from_iter(by_key.into_iter().flatten().map(|pair| self.pairing.likeness(pair)));
        let own = self.pairing.likeness((old, new));
        if !rivals.is_empty() {
            self.against_the_key(own, &rivals, self.pairing.has_counted_key(old))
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
        if self.trend.is_sweeping && (own.lost == 0 || own.keeps_distinctive) {
            return true;
        }
        if own.kept_bits < 1.5 * own.lost_bits {
            return false;
        }
        self.is_named(own)
            || own.balance() >= BITS_FOR_A_NEW_KEY
            || (own.balance() + BITS_FOR_THE_PLACE >= BITS_FOR_A_NEW_KEY && self.is_in_place(pair))
    }

    fn is_in_place(&self, (old, new): Pair) -> bool {
        let places = self.places.get_or_init(|| self.pairing.places());
        let open = &self.pairing.open;
        places.of_old(open.old[old].range.start) == places.of_new(open.new[new].range.start)
    }

    /// `rivals` are the pairs that the keys of the two rows would give.
    fn against_the_key(&self, own: Likeness, rivals: &[Likeness], is_counted: bool) -> Verdict {
        if rivals
            .iter()
            .any(|rival| own.balance() < rival.balance() + BITS_AGAINST_THE_KEY)
        {
            return Verdict::No;
        }
        let may_be_one_edit = rivals.iter().any(|rival| rival.is_one_edit());
        let looks_counted_anew = is_counted && self.trend.is_orderly;
        if own.kept_names == 0 {
            // Ranks, scores and dates pass from row to row all the time.
            let is_sure = looks_counted_anew && self.trend.is_sweeping && !may_be_one_edit;
            return if is_sure { Verdict::PassedKey } else { Verdict::No };
        }
        let is_clear = if may_be_one_edit {
            let has_company = self.trend.is_sweeping || self.pairing.found.is_renumbered;
            looks_counted_anew && (own.lost == 0 || has_company)
        } else {
            is_counted || own.lost == 0 || own.kept_names > 1
        };
        if is_clear && self.is_named(own) {
            Verdict::PassedKey
        } else {
            Verdict::Disputed
        }
    }
}
