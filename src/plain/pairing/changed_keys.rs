//! Follows a row whose key has changed, where its other cells show which row it is.
//!
//! The candidates are rows that have the same cells, and then rows that share a distinctive value. Each gets a
//! [verdict](super::verdict).

use super::evidence::Likeness;
use super::keys::are_counted;
use super::loose::{Pair, sole_pairs};
use super::progress::PairingInProgress;
use super::verdict::{Judge, KeyHolders, Trend, Verdict};
use super::{LinkKind, UnsureDeletion};
use crate::support::hashed::HashedMap;

/// Of more candidates than this, a sample is judged first.
const MOST_JUDGED: usize = 1000;

impl PairingInProgress<'_> {
    /// Links the rows that are the same but for their key.
    pub(super) fn follow_equal_cells(&mut self) {
        let candidates = self.open.sole_pairs(|row| row.cells);
        let trend = Trend::of(self, &candidates);
        let mut verdicts = self.judge(&candidates, trend);
        self.overrule_twins(&candidates, &mut verdicts);
        self.carry_out(&candidates, &verdicts, trend);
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
            let trend = Trend::of(self, &candidates);
            self.carry_out(&candidates, &self.judge(&candidates, trend), trend);
        }
    }

    pub(super) fn likeness(&self, (old, new): Pair) -> Likeness {
        self.evidence.likeness(&self.open.old[old], &self.open.new[new])
    }

    /// Whether the keys of either version are row numbers.
    pub(super) fn has_counted_keys(&self) -> bool {
        *self
            .are_keys_counted
            .get_or_init(|| are_counted(self.old) || are_counted(self.new))
    }

    /// A verdict for each candidate. If nineteen in twenty of a sample have new keys, the side has changed its keys
    /// throughout, and that is taken to hold for the rest.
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

    fn carry_out(&mut self, candidates: &[Pair], verdicts: &[Verdict], trend: Trend) {
        let judged = candidates.iter().copied().zip(verdicts.iter().copied());
        let disputed = judged
            .clone()
            .filter(|(_, verdict)| *verdict == Verdict::PerhapsPassedValues);
        self.note_disputes(&Vec::from_iter(disputed.map(|(pair, _)| pair)));

        let found = &mut self.found;
        found.is_renumbered |= verdicts.contains(&Verdict::PassedKey) || verdicts.contains(&Verdict::PerhapsPassedKey);
        found.has_new_keys_in_bulk |= trend.is_bulk && verdicts.contains(&Verdict::NewKey);
        self.link_all(judged.filter_map(|((old, new), verdict)| match verdict {
            Verdict::NewKey | Verdict::PassedKey => Some((old, new, LinkKind::Sure)),
            Verdict::PerhapsPassedKey => Some((old, new, LinkKind::Unsure)),
            Verdict::PerhapsPassedValues | Verdict::No => None,
        }));
    }

    /// A dispute is about the old row with the cells, and about the one with the key.
    fn note_disputes(&mut self, pairs: &[Pair]) {
        let holders = KeyHolders::of(&self.open, pairs);
        for &(old, new) in pairs {
            let with_cells = self.open.old[old].range.start;
            self.disputed.push(with_cells);
            let Some(holder) = holders.old_row(self.open.new[new].key) else {
                continue;
            };
            let with_key = self.open.old[holder].range.start;
            self.disputed.push(with_key);
            if holders.new_row(self.open.old[old].key).is_none() {
                self.found.unsure_deletions.push(UnsureDeletion {
                    deleted: with_cells,
                    kept: with_key,
                });
            }
        }
    }
}
